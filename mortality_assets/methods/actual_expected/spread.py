"""How far the levels of mortality of companies or other units differ."""

import numpy as np
from numpy.typing import ArrayLike

from mortality_assets.errors import MethodError
from mortality_assets.methods.actual_expected.cells import per_cell
from mortality_assets.model.arrays import Floats


def spread_of_levels(actual: ArrayLike, expected: ArrayLike) -> tuple[float, Floats]:
    """τ, and each unit's level after credibility, where that of all units together is 1.

    τ is the standard deviation of the levels that chance does not explain, by Bühlmann and
    Straub. A unit that expects w deaths at the common level has the credibility w/(w + 1/τ²).
    """
    d = per_cell(actual, "actual")
    e = per_cell(expected, "expected", len(d))
    if len(d) < 2 or not d.any() or not e.all():
        raise MethodError("A spread needs deaths, and at least two units that each expect some.")
    w = e * d.sum() / e.sum()
    excess = np.sum(w * (d / w - 1) ** 2) - (len(d) - 1)
    variance = max(excess / (w.sum() - np.sum(w**2) / w.sum()), 0.0)
    return float(np.sqrt(variance)), 1 + variance * (d - w) / (1 + variance * w)
