"""Figures by sex, age and year from files of any layout, each with the place it came from."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import Message, say
from mortality_assets.sources.core.layout import HEADING, GridLayout
from mortality_assets.sources.core.names import listed, shown
from mortality_assets.sources.core.remarks import Question, as_toml, assume, leave_out, rows_listed
from mortality_assets.sources.labels import AGE_KIND, LAST_AGE, LAST_YEAR, PARSERS, YEAR_MARK

__all__ = [
    "AGE_KIND",
    "LAST_AGE",
    "LAST_YEAR",
    "MEASURE",
    "ROW",
    "SOURCE",
    "VALUE",
    "YEAR_MARK",
    "Figures",
]

#: The columns of ``Figures.frame`` that are ours. Their names cannot be a file's.
MEASURE, VALUE, ROW, SOURCE = "#measure", "#value", "#row", "#source"

_REASONS = {
    "total": say("they are totals of other rows"),
    "open age": say("they are for an open age"),
    "unknown age": say("their age is unknown"),
    "former territory": say("they are for the former territory"),
    "no figures": say("they have no figures"),
}


@dataclass(frozen=True, eq=False)
class Figures:
    """One row for each figure: its labels, ``MEASURE``, ``VALUE`` (NaN if missing) and place."""

    frame: pd.DataFrame
    #: The file and the header of each ``SOURCE``.
    sources: list[tuple[str, str]]
    #: How many rows were no data, by reason.
    left_out: Counter[str] = field(default_factory=Counter)
    forms: tuple[str, ...] = ()
    exposure_kinds: frozenset[str | None] = frozenset()
    headers: tuple[str, ...] = ()
    #: The titles and footnotes, by file and sheet.
    texts: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    layouts: Sequence[GridLayout] = ()
    #: The setting ``where``, which the answer to a question must keep.
    where: Mapping[str, str] = field(default_factory=dict)
    #: The header of each column that is read, by our name.
    names: Mapping[str, str] = field(default_factory=dict)

    @property
    def files(self) -> str:
        places = list(dict.fromkeys(place for place, _ in self.sources))
        return ", ".join(places[:4]) + (", …" if len(places) > 4 else "")

    @property
    def groups(self) -> list[str]:
        """The labels that only the user knows."""
        return [name for name in self.frame if name not in PARSERS and not name.startswith("#")]

    @property
    def measures(self) -> set[str]:
        return set(self.frame[MEASURE].unique())

    def calls_exposure(self, kind: str) -> bool:
        """Whether all files call their exposure ``central``, or ``initial``."""
        kinds = self.exposure_kinds
        if kinds >= {"central", "initial"}:
            raise InputError(
                f"{self.files}: some exposure is central and some initial. Give one kind."
            )
        if kind in kinds and len(kinds) > 1:
            message = say(
                "Only some of the exposure is called {kind}. If all is, set exposure = {kind}.",
                kind=as_toml(kind),
            )
            assume(self.files, message)
        return kinds == {kind}

    def only(self, keep: Any, reason: str | None = None, harmless: bool = False) -> "Figures":
        """With a reason, such as "they are for an open age", the other rows are accounted for."""
        left_out = self.left_out.copy()
        if reason and not np.all(keep):
            gone = self.frame[~keep]
            places = gone[SOURCE].map(dict(enumerate(place for place, _ in self.sources)))
            rows = pd.DataFrame({"place": places, "row": gone[ROW]}).drop_duplicates()
            left_out[reason] += len(rows)
            harmless = harmless or reason == "no figures"
            self._account_for(rows, _REASONS.get(reason, reason), harmless)
        return replace(self, frame=self.frame[keep], left_out=left_out)

    @staticmethod
    def _account_for(rows: pd.DataFrame, reason: str | Message, harmless: bool) -> None:
        by_place = dict(list(rows.groupby("place", sort=False)["row"]))
        if len(by_place) > 3:
            message = say(
                "Here and in {others} other files or sheets, figures in {count:,} rows are "
                "left out: {reason}.",
                others=len(by_place) - 1,
                count=len(rows),
                reason=reason,
            )
            leave_out(str(next(iter(by_place))), message, harmless)
            return
        for place, numbers in by_place.items():
            message = say(
                "Figures in {rows} are left out: {reason}.",
                rows=rows_listed(numbers),
                reason=reason,
            )
            leave_out(str(place), message, harmless)

    def using(self, *measures: str, harmless: bool = True) -> "Figures":
        """These measures alone. The columns of the others are accounted for."""
        keep = self.frame[MEASURE].isin(measures)
        gone = [self.sources[source] for source in self.frame[SOURCE][~keep].unique()]
        if gone:
            message = say(
                "The figures under {columns} are not needed beside {used}.",
                columns=listed(dict.fromkeys(header for _, header in gone)),
                used=listed(sorted(self.measures & set(measures))),
            )
            leave_out(gone[0][0], message, harmless)
        return self.only(keep)

    def place(self, figure: Any) -> str:
        place, header = self.sources[int(figure[SOURCE])]
        return f"{place}, row {int(figure[ROW])}, column {shown(header)}"

    def refuse(self, wrong: Any, complaint: str) -> None:
        """Raise an error for the first of these figures, if there is one."""
        if np.any(wrong):
            figure = self.frame[wrong].iloc[0]
            value = "the empty cell" if np.isnan(figure[VALUE]) else f"{figure[VALUE]:.15g}"
            raise InputError(f"{self.place(figure)}: {value} {complaint}")

    def _repetition(self, keys: list[str], repeated: pd.Series, may_add: bool) -> InputError:
        frame, index = self.frame, [*keys, MEASURE]
        second = frame[repeated].iloc[0]
        same = frame.merge(frame[repeated].head(1)[index], on=index)
        named = (name for name in keys if not name.startswith("#") and second[name] != "")
        cell = ", ".join(f"{name} {shown(second[name])}" for name in named)
        cause = f"{cell} is there already, in {self.place(same.iloc[0])}."
        headings = list(same[HEADING].dropna().unique()) if HEADING in same else []
        answers: list[dict[str, Any]] = []
        if len(headings) > 1:
            cause += f" They stand under the headings {listed(headings)}."
            answers = [{"where": {**self.where, "heading": heading}} for heading in headings]
        else:
            cause += " Remove one, or add the column that tells them apart."
        if may_add:
            cause += " Rows can be added up if they count different lives or deaths."
            answers.insert(0, {"repeated_rows": "add"})
        return (
            Question(self.place(second), cause, *answers)
            if answers
            else InputError(f"{self.place(second)}: {cause}")
        )

    def by_measure(self, keys: list[str], add: bool = False, may_add: bool = False) -> pd.DataFrame:
        """A sorted frame of the keys, with a column for each measure."""
        frame, index = self.frame, [*keys, MEASURE]
        repeated = frame.duplicated(index)
        if repeated.any() and not add:
            raise self._repetition(keys, repeated, may_add)
        # Sorted by value too, so that a sum does not depend on the order of the rows.
        cells = frame.sort_values([*index, VALUE]).groupby(index, dropna=False)[VALUE]
        wide = cells.sum(min_count=1).unstack(MEASURE)
        return wide.rename_axis(columns=None).reset_index()
