"""Compares two tables and, for two derivations, splits the change by cause."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import nan
from typing import Any

import pandas as pd

from mortality_assets.model.partition import Sex
from mortality_assets.publish.change.causes import BASE_YEAR, CODE, causes, start
from mortality_assets.publish.change.hybrid import (
    CURVE,
    POLICIES,
    PORTFOLIO,
    ROOTS,
    Mixture,
    Rederivation,
    Side,
)
from mortality_assets.publish.change.level_and_trend import with_earlier_trend
from mortality_assets.publish.change.measures import RESERVE, Measure, Tables, Yardstick, reserve_in
from mortality_assets.stages.contract import settings_of
from mortality_assets.stages.interest import interest_of
from mortality_assets.stages.result import Result
from mortality_assets.study.valuation import ImpactSettings

TOTAL = "total"
#: The move of the reserve between two releases, which hold no policies to value again.
NOT_SPLIT = "not split"
COLUMNS = {
    "measure": "q, life_expectancy (of the period table), cohort_life_expectancy, present_value, "
    "net_premium or portfolio_reserve",
    "age": "The age of the rate or life expectancy, the model point's age at issue, or else 0",
    "model_point": "The policy that is valued",
    "cause": "What was replaced in this step, or total for the whole change",
    "before": "The figure before the step",
    "after": "The figure after the step",
    "change": "after − before. The causes add up to the total.",
    "level": "With a trend, the part of a cohort's total change that is due to the base table",
    "trend": "The rest of it, which is due to the trend",
}
_EXPECTATION_AGES = (40, 65, 80)
#: What remains under the same code: another machine's last digits, or an outdated result.
_RECOMPUTATION = "recomputation"

Values = Mapping[Measure, float]


@dataclass(frozen=True)
class Change:
    """One sex's figures on two tables. ``parts`` holds each cause's share, in their order."""

    before: Values
    after: Values
    parts: Mapping[str, Values] = field(default_factory=dict)
    #: Where there is a trend, the share of the base table in the change of each cohort's figure.
    level: Values = field(default_factory=dict)

    @property
    def measures(self) -> list[Measure]:
        """What both tables give. Of the life expectancies: the youngest, and a few others."""
        shared = [measure for measure in self.after if measure in self.before]
        ages = {*_EXPECTATION_AGES, min((m.age for m in shared if m.name == "q"), default=0)}
        return [m for m in shared if m.name != "life_expectancy" or m.age in ages]

    def _rows(self, measure: Measure) -> Iterator[tuple[Any, ...]]:
        first, last = self.before[measure], self.after[measure]
        level = first
        for cause, part in self.parts.items():
            yield *measure, cause, level, level + part[measure], part[measure], nan, nan
            level += part[measure]
        own = self.level.get(measure, nan)
        yield *measure, TOTAL, first, last, last - first, own, last - first - own

    def to_frame(self) -> pd.DataFrame:
        rows = [row for measure in self.measures for row in self._rows(measure)]
        types = {"age": "int64"} | dict.fromkeys(list(COLUMNS)[-5:], "float64")
        return pd.DataFrame(rows, columns=list(COLUMNS)).astype(types)


def tables_of(side: Side, sex: Sex, order: int, birth_year: int | None) -> Tables:
    return Tables.derived(_results(side, sex), order, birth_year)


def _results(side: Side, sex: Sex) -> Callable[[str], Result]:
    return lambda asset: side.results[side.key(asset, sex)]


def yardstick_of(side: Side, sex: Sex, tables: Tables, **overrides: Any) -> Yardstick:
    """The side's own model points."""
    top = side.results[side.key(settings_of("table"), sex)].figures
    impact = side.results.get(side.key(settings_of("impact"), sex))
    settings = ImpactSettings.model_validate({**(impact.figures if impact else {}), **overrides})
    interest = interest_of(settings.interest, side.results.get(side.key(CURVE, sex)))
    if top.get("decrement", "death") != "death":
        return Yardstick(settings, interest, [], of_deaths=False)
    return Yardstick.fitted(settings, interest, [top["risk"]], tables.valued, side.period)


def split(
    before: Side,
    after: Side,
    sex: Sex,
    yardstick: Yardstick,
    order: int = 1,
    birth_year: int | None = None,
) -> Change:
    """Replace the earlier inputs by the later, cause by cause, deriving the table each time."""
    has_portfolio = before.has_portfolio(sex) and after.has_portfolio(sex)

    def figures(result: Callable[[str], Result], with_reserve: bool) -> Values:
        reserve = reserve_in(result(PORTFOLIO), order) if with_reserve else {}
        return {**yardstick.measure(Tables.derived(result, order, birth_year)), **reserve}

    first, last = (figures(_results(side, sex), has_portfolio) for side in (before, after))
    policies = POLICIES, sex
    before, after = before.with_rows_of(after, policies), after.with_rows_of(before, policies)
    old, new = (has_portfolio and side.has_rows(policies) for side in (before, after))
    roots = (*ROOTS, PORTFOLIO) if old or new else ROOTS
    before, after = _bearing_on(roots, before, sex), _bearing_on(roots, after, sex)
    derivation = Rederivation(before, after)

    def measure(mixture: Mixture) -> Values | None:
        try:
            result = derivation.of(mixture, sex, before.segment and after.segment)
            return figures(result, (old or new) and mixture.sources[policies].personal is not None)
        except (ArithmeticError, LookupError, ValueError):
            # No study would hold this mixture, so a stage may fail on it in any way.
            return None

    other_code = any(side.has_other_code(key) for side in (before, after) for key in side.assets)
    rest = CODE if other_code else _RECOMPUTATION
    mixture = start(before, after)
    steps = [(rest, measure(mixture))]
    found = causes(before, after)
    # A release holds no policies, so the tables are changed under those of the other side.
    for cause, keys in sorted(found.items(), key=lambda own: (old - new) * (policies in own[1])):
        mixture = mixture.with_sources_of(after, keys)
        if cause == BASE_YEAR:
            mixture = replace(mixture, period=after.period)
        is_last = old > new and policies in keys
        steps.append((cause, last if is_last else measure(mixture)))
    if has_portfolio and not (old or new):
        steps.append((NOT_SPLIT, {own: last[own] for own in last if own.name == RESERVE}))
    parts = _parts(first, [*steps, (rest, last)], Change(first, last).measures)
    # These are named only where they count, and the rest comes last.
    for cause in (BASE_YEAR, NOT_SPLIT):
        if cause in parts and not any(parts[cause].values()):
            del parts[cause]
    remainder = parts.pop(rest, None)
    if remainder is not None and (rest in found or any(remainder.values())):
        parts[rest] = remainder
    between = with_earlier_trend(before, after, sex, order)
    values = yardstick.values(between) if between else {}
    return Change(first, last, parts, {m: values[m] - first[m] for m in values if m in first})


def _parts(
    first: Values, steps: list[tuple[str, Values | None]], measures: list[Measure]
) -> dict[str, dict[Measure, float]]:
    """A cause that gives no table by itself is taken together with the next."""
    parts: dict[str, dict[Measure, float]] = {}
    level = {measure: first[measure] for measure in measures}
    waiting: list[str] = []
    for cause, values in steps:
        waiting.append(cause)
        if values is not None:
            part = parts.setdefault(" + ".join(dict.fromkeys(waiting)), dict.fromkeys(level, 0.0))
            for measure, old in level.items():
                level[measure] = values.get(measure, old)
                part[measure] += level[measure] - old
            waiting = []
    return parts


def _bearing_on(roots: Sequence[str], side: Side, sex: Sex) -> Side:
    """The side without what cannot move this sex's figures, such as a choice of candidates."""
    return replace(side, results={key: side.results[key] for key in side.behind(roots, sex)})
