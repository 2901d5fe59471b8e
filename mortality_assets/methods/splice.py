"""Joins insured rates at the central ages to population rates at the young and old ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.curve import CurveLike, as_curve
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.text import spans

__all__ = ["Splice", "closest_insured_ages", "join_steps", "splice"]


@dataclass(frozen=True, eq=False)
class Splice:
    """The joined curve. An age that neither curve serves is left out."""

    ages: Ints
    q: Floats
    insured_ages: tuple[int, int]

    def to_frame(self) -> pd.DataFrame:
        first, last = self.insured_ages
        source = np.where((self.ages >= first) & (self.ages <= last), "insured", "population")
        return pd.DataFrame({"age": self.ages, "q": self.q, "source": source})


def splice(
    insured: CurveLike, population: CurveLike | None, insured_ages: tuple[int, int] | None = None
) -> Splice:
    """Insured rates from the first to the last of ``insured_ages``, population rates elsewhere.

    Without ``insured_ages`` the joins are found by ``closest_insured_ages``. Nothing is smoothed.
    """
    central = as_curve(insured, "insured curve")
    if insured_ages is None and population is None:
        return Splice(central.index.to_numpy(), central.to_numpy(), _ends(central))
    first, last = insured_ages or closest_insured_ages(central, population)
    if first > last:
        raise InputError(f"Give the lower of the insured ages first: [{last}, {first}].")
    missing = set(range(first, last + 1)) - set(central.index)
    if missing:
        raise InputError(
            f"The insured curve has no rate at age {spans(missing)}: it covers "
            f"{spans(central.index)}. Narrow insured_ages, or graduate more ages."
        )
    joined = central.loc[first:last]
    if population is not None:
        outer = as_curve(population, "population curve")
        joined = pd.concat([outer.loc[: first - 1], joined, outer.loc[last + 1 :]])
    return Splice(joined.index.to_numpy(), joined.to_numpy(), (first, last))


def closest_insured_ages(
    insured: CurveLike, population: CurveLike, search: int | None = None
) -> tuple[int, int]:
    """The first and last age that keep their insured rate.

    Among the ``search`` ages at each end of the insured curve (by default a quarter of its ages),
    the join is the age where insured / population is closest to 1. It belongs to the population
    curve. An end beyond which the population curve has no age gets no join.
    """
    central, outer = as_curve(insured, "insured curve"), as_curve(population, "population curve")
    first, last = _ends(central)
    count = last - first + 1
    search = max(1, count // 4) if search is None else search
    if not 1 <= search < count / 2:
        raise InputError(
            f"Cannot search {search} ages at each end of the insured ages {first}–{last}. "
            "Search fewer than half of them, or give insured_ages."
        )
    distance = (central / outer[outer > 0] - 1).abs().dropna()
    young, old = range(first, first + search), range(last, last - search, -1)
    return (
        _closest(distance, young) + 1 if outer.index[0] < first else first,
        _closest(distance, old) - 1 if outer.index[-1] > last else last,
    )


def _ends(curve: pd.Series) -> tuple[int, int]:
    return int(curve.index[0]), int(curve.index[-1])


def _closest(distance: pd.Series, ages: range) -> int:
    """The ages run from the outside in, so that a tie keeps the most insured ages."""
    candidates = distance.reindex(ages).dropna()
    if candidates.empty:
        raise MethodError(
            f"The insured and the population curve share no age in {spans(ages)}, so no join "
            "can be found there. Give the joins as insured_ages = [first, last]."
        )
    return int(candidates.idxmin())


def join_steps(curve: CurveLike, first_ages: list[int]) -> dict[int, float]:
    """The relative jump into each of these ages, beyond the curve's own slope.

    That slope is the mean change of ln q in the year before and the year after the jump.
    """
    rates = as_curve(curve)
    rates = rates.reindex(range(rates.index[0], rates.index[-1] + 1))
    # The floor makes a jump from or to a rate of zero very large instead of undefined.
    growth = np.log(rates.clip(lower=1e-12)).diff()
    own = growth.drop(first_ages, errors="ignore")[rates < 1]
    steps = {}
    for age in first_ages:
        if pd.notna(growth.get(age)):
            around = own.reindex([age - 1, age + 1]).dropna()
            steps[age] = float(np.expm1(growth[age] - (around.mean() if len(around) else 0.0)))
    return steps
