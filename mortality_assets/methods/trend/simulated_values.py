"""Present values of model points on simulated paths, and what margin or shock equals them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from mortality_assets.errors import InputError, placed
from mortality_assets.methods.trend.simulation import Paths
from mortality_assets.methods.valuation.model_points import ModelPoint
from mortality_assets.methods.valuation.single import Life
from mortality_assets.model.arrays import Floats
from mortality_assets.model.interest import Interest
from mortality_assets.model.rates import multiplied
from mortality_assets.model.tables import GenerationTable

#: The results take 16 bytes for each path and model point.
MOST_VALUES = 20_000_000


@dataclass(frozen=True, eq=False)
class LinearValue:
    """A model point's present value as ``constant`` + Σ ``weights[t]``·(t + 1)p.

    Every product's value is linear in the probabilities of survival. The weights are read off
    its values for lives that are sure to die in the first year, in the second, and so on.
    """

    point: ModelPoint
    birth_year: int
    q: Floats
    constant: float
    weights: Floats

    @classmethod
    def of(cls, point: ModelPoint, table: GenerationTable, interest: Interest) -> "LinearValue":
        if point.birth_year is None:
            raise InputError(f"Model point '{point.label}': give it a birth year.")
        with placed(f"Model point '{point.label}'"):
            cohort = table.cohort(point.birth_year)
            cohort.rate(point.age)
            q = cohort.q[point.age - cohort.first_age :]
            deaths = np.triu(np.ones((q.size + (not cohort.is_closed), q.size)))
            lives = Life(
                GenerationTable(deaths, 0, point.age), point.age, birth_year=np.arange(len(deaths))
            )
            values = np.asarray(point.value(lives, interest).present_value)
        return cls(point, point.birth_year, q, values[0], np.append(np.diff(values), 0)[: q.size])

    def value(self, q: Floats | None = None) -> float:
        """On its own rates, or on others for the same ages."""
        alive = np.cumprod(1 - (self.q if q is None else q))
        return float(self.constant + (self.weights * alive).sum())

    def value_times(self, factors: Floats | float) -> float:
        """On its rates times these factors. A closing 1 stays 1."""
        return self.value(multiplied(self.q, factors))

    def shock_for(self, value: float) -> float:
        """The relative change of all rates that gives this present value, or NaN."""
        return _solve(lambda shock: self.value_times(1 + shock) - value, -1, 10)

    def trend_for(self, value: float, base_year: float) -> float:
        """The addition to F, from the base year on, that gives this present value, or NaN."""
        years = self.birth_year + self.point.age + np.arange(self.q.size) - base_year
        return _solve(lambda added: self.value_times(np.exp(-added * years)) - value, -0.2, 0.2)


def _solve(function: Callable[[float], float], low: float, high: float) -> float:
    if function(low) * function(high) >= 0:
        return np.nan
    return float(scipy.optimize.brentq(function, low, high, xtol=1e-13))


class PathValues(NamedTuple):
    """``[model point, path]``. The expectation is the complete one, and NaN on an open table."""

    present_value: Floats
    life_expectancy: Floats


def path_values(
    paths: Paths, table: GenerationTable, points: Sequence[ModelPoint], *, interest: Interest
) -> PathValues:
    """Each point's values where the table's rates are multiplied by each path's ratios."""
    return values_on(paths, [LinearValue.of(point, table, interest) for point in points])


def values_on(paths: Paths, values: Sequence[LinearValue]) -> PathValues:
    if not 0 < len(values) * paths.count <= MOST_VALUES:
        raise InputError(
            f"{paths.count:,} paths of {len(values)} model points are not between 1 and "
            f"{MOST_VALUES:,} values. Change their numbers."
        )
    # The longest lives come first, so that those still running are always the first rows.
    order = np.argsort([-own.q.size for own in values], kind="stable")
    lives = [values[place] for place in order]
    steps = np.arange(lives[0].q.size)
    running = [sum(own.q.size > step for own in lives) for step in steps]
    ages = np.array([own.point.age + np.minimum(steps, own.q.size - 1) for own in lives])
    years = ages + np.array([[own.birth_year] for own in lives])
    q, weights = (
        np.array([np.pad(row, (0, steps.size - row.size)) for row in rows])
        for rows in ([own.q for own in lives], [own.weights for own in lives])
    )
    results = np.empty((2, len(lives), paths.count))
    for block, central, rates in paths.blocks(ages, years, running):
        scale, open_ = q / central, (q < 1).astype(float)
        alive = np.ones((len(lives), block.stop - block.start))
        value, expectation = sums = np.zeros((2, *alive.shape))
        for step, (count, p) in enumerate(zip(running, rates, strict=True)):
            p *= scale[:count, step, None]
            np.subtract(open_[:count, step, None], p, out=p)
            alive[:count] *= np.maximum(p, 0, out=p)
            expectation[:count] += alive[:count]
            value[:count] += np.multiply(alive[:count], weights[:count, step, None], out=p)
        results[:, order, block] = sums
    results[0] += [[own.constant] for own in values]
    results[1] += [[0.5 if own.q[-1] == 1 else np.nan] for own in values]
    return PathValues(*results)
