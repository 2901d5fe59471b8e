"""Actual against expected deaths, in total and in bands of ages, with what chance allows."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from mortality_assets.methods.goodness_of_fit.counts import comparable, ratio
from mortality_assets.text import spans


def ratios_by_band(
    ages: ArrayLike,
    deaths: ArrayLike,
    exposure: ArrayLike,
    q: ArrayLike,
    further: Iterable[tuple[int, int]] = (),
) -> pd.DataFrame:
    """A row for all ages, then one for each ten years of age and for each ``further`` band.

    ``p_more`` and ``p_fewer`` are the Poisson chances of at least, and of at most, so many deaths.
    A band's are multiplied by the number of bands, so that all bands together mislead no more
    often than the total does (Bonferroni).
    """
    rows = comparable(ages, deaths, exposure, q)
    x, actual, expected = (rows[name].to_numpy() for name in ("age", "deaths", "expected"))
    decades = [(first, first + 9) for first in np.unique(x // 10 * 10)]
    parts = [(x >= first) & (x <= last) for first, last in ((0, np.inf), *decades, *further)]
    sums = [
        (spans(x[part]), x[part][0], x[part][-1], actual[part].sum(), expected[part].sum())
        for part in parts
        if part.any()
    ]
    bands = pd.DataFrame(sums, columns=["ages", "first_age", "last_age", "deaths", "expected"])
    bands = bands.drop_duplicates("ages", ignore_index=True)
    d, e = bands["deaths"].to_numpy(float), bands["expected"].to_numpy(float)
    tests = np.where(bands.index == 0, 1, len(bands) - 1)
    return bands.assign(
        ratio=ratio(d, e),
        p_more=np.minimum(tests * np.where(d > 0, scipy.special.gammainc(d, e), 1.0), 1.0),
        p_fewer=np.minimum(tests * scipy.special.gammaincc(d + 1, e), 1.0),
    )
