"""Symmetric banded matrices, stored as LAPACK's lower band: ``band[k, j]`` is A[j + k, j]."""

from contextlib import AbstractContextManager
from importlib import import_module

import numpy as np
import scipy
from threadpoolctl import threadpool_limits

from mortality_assets.model.arrays import Floats

#: A narrow band is inverted in blocks of this size, since each block costs a round in Python.
_LEAST_BLOCK = 32


def one_thread() -> AbstractContextManager[object]:
    """A band's blocks are so small that BLAS threads spend longer waiting than working."""
    import_module("scipy.linalg")  # only a library that is loaded can be limited
    return threadpool_limits(limits=1, user_api="blas")


def inverse_band(factor: Floats) -> Floats:
    """The band of A⁻¹ from the banded Cholesky factor L of A, without forming the rest of it.

    This is Takahashi's recursion by blocks. With D a diagonal block of L, C the block below it
    and G = C D⁻¹, the inverse Z has Z_below = −Z_next G and Z_diagonal = (DDᵀ)⁻¹ − Gᵀ Z_below.
    """
    height, count = factor.shape
    size = max(height - 1, _LEAST_BLOCK)
    blocks = -(-count // size)
    # Whole blocks: the matrix is extended by an identity, and LAPACK's unused corner is cleared.
    padded = np.zeros((height, blocks * size))
    padded[0] = 1.0
    padded[:, :count] = np.where(np.arange(height)[:, None] + np.arange(count) < count, factor, 0)

    columns = np.arange(size)
    rows = np.arange(height)[:, None] + columns
    band = np.empty_like(padded)
    following = np.zeros((size, size))
    for start in range((blocks - 1) * size, -1, -size):
        strip = np.zeros((2 * size, size))
        strip[rows, columns] = padded[:, start : start + size]
        inverse, _ = scipy.linalg.lapack.dtrtri(strip[:size], lower=True)
        gain = strip[size:] @ inverse
        below = -following @ gain
        following = inverse.T @ inverse - gain.T @ below
        band[:, start : start + size] = np.vstack([following, below])[rows, columns]
    return band[:, :count]


def trace_of_product(first: Floats, second: Floats) -> float:
    """tr(AB) for two bands of the same height."""
    by_diagonal = np.einsum("kj,kj->k", first, second)
    return float(2 * by_diagonal.sum() - by_diagonal[0])
