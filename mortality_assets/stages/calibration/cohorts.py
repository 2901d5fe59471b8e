"""How later stages read ``birth_year_factors``."""

import numpy as np
from numpy.typing import ArrayLike

from mortality_assets.model.arrays import Floats
from mortality_assets.stages.result import Result


def birth_year_factor(factors: Result, birth_years: ArrayLike) -> Floats:
    """φ for any birth years. Beyond the observed ones it fades to 1 as ρ^distance."""
    observed = factors.frame["birth_year"].to_numpy()
    wanted = np.asarray(birth_years, dtype=np.int64)
    nearest = np.clip(wanted, observed[0], observed[-1])
    edge = factors.frame["factor"].to_numpy()[nearest - observed[0]]
    fading = float(factors.figures["rho"]) ** np.abs(wanted - nearest)
    return np.where(wanted == nearest, edge, 1 + fading * (edge - 1))
