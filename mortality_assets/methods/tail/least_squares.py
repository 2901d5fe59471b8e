"""Least squares on q, for tails that are no polynomial in a transform of it."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import scipy

from mortality_assets.errors import MethodError
from mortality_assets.model.arrays import Floats
from mortality_assets.text import spans


def too_erratic(support: tuple[int, int]) -> MethodError:
    return MethodError(
        f"The rates at ages {support[0]}–{support[1]} are so erratic that the best curve is a "
        "step. Graduate them first, widen the support, or choose a simpler model."
    )


def centred(observed: pd.Series) -> tuple[float, Floats, Floats]:
    ages, q = observed.index.to_numpy(np.float64), observed.to_numpy()
    if np.count_nonzero((q > 0) & (q < 1)) < 2:
        raise MethodError(
            f"Fewer than two rates at ages {spans(observed.index)} lie between 0 and 1. "
            "Graduate the rates first, or choose a support with more deaths."
        )
    return float(ages.mean()), ages - ages.mean(), q


def force_of(q: Floats) -> Floats:
    return -np.log1p(-np.minimum(q, 0.999))


def minimise(
    residuals: Callable[[Floats], Floats],
    start: Floats,
    scale: float,
    bounds: tuple[Floats | float, Floats | float] = (-np.inf, np.inf),
) -> Floats:
    fit = scipy.optimize.least_squares(
        lambda point: residuals(point) / scale,
        start,
        bounds=bounds,
        jac="3-point",
        x_scale="jac",
        ftol=1e-12,
        xtol=1e-12,
        gtol=1e-14,
        max_nfev=2000,
    )
    if not fit.success:
        raise MethodError(
            "The fit of the tail did not converge: the rates on the support do not determine "
            "its parameters. Widen the support, or choose a model with fewer parameters."
        )
    return np.asarray(fit.x)
