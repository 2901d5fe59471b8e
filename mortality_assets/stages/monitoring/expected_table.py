"""What gives the expected deaths: a table for each class of lives, and an improvement scale."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.basis import Basis
from mortality_assets.model.partition import Period
from mortality_assets.model.rates import multiplied
from mortality_assets.model.tables import GenerationTable, SelectTable, Table, table_from_frame
from mortality_assets.stages.monitoring.expected import GenerationBy, with_rates
from mortality_assets.stages.monitoring.splits import column_named
from mortality_assets.stages.result import Result
from mortality_assets.study.monitoring import ExpectedTableSettings
from mortality_assets.study.reading import TableChoice
from mortality_assets.study.trend import TrendTable

#: The columns of a result that holds one.
COLUMNS = {
    "class": "The number of the class, where classes have tables of their own",
    "birth_year": "Year of birth, in a generation table",
    "age": "Age, as the table counts it",
    "duration": "Completed policy years, in a select table; empty in its ultimate rows",
    "q": "The table's rate; empty in the rows of an improvement scale",
    "year": "In an improvement scale, F leads from this calendar year to the next",
    "factor": "F, the improvement scale's yearly fall in ln q",
}


@dataclass(frozen=True)
class ClassTable:
    """The table of the lives that have the labels in ``when``. With none, it is for all others."""

    when: Mapping[str, Sequence[str]]
    table: Table
    improvement: Trend | None = None

    def __post_init__(self) -> None:
        if self.improvement is not None:
            _check_base_year(self.table)

    @property
    def label(self) -> str:
        return ", ".join(f"{name} = {' / '.join(labels)}" for name, labels in self.when.items())

    @property
    def changes_with_time(self) -> bool:
        return self.improvement is not None or isinstance(self.table, GenerationTable)

    def for_cohort(self, birth_year: int) -> Table:
        """The table to value a life of that birth year on: with the improvement, if any."""
        table, trend = self.table, self.improvement
        if trend is None or isinstance(table, GenerationTable):
            return table

        def improved(q: Floats, ages: Ints) -> Floats:
            fall = trend.fall(ages, table.basis.base_year or np.nan, birth_year + ages)
            return multiplied(q, np.exp(-fall))

        basis = table.basis.but(base_year=None, birth_year=birth_year)
        if not isinstance(table, SelectTable):
            return replace(table, q=improved(table.q, table.ages), basis=basis)
        ultimate = replace(table.ultimate, q=improved(table.ultimate.q, table.ultimate.ages))
        attained = table.first_issue_age + np.indices(table.select.shape).sum(axis=0)
        select = improved(table.select, attained)
        return replace(table, select=select, ultimate=ultimate, basis=basis)


@dataclass(frozen=True)
class ExpectedTable:
    """A life belongs to the first class that has its labels. All have the same improvement."""

    tables: Sequence[ClassTable]

    @classmethod
    def read(
        cls,
        settings: ExpectedTableSettings,
        sex: str | None,
        table_of: Callable[[TableChoice], Table],
        scale_of: Callable[[TrendTable], Trend],
    ) -> Self:
        """A class that names another sex is passed over."""
        given, trend = settings.improvement, None
        if given is not None:
            trend = Trend.from_improvement(given) if isinstance(given, float) else scale_of(given)
        tables = []
        for when, choice in settings.choices():
            if "sex" not in when or sex in [label.casefold() for label in when["sex"]]:
                labels = {name: list(when[name]) for name in sorted(when) if name != "sex"}
                tables.append(ClassTable(labels, table_of(choice), trend))
        if not tables and sex == "all":
            raise InputError(
                "The classes go by sex, but the lives are not told apart by sex. Give their sex, "
                "or a 'table' for both."
            )
        if not tables:
            raise InputError(f"No class is for {sex} lives. Add one, or a 'table' for the rest.")
        return cls(tables)

    @classmethod
    def from_result(cls, result: Result) -> Self:
        frame, trend = result.frame, None
        if "factor" in frame:
            trend = Trend.from_frame(frame.dropna(subset="factor").dropna(axis=1, how="all"))
            frame = frame.dropna(subset="q")
        classes = result.figures.get("classes") or [{"when": {}, "basis": result.basis.known()}]
        tables = []
        for number, own in enumerate(classes, start=1):
            rows = frame[frame["class"] == number] if "class" in frame else frame
            table = table_from_frame(rows.dropna(axis=1, how="all"), basis=Basis(**own["basis"]))
            tables.append(ClassTable(own["when"], table, trend))
        return cls(tables)

    def to_result(self) -> Result:
        """One table without an improvement is stored as any other table is."""
        first, frames = self.tables[0], [own.table.to_frame() for own in self.tables]
        figures = {}
        if first.when or len(frames) > 1:
            frames = [own.assign(**{"class": n}) for n, own in enumerate(frames, start=1)]
            classes = [{"when": own.when, "basis": own.table.basis.known()} for own in self.tables]
            figures["classes"] = classes
        if first.improvement is not None:
            frames.append(first.improvement.to_frame())
        return Result(pd.concat(frames).filter(COLUMNS), figures, basis=first.table.basis)

    def classes_of(self, cells: pd.DataFrame) -> Ints:
        """The position of each cell's table."""
        found = np.full(len(cells), -1)
        for position, own in enumerate(self.tables):
            members = found < 0
            for name, labels in own.when.items():
                codes, present = pd.factorize(cells[column_named(cells, name)].fillna(""))
                wanted = [label.casefold() for label in labels]
                members &= present.astype("str").str.casefold().isin(wanted)[codes]
            found[members] = position
        if (found < 0).any():
            names = dict.fromkeys(column_named(cells, n) for own in self.tables for n in own.when)
            labels = ", ".join(f"{n} = {cells[n][found < 0].iloc[0]!r}" for n in names)
            raise InputError(
                f"No table is for the lives with {labels}. "
                "Add a class for them, or a 'table' for all that are in no class."
            )
        return found

    def with_rates(
        self,
        cells: pd.DataFrame,
        basis: Basis,
        period: Period | None,
        generation_by: GenerationBy,
        setting: str,
    ) -> pd.DataFrame:
        """Adds ``q``. ``basis`` is the experience's, and ``setting`` restricts its ages."""
        classes, q = self.classes_of(cells), np.empty(len(cells))
        axes = cells.filter(["age", "year", "birth_year", "policy_year"])
        for position in np.unique(classes):
            own, members = self.tables[position], classes == position
            q[members] = with_rates(
                axes[members],
                own.table,
                period,
                setting,
                basis=basis,
                generation_by=generation_by,
                improvement=own.improvement,
            )["q"]
        return cells.assign(q=q)

    def trend(self, cells: pd.DataFrame) -> float:
        """The yearly fall in ln q that it assumes, over cells with ``q`` and ``year``."""
        classes, falls = self.classes_of(cells), np.zeros(len(cells))
        for position, own in enumerate(self.tables):
            trend, members = own.improvement, classes == position
            if isinstance(own.table, GenerationTable) and len(own.table.q) > 1:
                trend = Trend.from_generations(own.table)
            if trend is not None:
                falls[members] = trend.factor(cells["age"][members], cells["year"][members])
        return float(np.average(falls, weights=cells["exposure"] * cells["q"]))


def _check_base_year(table: Table) -> None:
    name = repr(table.name) if table.name else "the table"
    if isinstance(table, GenerationTable) or table.basis.birth_year:
        raise InputError(
            f"An improvement would count twice, since {name} has a trend of its own. "
            'Remove the improvement, or choose kind = "period".'
        )
    if table.basis.base_year is None:
        raise InputError(
            f"An improvement starts from the table's base year, which {name} does not state. "
            "Give it, such as base_year = 2015, or --base-year 2015 in a command."
        )
