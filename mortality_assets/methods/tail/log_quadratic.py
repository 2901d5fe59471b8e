"""A tail that is a parabola in ln q."""

import numpy as np

from mortality_assets.methods.tail.polynomial import PolynomialTail
from mortality_assets.model.arrays import Floats


class LogQuadratic(PolynomialTail):
    """ln q = a + b·x + c·x²"""

    scale = "ln q"
    inverse_text = "exp({})"

    @staticmethod
    def transform(q: Floats) -> Floats:
        return np.log(q)

    @staticmethod
    def inverse(y: Floats) -> Floats:
        return np.exp(y)
