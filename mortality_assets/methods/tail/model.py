"""What every tail model offers, and what makes a tail valid."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError
from mortality_assets.message import say
from mortality_assets.methods.curve import CurveLike, as_curve, probabilities_at
from mortality_assets.model.arrays import Floats
from mortality_assets.model.tables import PeriodTable
from mortality_assets.text import spans

#: Rounding noise of a model's arithmetic, far below any printed place.
_NOISE = 1e-9


@dataclass(frozen=True)
class TailModel(ABC):
    """A formula for q at old ages, with its parameters."""

    @abstractmethod
    def _rates(self, x: Floats) -> Floats: ...

    def working(self, age: int) -> str:
        """The formula at this age, with the figures filled in."""
        return say("{q:.10g}", q=self.rates(age))

    def parameters(self) -> dict[str, float]:
        """The parameters, under the names that study.toml gives them."""
        return {name: float(value) for name, value in vars(self).items()}

    def pole(self) -> float | None:
        """The age at which the formula divides by zero, if there is one."""
        return None

    def rates(self, ages: ArrayLike) -> Floats:
        """The formula as it stands. ``table`` also makes sure that the rates are valid."""
        with np.errstate(all="ignore"):
            return self._rates(np.asarray(ages, dtype=np.float64))

    def table(
        self, first_age: int, last_age: int, *, rising: bool = True, max_q: float | None = None
    ) -> PeriodTable:
        """The rates at these ages, held at ``max_q`` from the age that reaches it.

        A pole, a rate outside [0, 1] and, with ``rising``, a falling rate are errors.
        """
        if first_age > last_age:
            raise InputError(f"A tail cannot run from age {first_age} to {last_age}.")
        pole = self.pole()
        if pole is not None and first_age <= pole <= last_age:
            raise MethodError(
                f"The tail has a pole at age {pole:.1f}, before its last age {last_age}. "
                "Give other parameters, or fit them on a support."
            )
        ages = np.arange(first_age, last_age + 1)
        q = self.rates(ages)
        if max_q is not None:
            q = np.where(np.logical_or.accumulate(q >= max_q), max_q, q)
        _require_valid(ages, q, rising)
        return PeriodTable(np.where(q > 1 - _NOISE, 1.0, np.maximum(q, 0.0)), first_age)

    def squared_error(self, curve: CurveLike, support: tuple[int, int]) -> float:
        """Σ(model − curve)² over the curve's ages within the support."""
        observed = support_rates(curve, support, at_least=1)
        return float(np.sum((self.rates(observed.index) - observed.to_numpy()) ** 2))

    def closest_age(self, curve: CurveLike, within: tuple[int, int]) -> int:
        """The age at which model / curve is closest to 1."""
        observed = as_curve(curve).loc[within[0] : within[1]]
        observed = observed[observed > 0]
        distance = (self.rates(observed.index) / observed - 1).abs().dropna()
        if distance.empty:
            raise MethodError(
                f"The curve has no rate at ages {within[0]}–{within[1]} to compare the tail with. "
                "Search other ages, or give from_age."
            )
        return int(distance.idxmin())


def _require_valid(ages: ArrayLike, q: Floats, rising: bool) -> None:
    ages = np.asarray(ages)
    remedy = "Try other parameters, another support, a constraint or another model."
    outside = ~((q >= -_NOISE) & (q <= 1 + _NOISE))
    if outside.any():
        raise MethodError(
            f"The tail leaves [0, 1] at age {ages[outside][0]}, where it gives "
            f"q = {q[outside][0]:.6g}. {remedy}"
        )
    falling = np.flatnonzero(np.diff(q) < -_NOISE)
    if rising and len(falling):
        at = falling[0]
        raise MethodError(
            f"The tail falls at age {ages[at + 1]}, from q = {q[at]:.6g} to {q[at + 1]:.6g}. "
            f"{remedy}"
        )


def support_rates(curve: CurveLike, support: tuple[int, int], at_least: int) -> pd.Series:
    """The rates to fit on. Ages that the curve lacks are left out, if enough remain."""
    rates = as_curve(curve)
    observed = probabilities_at(rates, *support)
    if len(observed) < at_least:
        raise MethodError(
            f"The support {support[0]}–{support[1]} holds {len(observed)} rate(s), and the model "
            f"needs {at_least}. The curve covers ages {spans(rates.index)}: choose more of them."
        )
    return observed
