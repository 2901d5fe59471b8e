"""Joins insured rates at the central ages to population rates at the young and old ones."""

from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError, MethodError, suggestion
from mortality_assets.methods.curve import CurveLike, as_curve
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.display import Displayed
from mortality_assets.text import spans

__all__ = ["Splice", "closest_insured_ages", "join_steps", "splice"]

ShiftedSide = Literal["young", "old", "both"]


@dataclass(frozen=True, eq=False)
class Splice(Displayed):
    """The joined curve. An age that neither curve serves is left out."""

    ages: Ints
    q: Floats
    insured_ages: tuple[int, int]
    #: What a level shift multiplied the population's rates by, at the ages that it moved.
    factors: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))

    def to_frame(self) -> pd.DataFrame:
        first, last = self.insured_ages
        source = np.where((self.ages >= first) & (self.ages <= last), "insured", "population")
        return pd.DataFrame({"age": self.ages, "q": self.q, "source": source})


def splice(
    insured: CurveLike,
    population: CurveLike | None,
    insured_ages: tuple[int, int] | None = None,
    *,
    search: int | None = None,
    level_shift: ShiftedSide | None = None,
    fade_over: int | None = None,
) -> Splice:
    """Insured rates from the first to the last of ``insured_ages``, population rates elsewhere.

    Without ``insured_ages`` the joins are found by ``closest_insured_ages``. Nothing is smoothed.

    ``level_shift`` scales the population's "young" ages, its "old" ones or "both", so that they
    meet the insured curve at the join. The factor is held, or runs to 1 in a straight line over
    ``fade_over`` ages. Such a side needs no close join, so unless ``search`` or ``insured_ages``
    is given it keeps all insured ages.
    """
    if level_shift not in (None, *get_args(ShiftedSide)):
        hint = suggestion(str(level_shift), get_args(ShiftedSide))
        raise InputError(f"There is no level shift {level_shift!r}. {hint}")
    if fade_over is not None and (level_shift is None or fade_over < 1):
        raise InputError("'fade_over' is a number of ages, 1 or more, and needs a 'level_shift'.")
    central = as_curve(insured, "insured curve")
    young, old = level_shift in ("young", "both"), level_shift in ("old", "both")
    first, last = insured_ages or _ends(central)
    if insured_ages is None and population is not None and (search or not (young and old)):
        closest = closest_insured_ages(central, population, search)
        first = first if young and not search else closest[0]
        last = last if old and not search else closest[1]
    if first > last:
        raise InputError(f"Give the lower of the insured ages first: [{last}, {first}].")
    missing = set(range(first, last + 1)) - set(central.index)
    if missing and (insured_ages or population is not None):
        raise InputError(
            f"The insured curve has no rate at age {spans(missing)}: it covers "
            f"{spans(central.index)}. Narrow insured_ages, or graduate more ages."
        )
    joined = central.loc[first:last]
    if population is None:
        return Splice(joined.index.to_numpy(), joined.to_numpy(), (first, last))
    outer = as_curve(population, "population curve")
    joined = pd.concat([outer.loc[: first - 1], joined, outer.loc[last + 1 :]])
    factors = pd.Series(1.0, joined.index)
    for shifted, end, step in ((young, first, -1), (old, last, 1)):
        beyond = joined.index[(joined.index - end) * step > 0]
        if shifted and len(beyond):
            factors[beyond] = _shift(central, outer, [end, end + step], beyond, fade_over)
    factors = factors[(factors != 1) & (joined < 1)]
    joined[factors.index] = (joined[factors.index] * factors).clip(upper=1)
    return Splice(joined.index.to_numpy(), joined.to_numpy(), (first, last), factors)


def _shift(
    insured: pd.Series, population: pd.Series, join: list[int], ages: pd.Index, fade: int | None
) -> Floats:
    """The curves meet at the outermost insured age or, if the population lacks it, at the next."""
    ratios = (insured[insured > 0] / population[population > 0]).reindex(join).dropna()
    if ratios.empty:
        raise MethodError(
            f"A level shift needs a rate above 0 of both curves at age {join[0]} or {join[1]}. "
            "Move the join with insured_ages, or graduate the curves over that age."
        )
    distance = np.abs(ages.to_numpy() - join[0])
    left = np.maximum(1 - distance / (fade + 1), 0) if fade else np.ones(len(ages))
    return np.asarray(1 + (ratios.iloc[0] - 1) * left)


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
