"""Every asset that a study's settings call for."""

import json
from functools import partial

import pandas as pd

from mortality_assets.model.partition import Partition
from mortality_assets.stages import (
    calibration,
    experience,
    graduation,
    margins,
    monitoring,
    population,
    projection,
    table,
    valuation,
)
from mortality_assets.stages.contract import Asset, Inputs, Source, settings_of
from mortality_assets.stages.result import Result
from mortality_assets.study.base import Section
from mortality_assets.study.settings import Settings

_FAMILIES = (
    experience,
    graduation,
    calibration,
    population,
    table,
    margins,
    projection,
    monitoring,
    valuation,
)


def settings_result(section: Section) -> Result:
    """The figures are the settings in effect; the notes keep the section whole, with reasons."""
    in_effect = section.in_effect()
    shown = {k: json.dumps(v, ensure_ascii=False, sort_keys=True) for k, v in in_effect.items()}
    frame = pd.DataFrame({"key": list(shown), "value": list(shown.values())}, dtype="str")
    return Result(frame, in_effect, notes={"written": section.model_dump(mode="json")})


def _read_settings(section: Section, _inputs: Inputs, _partition: Partition) -> Result:
    return settings_result(section)


def declare(settings: Settings) -> list[Asset]:
    """The assets for one sex, with those on demand and all sections of the settings."""
    assets: list[Asset] = [
        Source(
            name=settings_of(name),
            group="settings",
            description=("The top-level keys" if name == "table" else f"The section `[{name}]`")
            + " of study.toml, as in effect for this sex. A `reason` changes no rate.",
            columns={"key": "The setting", "value": "Its value, as JSON"},
            read=partial(_read_settings, section),
            section=name,
            kind="settings",
            on_demand=True,
        )
        for name, section in settings.sections().items()
    ]
    return assets + [asset for family in _FAMILIES for asset in family.declare(settings)]
