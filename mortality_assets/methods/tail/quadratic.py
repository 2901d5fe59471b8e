"""A tail that is a parabola in q."""

from typing import Self

from mortality_assets.methods.curve import CurveLike
from mortality_assets.methods.tail.polynomial import PolynomialTail
from mortality_assets.model.arrays import Floats


class Quadratic(PolynomialTail):
    """q = a + b·x + c·x²"""

    scale = "q"
    inverse_text = "{}"

    @staticmethod
    def transform(q: Floats) -> Floats:
        return q

    @staticmethod
    def inverse(y: Floats) -> Floats:
        return y

    @classmethod
    def closing(cls, curve: CurveLike, last_age: int, final_age: int) -> Self:
        """The parabola with the curve's value and slope at ``last_age``, and 1 at the final age."""
        return cls.fit(
            curve,
            (0, last_age),
            keep_value=True,
            keep_slope=True,
            through=(final_age, 1.0),
            last_age=last_age,
        )
