"""Divides the policies in force into parts that each have their own tables, and values them."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property, partial
from typing import Literal

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.pension.basis import on_grid
from mortality_assets.methods.pension.model import STATES, PensionRates
from mortality_assets.methods.portfolio.bases import (
    FIRST,
    IN_FORCE,
    SECOND,
    STRESS,
    Terms,
    Valuations,
    on_basis,
    valued_policies,
)
from mortality_assets.methods.portfolio.groups import MEMBERS
from mortality_assets.methods.portfolio.members import by_birth_year, valued_members
from mortality_assets.methods.portfolio.policies import Tables
from mortality_assets.model.age_basis import on_age_basis
from mortality_assets.model.arrays import Floats
from mortality_assets.model.partition import OTHER_SEX
from mortality_assets.model.tables import SelectTable, Table, table_from_frame
from mortality_assets.stages.asset import Given, Need, Stage, as_needs, name_in, settings_of
from mortality_assets.stages.interest import interest_of
from mortality_assets.stages.monitoring.expected_table import ClassTable, ExpectedTable
from mortality_assets.stages.pension.transitions import rates_of
from mortality_assets.stages.portfolio.in_force import SEGMENT, groups_of
from mortality_assets.stages.segments.data import taken_by
from mortality_assets.stages.valuation import has_trend
from mortality_assets.stages.valuation.model_points import stresses
from mortality_assets.stages.valuation.orders import OwnTables, unused_tables
from mortality_assets.study.interest import SpotRatesFile
from mortality_assets.study.pension import PensionSettings
from mortality_assets.study.portfolio import PortfolioSettings
from mortality_assets.study.segments import WHOLE, SegmentSettings, label_key, segment_key
from mortality_assets.study.settings import Settings
from mortality_assets.study.table import TableSettings
from mortality_assets.study.valuation import ImpactSettings

_OWN_TABLES = [field.name for field in fields(OwnTables)]
_IN_FORCE, _TRANSITIONS = "table_in_force", "transition_table"
_ORDERS: dict[str, Literal[1, 2]] = {SECOND: 2, FIRST: 1}
_CURVES = {
    "portfolio": "portfolio_spot_rates",
    "pension": "pension_spot_rates",
    "impact": "spot_rates",
}


@dataclass(frozen=True)
class PortfolioLayout:
    """Where the study keeps what the portfolio is valued with."""

    #: For the whole and each segment, the assets that hold its tables, by their plain names.
    tables: Mapping[str, Mapping[str, str]]
    #: The section whose ``interest`` applies, and whether that is a curve.
    interest: str
    has_curve: bool
    #: The table in force for retired members.
    retired_in_force: str | None
    has_pension: bool

    def with_needs(self, stage: Stage) -> list[Need]:
        """The stage's own needs, and these assets."""
        names = [name for own in self.tables.values() for name in own.values()]
        names += [settings_of(name) for name in ("table", "impact", self.interest)]
        names += [_CURVES[self.interest]] * self.has_curve + [
            *filter(None, [self.retired_in_force])
        ]
        transitions = [Need(_TRANSITIONS, all_sexes=True)] * self.has_pension
        return list(dict.fromkeys([*as_needs(stage.needs), *map(Need, names), *transitions]))


def layout_of(settings: Settings, names: Collection[str]) -> PortfolioLayout:
    tables = {}
    for segment, own in {WHOLE: settings, **settings.segments}.items():
        if own.decrement == "death":
            plain = [n for n in _OWN_TABLES if n not in unused_tables(has_trend(own), select=True)]
            plain += [_IN_FORCE] * bool(own.in_force) + [settings_of("segment")]
            found = {name: name_in(names, segment, name) for name in plain}
            tables[segment_key(segment)] = {k: v for k, v in found.items() if v in names}
    sections = ((name, getattr(settings, name)) for name in _CURVES)
    section, chosen = next((n, own) for n, own in sections if own and own.interest is not None)
    retired = settings.pension and settings.pension.retired
    named = segment_key((retired and (retired.segment or retired.table)) or WHOLE)
    in_force = tables.get(named, tables[WHOLE]).get(_IN_FORCE) if settings.pension else None
    is_curve = isinstance(chosen.interest, SpotRatesFile)
    return PortfolioLayout(tables, section, is_curve, in_force, settings.pension is not None)


@dataclass(frozen=True, eq=False)
class ValuedPortfolio:
    """One sex's policies in force, with all that values them."""

    layout: PortfolioLayout
    given: Given
    settings: PortfolioSettings

    @cached_property
    def _impact(self) -> ImpactSettings:
        found: ImpactSettings = self.given.settings("impact", ImpactSettings)
        return found

    @cached_property
    def terms(self) -> Terms:
        section = self.layout.interest
        kind = {"portfolio": PortfolioSettings, "pension": PensionSettings}.get(
            section, ImpactSettings
        )
        curve = self.given[_CURVES[section]] if self.layout.has_curve else None
        return Terms(
            interest_of(self.given.settings(section, kind).interest, curve),
            stresses(self._impact, self.given.settings("table", TableSettings).risk),
            self.settings.payments,
            self.settings.premium_interest,
        )

    @cached_property
    def groups(self) -> pd.DataFrame:
        return groups_of(self.given["policies_in_force"])

    @cached_property
    def segments(self) -> dict[str, SegmentSettings]:
        named = {key: own.get(settings_of("segment")) for key, own in self.layout.tables.items()}
        return {k: SegmentSettings(**self.given[name].figures) for k, name in named.items() if name}

    @cached_property
    def segment_of_groups(self) -> pd.Series:
        """The key of each group's segment; the whole's where no segment takes it."""
        groups = self.groups[~self.groups["kind"].isin(MEMBERS)]
        found, columns = pd.Series(WHOLE, groups.index), {label_key(name) for name in groups}
        for key, own in sorted(self.segments.items()):
            where = {SEGMENT: [own.name]} if SEGMENT in groups else own.where
            if where and {label_key(name).replace(" ", "_") for name in where} <= columns:
                taken = taken_by(where, groups)
                for other in found[taken & (found != WHOLE)][:1]:
                    raise InputError(
                        f"some policies belong to the segments {self.segments[other].name!r} and "
                        f"{own.name!r}. Give the file a column 'segment' that names each one's."
                    )
                found[taken] = key
        return found

    def _closed(self, table: Table) -> Table:
        return table.closed() if self._impact.close else table

    def own_tables(self, key: str) -> dict[str, Tables]:
        assets = self.layout.tables[key]
        own = OwnTables(**{n: self.given[assets[n]] if n in assets else None for n in _OWN_TABLES})
        if own.select is None or "birth_year" not in own.select.frame:
            return {basis: self._closed(own.at_issue(n, None)) for basis, n in _ORDERS.items()}

        def of_cohort(order: Literal[1, 2], born: int) -> Table:
            return self._closed(own.at_issue(order, born))

        return {basis: cache(partial(of_cohort, n)) for basis, n in _ORDERS.items()}

    def _in_force(self, own: ClassTable) -> Tables:
        if own.improvement is None:
            return self._closed(own.table)
        return cache(lambda born: self._closed(own.for_cohort(born)))

    def policy_parts(self) -> Iterator[tuple[str, pd.DataFrame, dict[str, Tables]]]:
        """Each segment's key, and its groups and tables: one part for each class in force."""
        for key, rows in self.segment_of_groups.groupby(self.segment_of_groups):
            groups, tables = self.groups.loc[rows.index], self.own_tables(key)
            if _IN_FORCE not in self.layout.tables[key]:
                yield key, groups, tables
                continue
            expected = ExpectedTable.from_result(self.given[self.layout.tables[key][_IN_FORCE]])
            for position, own in groups.groupby(expected.classes_of(groups)):
                yield key, own, tables | {IN_FORCE: self._in_force(expected.tables[position])}

    def member_rates(self, groups: pd.DataFrame) -> dict[str, PensionRates]:
        """On the table in force, retired lives have that table, and the others the first order."""
        if self.settings.payments != 1:
            raise InputError("a pension basis pays yearly in advance. Remove 'payments'.")
        transitions = self.given[_TRANSITIONS]
        rates = {b: by_birth_year(rates_of(transitions, n), groups) for b, n in _ORDERS.items()}
        if self.layout.retired_in_force:
            old, *others = ExpectedTable.from_result(
                self.given[self.layout.retired_in_force]
            ).tables
            if others:
                raise InputError("members take one table in force, with no classes. Name one.")
            born = rates[FIRST].birth_years
            assert born is not None
            rows = [self._retired(old.for_cohort(year), year) for year in born]
            rates[IN_FORCE] = replace(
                rates[FIRST], retired=np.array(rows)[:, : rates[FIRST].retired.shape[1]]
            )
        return rates

    def _retired(self, table: Table, born: int) -> Floats:
        table = self._closed(table.ultimate if isinstance(table, SelectTable) else table)
        table = on_age_basis(table, "exact") if table.basis.age_start else table
        row = on_grid(table, np.array([born]))[0]  # type: ignore[arg-type]
        # The pension basis may end before the table in force does, where hardly anyone lives.
        last = int(self.given[_TRANSITIONS].frame["age"].max())
        row[last] = 1 if (row == 1).any() else row[last]
        return np.asarray(row)

    @property
    def largest_age_difference(self) -> int:
        """Between a member and a survivor."""
        if not self.layout.has_pension:
            return 0
        frame = self.given.frame(_TRANSITIONS)
        return int((frame["spouse_age"] - frame["age"]).abs().max())

    @property
    def shares(self) -> tuple[float, float]:
        return self.settings.disability_pension, self.settings.survivor_pension

    def _members(self, groups: pd.DataFrame) -> Valuations:
        rates, interest = self.member_rates(groups), self.terms.interest
        found = {}
        for basis, own in rates.items():
            with on_basis(basis):
                found[basis, ""] = valued_members(groups, own, self.shares, interest)
        for name, stress in self.terms.stresses.items():
            found[STRESS, name] = valued_members(
                groups, rates[SECOND], self.shares, interest, stress
            )
        return found

    def survivor_tables(self) -> dict[str, Tables]:
        """Survivors of this sex are left by members of the other."""
        view = self.given.by_sex().get(OTHER_SEX[self.given.partition.sex])
        if view is None or _TRANSITIONS not in view:
            raise InputError(
                "survivors have the table that the other sex's members leave. Add that sex."
            )
        frame = view.frame(_TRANSITIONS).dropna(subset="q_survivor")
        tables: dict[str, Tables] = {
            basis: table_from_frame(frame[frame["order"] == n], "q_survivor")
            for basis, n in _ORDERS.items()
        }
        return tables | ({IN_FORCE: tables[FIRST]} if self.layout.retired_in_force else {})

    def of_state(self, *states: str) -> pd.DataFrame:
        groups = self.groups[self.groups["kind"].isin(states)]
        if len(groups) and not self.layout.has_pension:
            raise InputError("members of a pension scheme need [pension]. Add it.")
        return groups

    def valued(self) -> Iterator[tuple[str, pd.DataFrame, Valuations]]:
        """Each part's name, its groups, and their values."""
        for key, groups, tables in self.policy_parts():
            name = self.segments[key].name if key != WHOLE else WHOLE
            yield name, groups, valued_policies(groups, tables, self.terms)
        for state in STATES:
            if len(groups := self.of_state(state)):
                yield state, groups, self._members(groups)
        if len(groups := self.of_state("survivor")):
            yield (
                "survivor",
                groups,
                valued_policies(groups.assign(kind="annuity"), self.survivor_tables(), self.terms),
            )
