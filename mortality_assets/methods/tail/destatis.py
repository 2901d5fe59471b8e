"""The tail of the German Federal Statistical Office."""

import numpy as np

from mortality_assets.methods.tail.polynomial import PolynomialTail
from mortality_assets.model.arrays import Floats

#: The points (age, q) through which the Federal Statistical Office leads its tail.
DESTATIS_POINTS = {"male": (112, 0.623), "female": (112, 0.595)}
DESTATIS_SUPPORT = (76, 92)


class Destatis(PolynomialTail):
    """ln(1 − q) = a + b·x + c·x², usually led through one of ``DESTATIS_POINTS``."""

    scale = "ln(1 − q)"
    inverse_text = "1 − exp({})"

    @staticmethod
    def transform(q: Floats) -> Floats:
        return np.log1p(-q)

    @staticmethod
    def inverse(y: Floats) -> Floats:
        return -np.expm1(y)
