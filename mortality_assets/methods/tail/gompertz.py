"""Gompertz's law as a tail, with and without a quadratic term."""

import numpy as np

from mortality_assets.methods.tail.polynomial import PolynomialTail
from mortality_assets.model.arrays import Floats


class QuadraticGompertz(PolynomialTail):
    """ln(−ln(1 − q)) = a + b·x + c·x²"""

    scale = "ln(−ln(1 − q))"
    inverse_text = "1 − exp(−exp({}))"

    @staticmethod
    def transform(q: Floats) -> Floats:
        return np.log(-np.log1p(-q))

    @staticmethod
    def inverse(y: Floats) -> Floats:
        return -np.expm1(-np.exp(y))


class LinearGompertz(QuadraticGompertz):
    """ln(−ln(1 − q)) = a + b·x"""

    degree = 1
