"""Compares two tables and, for two derivations, splits the change by cause."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from mortality_assets.model.partition import Sex
from mortality_assets.publish.change.causes import BASE_YEAR, CODE, causes, start
from mortality_assets.publish.change.hybrid import Mixture, Rederivation, Side
from mortality_assets.publish.change.measures import Measure, Tables, Yardstick
from mortality_assets.stages.contract import settings_of
from mortality_assets.study.valuation import ImpactSettings

TOTAL = "total"
COLUMNS = {
    "measure": "q, life_expectancy, present_value or net_premium",
    "age": "The age of the rate or life expectancy, or the model point's age at issue",
    "model_point": "The policy that is valued",
    "cause": "What was replaced in this step, or total for the whole change",
    "before": "The figure before the step",
    "after": "The figure after the step",
    "change": "after − before. The causes add up to the total.",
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
            yield *measure, cause, level, level + part[measure], part[measure]
            level += part[measure]
        yield *measure, TOTAL, first, last, last - first

    def to_frame(self) -> pd.DataFrame:
        rows = [row for measure in self.measures for row in self._rows(measure)]
        types = {"age": "int64", "before": float, "after": float, "change": float}
        return pd.DataFrame(rows, columns=list(COLUMNS)).astype(types)


def tables_of(side: Side, sex: Sex, order: int, birth_year: int | None) -> Tables:
    return Tables.derived(lambda asset: side.results[asset, sex], order, birth_year)


def yardstick_of(side: Side, sex: Sex, tables: Tables, **overrides: Any) -> Yardstick:
    """The side's own model points."""
    top = side.results[settings_of("table"), sex].figures
    impact = side.results.get((settings_of("impact"), sex))
    settings = ImpactSettings.model_validate({**(impact.figures if impact else {}), **overrides})
    if top.get("decrement", "death") != "death":
        return Yardstick(settings, [], of_deaths=False)
    return Yardstick.fitted(settings, [top["risk"]], tables.valued, side.period)


def split(
    before: Side,
    after: Side,
    sex: Sex,
    yardstick: Yardstick,
    order: int = 1,
    birth_year: int | None = None,
) -> Change:
    """Replace the earlier inputs by the later, cause by cause, deriving the table each time."""
    first, last = (yardstick.measure(tables_of(s, sex, order, birth_year)) for s in (before, after))
    before, after = _bearing_on(before, sex), _bearing_on(after, sex)
    derivation = Rederivation(before, after)

    def measure(mixture: Mixture) -> Values | None:
        try:
            tables = Tables.derived(
                lambda a: derivation.result(mixture, (a, sex)), order, birth_year
            )
        except (ArithmeticError, LookupError, ValueError):
            # No study would hold this mixture, so a stage may fail on it in any way.
            return None
        return yardstick.measure(tables)

    other_code = any(side.has_other_code(key) for side in (before, after) for key in side.assets)
    rest = CODE if other_code else _RECOMPUTATION
    mixture = start(before, after)
    steps = [(rest, measure(mixture))]
    found = causes(before, after)
    for cause, keys in found.items():
        mixture = mixture.with_sources_of(after, keys)
        if cause == BASE_YEAR:
            mixture = replace(mixture, period=after.period)
        steps.append((cause, measure(mixture)))
    parts = _parts(first, [*steps, (rest, last)], Change(first, last).measures)
    # These two are named only where they count, and the rest comes last.
    if BASE_YEAR in parts and not any(parts[BASE_YEAR].values()):
        del parts[BASE_YEAR]
    remainder = parts.pop(rest, None)
    if remainder is not None and (rest in found or any(remainder.values())):
        parts[rest] = remainder
    return Change(first, last, parts)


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


def _bearing_on(side: Side, sex: Sex) -> Side:
    """The side without what cannot move this sex's tables, such as the table in force."""
    return Side(side.period, {key: side.results[key] for key in side.behind_tables(sex)})
