"""How later stages read ``birth_year_factors``."""

import numpy as np
from numpy.typing import ArrayLike

from mortality_assets.methods.calibration.shrinkage import extend
from mortality_assets.model.arrays import Floats
from mortality_assets.stages.result import Result


def birth_year_factor(factors: Result, birth_years: ArrayLike) -> Floats:
    """φ for any birth years. Beyond the observed ones it fades to 1 as ρ^distance."""
    if factors.frame.empty:
        return np.ones(np.shape(birth_years))
    first, observed = factors.frame["birth_year"].iloc[0], factors.frame["factor"].to_numpy()
    return extend(first, observed, float(factors.figures["rho"]), birth_years)
