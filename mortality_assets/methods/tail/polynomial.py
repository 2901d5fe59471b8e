"""Tails that are a straight line or a parabola in a transform of q, with optional constraints."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd
import scipy
from numpy.polynomial import Polynomial

from mortality_assets.errors import InputError, MethodError
from mortality_assets.message import Message, say
from mortality_assets.methods.curve import CurveLike, as_curve, probabilities_at
from mortality_assets.methods.graduation.working import signed
from mortality_assets.methods.tail.model import TailModel, support_rates
from mortality_assets.model.arrays import Floats
from mortality_assets.text import spans


@dataclass(frozen=True)
class PolynomialTail(TailModel):
    """transform(q) = a + b·x + c·x²"""

    a: float
    b: float
    c: float = 0.0

    degree: ClassVar[int] = 2
    #: The transform and its inverse, as text.
    scale: ClassVar[str]
    inverse_text: ClassVar[str]

    @staticmethod
    @abstractmethod
    def transform(q: Floats) -> Floats: ...

    @staticmethod
    @abstractmethod
    def inverse(y: Floats) -> Floats: ...

    def _rates(self, x: Floats) -> Floats:
        return self.inverse(self.a + x * (self.b + x * self.c))

    def parameters(self) -> dict[str, float]:
        return dict(list(super().parameters().items())[: self.degree + 1])

    def working(self, age: int) -> Message:
        terms = say("{a:.10g} {b} × {age}", a=self.a, b=signed(self.b), age=age)
        if self.c:
            terms += say(" {c} × {age}²", c=signed(self.c), age=age)
        before, _, after = self.inverse_text.partition("{}")
        return before + terms + after

    @classmethod
    def fit(
        cls,
        curve: CurveLike,
        support: tuple[int, int],
        *,
        keep_value: bool = False,
        keep_slope: bool = False,
        through: tuple[int, float] | None = None,
        last_age: int | None = None,
    ) -> Self:
        """Least squares on the transformed rates, subject to the constraints.

        The curve's value and slope (its last first difference, transformed) can be kept at
        ``last_age``, by default the last age of the support. ``through`` is a point (age, q).
        """
        rates, size = as_curve(curve), cls.degree + 1
        free = size - keep_value - keep_slope - (through is not None)
        if free < 0:
            raise InputError(
                f"A model with {size} parameters cannot meet {size - free} constraints. Drop one."
            )
        observed = support_rates(rates, support, at_least=size if free else 1)
        origin = int(observed.index[-1]) if last_age is None else last_age
        rows, values = cls._constraints(rates, origin, keep_value, keep_slope, through)
        coefficients = np.linalg.lstsq(rows, values)[0]
        if free:
            directions = scipy.linalg.null_space(rows) if len(rows) else np.eye(size)
            design = np.vander(observed.index.to_numpy(float) - origin, size, increasing=True)
            rest = cls._transformed(observed) - design @ coefficients
            coefficients += directions @ np.linalg.lstsq(design @ directions, rest)[0]
        in_age = Polynomial(coefficients)(Polynomial([-origin, 1])).coef
        return cls(*map(float, np.pad(in_age, (0, size - len(in_age)))))

    @classmethod
    def _constraints(
        cls,
        rates: pd.Series,
        origin: int,
        keep_value: bool,
        keep_slope: bool,
        through: tuple[int, float] | None,
    ) -> tuple[Floats, Floats]:
        """Linear equations for the coefficients of the polynomial in age − origin."""
        rows, values = [], []
        if keep_value or keep_slope:
            last = probabilities_at(rates, origin - keep_slope, origin)
            if len(last) <= keep_slope:
                raise MethodError(
                    f"The tail is to continue the curve from age {origin}, but the curve covers "
                    f"only {spans(rates.index)}. Let the tail start earlier."
                )
            y = cls._transformed(last)
            if keep_value:
                rows.append([1, 0, 0])
                values.append(y[-1])
            if keep_slope:
                rows.append([0, 1, 0])
                values.append(y[-1] - y[0])
        if through is not None:
            age, q = through
            with np.errstate(all="ignore"):
                target = cls.transform(np.array([q], dtype=np.float64))[0]
            if age <= origin or not (0 <= q <= 1 and np.isfinite(target)):
                raise InputError(
                    f"The tail cannot be led through q = {q} at age {age}. "
                    f"Give an age above {origin}, and a probability for which {cls.scale} exists."
                )
            rows.append([1, age - origin, (age - origin) ** 2])
            values.append(target)
        return np.array(rows, float).reshape(-1, 3)[:, : cls.degree + 1], np.array(values, float)

    @classmethod
    def _transformed(cls, rates: pd.Series) -> Floats:
        with np.errstate(divide="ignore"):
            y = cls.transform(rates.to_numpy(np.float64))
        if not np.isfinite(y).all():
            raise MethodError(
                f"The rate at age {spans(rates.index[~np.isfinite(y)])} is 0 or 1, where "
                f"{cls.scale} does not exist. Graduate the rates first, leave that age out, "
                "or choose another model."
            )
        return y
