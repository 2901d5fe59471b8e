"""Where a release's study.toml is not the one that its results were made from."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from mortality_assets.model.partition import SEXES, Period
from mortality_assets.publish.presentation import flatten
from mortality_assets.publish.release.manifest import Manifest
from mortality_assets.stages.asset import settings_of, split_name
from mortality_assets.stages.result import Result
from mortality_assets.study.head import PeriodRule
from mortality_assets.study.load import StudyFile

#: For each format, the defaults that have changed since its releases were made.
_EARLIER_DEFAULTS: dict[int, dict[str, dict[str, Any]]] = {
    1: {
        "actual_expected": {"min_deaths": 100},
        "calibration": {"order": 1},
        "trend": {"method": "none", "in_first_order": True},
    }
}


def as_then(file: StudyFile, manifest: Manifest) -> StudyFile:
    """The study with the labels that its data had, and with the defaults of its time."""
    document, held = dict(file.document), {entry.asset for entry in manifest.results}
    for section, defaults in _EARLIER_DEFAULTS.get(manifest.format, {}).items():
        if settings_of(section) in held:
            document[section] = _with_defaults(document.get(section, {}), defaults)
    return replace(file.with_labels(manifest.labels), document=document)


def _with_defaults(keys: Any, defaults: dict[str, Any]) -> Any:
    if _is_section(keys):
        return defaults | keys
    return (
        {s: _with_defaults(k, defaults) for s, k in keys.items()}
        if isinstance(keys, dict)
        else keys
    )


def head_differences(file: StudyFile, manifest: Manifest, periods: list[Period]) -> Iterator[str]:
    """``periods`` are those of which the release holds results."""
    if file.head.sexes and set(file.head.sexes) != set(manifest.sexes):
        yield f"it names the sexes {', '.join(file.head.sexes)}"
    stated = file.head.periods
    for period in periods:
        if isinstance(stated, PeriodRule):
            steps, rest = divmod(period.first - (stated.first or period.first), stated.step)
            fits = len(period.years) == stated.length and steps >= 0 and not rest
        else:
            fits = period in stated
        if not fits:
            yield f"it does not give the period {period}"


def setting_differences(
    file: StudyFile, section: str, archived: Result, derived: Result
) -> Iterator[str]:
    """Settings, ways of reading and reasons agree exactly. Later versions may add defaults."""
    named = _named_keys(file.document, section)
    if _listed(archived) != archived.figures:
        yield "its rows are not the settings of its own record"
    for old, new in (
        (archived.figures, derived.figures),
        (archived.notes.get("written"), derived.notes["written"]),
        (archived.notes.get("study"), derived.notes.get("study")),
    ):
        was, now = (dict(flatten(own if isinstance(own, dict) else {})) for own in (old, new))
        for key in dict.fromkeys([*was, *now]):
            is_new_default = key not in was and key.rpartition(".")[2] not in named
            if was.get(key) != now.get(key) and not is_new_default:
                told = (values.get(key, "not set") for values in (was, now))
                yield "{} is {}, and study.toml gives {}".format(key, *told)


def _listed(settings: Result) -> dict[str, Any] | None:
    """The settings as the rows give them, which are what people read."""
    try:
        return {key: json.loads(value) for key, value in settings.frame.to_numpy().tolist()}
    except (RecursionError, TypeError, ValueError):
        return {"its table": "damaged"}


def _named_keys(document: Mapping[str, Any], section: str) -> set[str]:
    """The keys that study.toml sets in a section, at any depth."""
    segment, section = split_name(section)
    if segment:
        own = document.get("segments", {})
    elif section == "table":
        recorded = ("checks", "report", "stages")
        own = {k: v for k, v in document.items() if k in recorded or not _is_section(v)}
    else:
        own = document.get(section, document.get("stages", {}))
    return {part for key, _ in flatten({"": own}) for part in key.split(".")}


def _is_section(value: Any) -> bool:
    return isinstance(value, dict) and not value.keys() & set(SEXES)
