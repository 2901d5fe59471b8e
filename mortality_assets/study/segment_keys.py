"""From the tables in ``[segments]`` to the complete keys of each segment."""

from collections.abc import Collection, Mapping
from typing import Any

from mortality_assets.errors import suggestion
from mortality_assets.study.segments import (
    MOST_SEGMENTS,
    WHOLE,
    SegmentationSettings,
    label_key,
    segment_key,
)

_OWN_KEYS = ("where", "method", "share", "ratio", "sexes", "reason")
#: What only the study as a whole can set.
_STUDY_KEYS = (
    *("name", "periods", "refresh", "language", "report", "pension", "portfolio"),
    *("segments", "segmentation", "segment", "replaces"),
)
#: The sections that give the second-order table.
CURVE_SECTIONS = ("graduation", "calibration", "base_table", "splice", "tail", "candidates")
#: A section in a segment also ends those of the study that cannot stand beside it.
_RIVALS = {
    "graduation": ("calibration", "base_table"),
    "calibration": ("graduation", "base_table", "candidates"),
    "base_table": CURVE_SECTIONS,
}


def _base_segment(tables: Mapping[str, Any], segmentation: SegmentationSettings) -> str | None:
    """Under ``shares``, the segment that has the remaining share."""
    if not any("share" in table for table in tables.values()):
        if segmentation.method == "shares":
            raise ValueError("method = \"shares\" needs a segment with a 'share' and a 'ratio'")
        return None
    others = [name for name, table in tables.items() if "share" not in table]
    if segmentation.base in others or (segmentation.base is None and len(others) == 1):
        return segmentation.base or others[0]
    if segmentation.method != "shares":
        return None
    raise ValueError(
        "one segment without a 'share' has the remaining share and the ratio 1. "
        + (f"Name it as 'base' in [segmentation]: {' or '.join(others)}" if others else "Add it")
    )


def _check_names(tables: Mapping[str, Any], segmentation: SegmentationSettings) -> None:
    if len(tables) > MOST_SEGMENTS:
        raise ValueError(
            f"the study has {len(tables)} segments, and holds at most {MOST_SEGMENTS}. "
            'Let one segment take several labels: where = { product = ["A", "B"] }'
        )
    taken = {WHOLE: WHOLE}
    for name, table in tables.items():
        if not isinstance(table, dict):
            raise ValueError(f"segments.{name}: give a section, or a table in curly brackets")
        # Dagster's names know no hyphen, and some file systems no letter case.
        key = segment_key(name).replace("-", "_").lower()
        if key in taken:
            raise ValueError(
                f"the segment {name!r} would share its name with {taken[key]!r}. "
                "List it in [segments] under another name"
            )
        taken[key] = name
        for own in sorted(table.keys() & _STUDY_KEYS):
            raise ValueError(f"segments.{name}: '{own}' is the same for all segments. Remove it")
    known = {label_key(name) for name in [*tables, WHOLE]}
    for name in segmentation.order:
        if label_key(name) not in known and not segmentation.by:
            raise ValueError(
                f"segmentation.order: there is no segment {name!r}. "
                + suggestion(name, [*tables, WHOLE])
            )


def _keys_of(name: str, table: Mapping[str, Any], whole: Mapping[str, Any], method: Any) -> Any:
    own = {key: value for key, value in table.items() if key in _OWN_KEYS}
    sections = {key: value for key, value in table.items() if key not in _OWN_KEYS}
    if own.setdefault("method", method) not in (None, "own"):
        for section in sorted(sections.keys() & CURVE_SECTIONS):
            raise ValueError(
                f"segments.{name}: [{section}] has no use, since the segment takes the whole's "
                'table times factors. Remove it, or add method = "own" to the segment'
            )
    ended = {rival for section in sections for rival in _RIVALS.get(section, ())} - sections.keys()
    ended |= {"pension", "portfolio"}
    keys = {key: value for key, value in {**whole, **sections}.items() if key not in ended}
    return {key: value for key, value in keys.items() if value is not False} | {
        "segment": {"name": name, **own},
        "replaces": sorted(sections),
    }


def segment_keys(
    tables: Mapping[str, Any],
    whole: Mapping[str, Any],
    segmentation: SegmentationSettings,
    sections: Collection[str],
) -> dict[str, Any]:
    """Each segment's keys: the study's, with its own sections in their place.

    ``section = false`` leaves one of the study's sections out.
    """
    _check_names(tables, segmentation)
    base = _base_segment(tables, segmentation)
    keys = {}
    for name, table in tables.items():
        valid = [key for key in (*_OWN_KEYS, *sections) if key not in _STUDY_KEYS]
        for key in sorted(table.keys() - valid):
            raise ValueError(f"segments.{name}.{key}: unknown key. {suggestion(key, valid)}")
        is_part = name == base or "share" in table
        method: str | None
        if segmentation.method != "shares":
            method = segmentation.method if table.get("where") or is_part else None
        else:
            method = "shares" if is_part else "own" if table.get("where") else None
        keys[name] = _keys_of(name, table, whole, method)
    return keys
