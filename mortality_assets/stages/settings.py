"""Each section of the settings as an asset."""

import json
from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from mortality_assets.files import without_secrets
from mortality_assets.model.partition import Partition
from mortality_assets.stages.contract import Inputs, Source, settings_of
from mortality_assets.stages.result import Result
from mortality_assets.study.base import Section
from mortality_assets.study.settings import Settings

_OF_THE_STUDY = {"name", "reason", "checks", "language", "report"}


def _public(value: Any) -> Any:
    """Settings without the passwords and tokens in their URLs."""
    if isinstance(value, dict):
        return {key: item if key == "reason" else _public(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_public(item) for item in value]
    return without_secrets(value) if isinstance(value, str) else value


def settings_result(section: Section, **notes: Any) -> Result:
    """The figures are the settings in effect; the notes keep the section whole, with reasons."""
    in_effect = _public(section.in_effect())
    shown = {k: json.dumps(v, ensure_ascii=False, sort_keys=True) for k, v in in_effect.items()}
    frame = pd.DataFrame({"key": list(shown), "value": list(shown.values())}, dtype="str")
    return Result(frame, in_effect, {"written": _public(section.model_dump(mode="json")), **notes})


def _read(
    section: Section, notes: Mapping[str, Any], _inputs: Inputs, _partition: Partition
) -> Result:
    return settings_result(section, **notes)


def settings_source(name: str, section: Section, **notes: Any) -> Source:
    what = "The top-level keys" if name == "table" else f"The section `[{name}]`"
    return Source(
        name=settings_of(name),
        group="settings",
        description=f"{what} of study.toml, as in effect for this sex. A `reason` changes no rate.",
        columns={"key": "The setting", "value": "Its value, as JSON"},
        read=partial(_read, section, notes),
        section=name,
        kind="settings",
        settings=section,
        on_demand=True,
    )


def settings_sources(settings: Settings) -> list[Source]:
    """One asset a section. The notes of ``table`` also hold what belongs to no stage."""
    study = settings.model_dump(mode="json", include=_OF_THE_STUDY)
    study["stages"] = _public(settings.stages)
    study["segments"] = {
        name: {
            "keys": _public(own.segment.model_dump(mode="json")),
            "without": [key for key in own.replaces if getattr(own, key) is None],
        }
        for name, own in settings.segments.items()
    }
    return [
        settings_source(name, section, **({"study": study} if name == "table" else {}))
        for name, section in settings.sections().items()
    ]
