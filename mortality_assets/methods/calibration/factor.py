"""One factor for all ages."""

import math

from numpy.typing import ArrayLike

from mortality_assets.errors import MethodError
from mortality_assets.methods.actual_expected.cells import experience


def one_factor(deaths: ArrayLike, exposure: ArrayLike, reference: ArrayLike) -> float:
    """f = Σd / Σl·q_ref, from each cell's deaths, initial exposure and reference rate."""
    d, lives, q = experience(deaths, exposure, reference)
    if not lives.any():
        raise MethodError("There is no exposure to calibrate to. Check the ages and the period.")
    if not d.any():
        raise MethodError(
            f"The portfolio has no deaths, where the reference expects {lives @ q:.3g}, so any "
            "calibration would give rates of 0. Observe more years or ages, or use the "
            "reference table as it is."
        )
    if not (lives * q).any():
        raise MethodError(
            "The reference's rates are 0 wherever there is exposure. Use another reference table."
        )
    return math.fsum(d) / math.fsum(lives * q)
