"""How a year of weight below 1 counts where no sum of squares can weigh it.

A drift, an anchor and a jump-off rest on single years. There a year of weight w counts as if it
were in the data with probability w, so that a weight near 0 gives nearly the result of 0.
"""

import numpy as np

from mortality_assets.model.arrays import Floats, Ints


def presence(weights: Floats) -> Floats:
    """Each year's probability of being in the data. At least one year's is 1."""
    return np.minimum(weights / np.minimum(weights.max(axis=-1, keepdims=True), 1), 1)


def last_counted(weights: Floats) -> int:
    """The position of the last year that is more likely in the data than not."""
    return int(np.flatnonzero(presence(weights) >= 0.5)[-1])


def last_shares(weights: Floats) -> Floats:
    """Along the last axis, each year's probability of being the last one in the data."""
    present = presence(weights)
    none_from = np.cumprod(1 - present[..., ::-1], axis=-1)[..., ::-1]
    none_later = np.concatenate([none_from[..., 1:], np.ones_like(present[..., :1])], axis=-1)
    return np.asarray(present * none_later)


def step_shares(weights: Floats) -> tuple[Ints, Ints, Floats]:
    """The pairs of years that may follow each other in the data, and how likely each is."""
    present = presence(weights)
    if present.min() == 1:
        return np.arange(present.size - 1), np.arange(1, present.size), present[1:]
    shares = np.zeros((present.size, present.size))
    for later in range(1, present.size):
        shares[:later, later] = last_shares(np.append(1.0, present[:later]))[1:] * present[later]
    earlier, later_years = np.nonzero(shares)
    return earlier, later_years, shares[earlier, later_years]
