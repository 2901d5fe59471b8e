"""Deaths that have happened and are not reported yet."""

from collections.abc import Mapping

import numpy as np


def reported_shares(triangle: Mapping[tuple[int, int], int], last_year: int) -> dict[int, float]:
    """The share of each year's deaths that is known, by the chain ladder. Shares of 1 are left out.

    ``triangle`` counts deaths by their year and by the year of their report, up to ``last_year``.
    """
    if not triangle:
        return {}
    first = min(year for year, _ in triangle)
    size = last_year - first + 1
    known = np.zeros((size, size))
    for (year, reported), count in triangle.items():
        known[year - first, reported - year] += count
    known = known.cumsum(axis=1)
    shares, share = {}, 1.0
    for delay in range(size - 2, -1, -1):
        # Only the years that are old enough show what a further year of delay adds.
        before, after = known[: size - 1 - delay, delay : delay + 2].sum(axis=0)
        if before:
            share *= float(before / after)
        if share < 1:
            shares[last_year - delay] = share
    return shares
