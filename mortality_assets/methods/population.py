"""The rate of infants, and the breaks that show in a population's figures."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.model.arrays import Floats
from mortality_assets.model.partition import Sex

#: The share of their first year that infants who die have lived, as intercept and slope in m₀ up
#: to each bound. By Andreev and Kingkade, as in version 6 of the HMD's Methods Protocol.
_INFANT_SHARES = {
    "male": ((0.0230, 0.14929, -1.99545), (0.08307, 0.02832, 3.26021), (np.inf, 0.29915, 0.0)),
    "female": ((0.01724, 0.14903, -2.05527), (0.06891, 0.04667, 3.88089), (np.inf, 0.31411, 0.0)),
}
#: No population gains or loses this much in a year, beyond its usual growth.
COUNT_JUMP = 0.06
#: Rates that move this much in one year and stay there are not those of an epidemic.
RATE_JUMP, LASTING_YEARS = 0.15, 4
_FEWEST_AGES = 5


def infant_rate(m: ArrayLike, sex: Sex) -> Floats:
    """q₀ = m₀ / (1 + (1 − a₀)·m₀), with the HMD's a₀. For both sexes, a₀ is the mean of theirs."""
    rate = np.asarray(m, np.float64)
    shares = [
        np.select([rate < bound for bound, _, _ in pieces], [a + b * rate for _, a, b in pieces])
        for name, pieces in _INFANT_SHARES.items()
        if sex in (name, "all")
    ]
    return np.asarray(np.minimum(rate / (1 + (1 - np.mean(shares, axis=0)) * rate), 1.0))


def yearly_moves(figures: pd.DataFrame) -> pd.Series:
    """The move in ln into each year, beyond the usual one, as the median over the ages.

    ``figures`` has a row for each age and a column for each year. A move across a gap of years is
    unknown, and so is one that few ages show.
    """
    logs = np.log(figures.where(figures > 0).sort_index(axis=1))
    changes = logs.diff(axis=1)
    moves = changes.median().where(changes.count() >= _FEWEST_AGES)
    moves = moves.where(logs.columns.to_series().diff() == 1).dropna()
    return moves - moves.median() if len(moves) > 2 else moves


def count_jumps(population: pd.DataFrame) -> dict[int, float]:
    """The years in which a population jumps as a whole, each with the move in ln of its size."""
    moves = yearly_moves(population)
    known = population.sort_index(axis=1)
    before = known.shift(axis=1)
    sizes = np.log(known.where(before.notna()).sum() / before.where(known.notna()).sum())
    # The median guards against one large cohort, and the size against many small ages.
    jumps = moves[(moves.abs() > COUNT_JUMP) & (sizes[moves.index].abs() > COUNT_JUMP)]
    return {int(year): float(sizes[year]) for year in jumps.index}


def rate_jumps(rates: pd.DataFrame) -> dict[float, float]:
    """The years in which rates step to a lasting new level, each with the move in ln q."""
    moves = yearly_moves(rates)
    level, jumps = moves.cumsum(), {}
    for at in np.flatnonzero(moves.abs() > RATE_JUMP):
        sign = np.sign(moves.iloc[at])
        before = sign * np.append(0.0, level)[: at + 1][-LASTING_YEARS:]
        after = sign * level.to_numpy()[at : at + LASTING_YEARS]
        # Wars and epidemics end in a fall, so a fall counts only from a level that had lasted.
        is_step = min(len(before), len(after)) == LASTING_YEARS
        if is_step and after.min() - before.max() > RATE_JUMP * 2 / 3:
            jumps[moves.index[at]] = float(moves.iloc[at])
    return jumps
