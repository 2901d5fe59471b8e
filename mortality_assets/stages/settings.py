"""Each section of the settings as an asset."""

import json
from functools import partial

import pandas as pd

from mortality_assets.model.partition import Partition
from mortality_assets.stages.contract import Inputs, Source, settings_of
from mortality_assets.stages.result import Result
from mortality_assets.study.base import Section


def settings_result(section: Section) -> Result:
    """The figures are the settings in effect; the notes keep the section whole, with reasons."""
    in_effect = section.in_effect()
    shown = {k: json.dumps(v, ensure_ascii=False, sort_keys=True) for k, v in in_effect.items()}
    frame = pd.DataFrame({"key": list(shown), "value": list(shown.values())}, dtype="str")
    return Result(frame, in_effect, notes={"written": section.model_dump(mode="json")})


def _read_settings(section: Section, _inputs: Inputs, _partition: Partition) -> Result:
    return settings_result(section)


def settings_source(name: str, section: Section) -> Source:
    what = "The top-level keys" if name == "table" else f"The section `[{name}]`"
    return Source(
        name=settings_of(name),
        group="settings",
        description=f"{what} of study.toml, as in effect for this sex. A `reason` changes no rate.",
        columns={"key": "The setting", "value": "Its value, as JSON"},
        read=partial(_read_settings, section),
        section=name,
        kind="settings",
        on_demand=True,
    )
