"""Each record's sex and groups, as one number."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.methods.exposure.calendars import Whole
from mortality_assets.methods.exposure.lives import Label
from mortality_assets.model.arrays import Bools, Ints
from mortality_assets.sources.core.batch import Batch
from mortality_assets.sources.core.codes import Labels, sex_of
from mortality_assets.sources.core.names import folded, key
from mortality_assets.sources.core.remarks import assume

MAX_GROUPS = 10_000
#: Shown for an empty cell in a group column.
EMPTY = "(empty)"


class ManyGroups(Exception):
    """There are more groups than a reading in full detail was meant for."""


def check_count(groups: int, most: int = MAX_GROUPS) -> None:
    if groups > MAX_GROUPS:
        raise InputError(
            f"The columns to split by make more than {MAX_GROUPS:,} groups, which is "
            "beyond the limit. Choose columns with fewer values, or band them first."
        )
    if groups > most:
        raise ManyGroups


def in_one_spelling(labels: Sequence[Label], place: str) -> tuple[Label, ...]:
    """Labels that differ only in case or Unicode form take the spelling that sorts first."""
    columns = []
    for texts in zip(*labels, strict=True):
        spelt = {folded(text): text for text in sorted(set(texts), reverse=True)}
        for text in sorted(set(texts) - set(spelt.values())):
            said = say(
                "The label '{text}' counts as '{other}'.", text=text, other=spelt[folded(text)]
            )
            assume(place, said, harmless=True)
        columns.append([spelt[folded(text)] for text in texts])
    return tuple(zip(*columns, strict=True))


def flagged(column: Labels, flags: Sequence[bool]) -> Bools:
    """The rows whose text is flagged."""
    if not any(flags):
        return np.zeros(len(column.positions), bool)
    return np.array(flags).take(column.positions)


def lacking_label(batch: Batch, column: str, label: str) -> Bools:
    """The rows that an entry of ``where`` leaves out."""
    labels = batch.labels(column)
    return flagged(labels, [folded(text) != folded(label) for text in labels.texts])


def _sex(text: str) -> str:
    """Empty if unknown. A total's label is no sex of a life."""
    sex = sex_of(text) or ""
    return "" if sex == "all" and key(text) not in ("all", "unisex") else sex


def sexes(batch: Batch, named: str | None = None) -> Labels:
    if "sex" not in batch.columns:
        return Labels(np.zeros(len(batch), np.int32), [named or "all"])
    positions, texts = batch.labels("sex")
    return Labels(positions, [_sex(text) for text in texts])


def group_column(batch: Batch, name: str) -> Labels:
    positions, texts = batch.labels(name)
    return Labels(positions, [text or EMPTY for text in texts])


def amount_bands(cents: Ints, is_valid: Bools, bounds: Sequence[float]) -> Labels:
    """Numbered, so that the labels sort in the order of the amounts."""
    shown = [f"{bound:,.2f}".removesuffix(".00") for bound in bounds]
    texts = [f"under {shown[0]}", *(f"{a} to under {b}" for a, b in pairwise(shown))]
    texts.append(f"{shown[-1]} or more")
    width = len(str(len(texts)))
    texts = [f"{number:0{width}}: {text}" for number, text in enumerate(texts, 1)]
    band = np.searchsorted(np.rint(np.array(bounds) * 100), cents, side="right")
    return Labels(np.where(is_valid, band, len(texts)).astype(np.int32), [*texts, EMPTY])


def combined(columns: Sequence[Labels]) -> tuple[Whole, tuple[Label, ...]]:
    """Each row's place among the combinations of labels. Two places may hold the same label."""
    group: Whole = columns[0].positions
    labels: list[Label] = [(text,) for text in columns[0].texts]
    for positions, texts in columns[1:]:
        group = group.astype(np.int64) * len(texts) + positions
        if len(labels) * len(texts) <= len(group):
            is_seen = np.bincount(group) > 0
            seen, group = np.flatnonzero(is_seen), (np.cumsum(is_seen) - 1).take(group)
        else:
            seen, group = np.unique(group, return_inverse=True)
        check_count(len(seen))
        labels = [(*labels[n // len(texts)], texts[n % len(texts)]) for n in seen.tolist()]
    if len(columns) == 1 and len(distinct := sorted(set(labels))) < len(labels):
        group = np.array([distinct.index(label) for label in labels], np.int32).take(group)
        labels = distinct
    return group, tuple(labels)
