"""One credibility step: factors for ages or birth years, drawn towards 1 and their neighbours."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.display import Displayed


@dataclass(frozen=True, eq=False)
class CredibleFactors(Displayed):
    """Factors for consecutive ages or birth years, with the D and w they were estimated from."""

    name: str
    classes: Ints
    factors: Floats
    actual: Floats
    expected: Floats
    tau: float
    rho: float
    is_tau_estimated: bool = False

    @property
    def weights(self) -> Floats:
        """How far each factor follows its own class's D/w: τ²w / (1 + τ²w) where ρ = 0."""
        related = correlation(len(self.classes), self.rho)
        prior = self.tau**2 * (np.eye(len(self.classes)) if related is None else related)
        weighted = self.expected[:, None] * prior
        return np.diag(np.linalg.solve(np.eye(len(prior)) + weighted, weighted))

    def at(self, classes: ArrayLike) -> Floats:
        """The factors of any ages or birth years."""
        return extend(self.classes[0], self.factors, self.rho, classes)

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                self.name: self.classes,
                "factor": self.factors,
                "actual": self.actual,
                "expected": self.expected,
                "credibility": self.weights,
            }
        )


@dataclass(frozen=True, eq=False)
class RiskGroupFit(Displayed):
    """Each group's factors by age, which multiply the calibrated table."""

    groups: Mapping[Any, CredibleFactors]
    tau: float

    def to_frame(self) -> pd.DataFrame:
        frames = {group: factors.to_frame() for group, factors in self.groups.items()}
        return pd.concat(frames, names=["group", None]).reset_index("group").reset_index(drop=True)


def extend(first: int, factors: Floats, rho: float, classes: ArrayLike) -> Floats:
    """Beyond the data, the formula's factor fades from the nearest one to 1 as ρ^distance."""
    wanted = np.asarray(classes, dtype=np.int64) - first
    nearest = np.clip(wanted, 0, len(factors) - 1)
    faded = 1 + rho ** np.abs(wanted - nearest) * (factors[nearest] - 1)
    return np.where(wanted == nearest, factors[nearest], faded)


def check_prior(name: str, tau: float | None, rho: float) -> None:
    if tau is not None and not 0 <= tau <= 10:
        raise InputError(f"'tau_{name}' is {tau:g}. Give 0 to 10, or None to estimate it.")
    if not 0 <= rho <= 1:
        raise InputError(f"The correlation ρ is {rho:g}. Give a number from 0 to 1.")


def correlation(count: int, rho: float) -> Floats | None:
    """R_ij = ρ^|i − j|, or None for the identity."""
    steps = np.arange(count)
    return float(rho) ** np.abs(steps[:, None] - steps) if rho else None


def shrink(actual: Floats, expected: Floats, tau: float, related: Floats | None) -> Floats:
    """1 + τ²R (I + τ²WR)⁻¹ (D − w), which needs no inverse of τ, R or W, and is positive."""
    if related is None or tau == 0:
        return 1 + tau**2 * (actual - expected) / (1 + tau**2 * expected)
    prior = tau**2 * related
    system = np.eye(len(actual)) + expected[:, None] * prior
    return 1 + prior @ np.linalg.solve(system, actual - expected)


def estimate_tau(actual: Floats, expected: Floats) -> float:
    """Bühlmann-Straub's estimate for Poisson counts, over the classes that have data."""
    d, w = actual[expected > 0], expected[expected > 0]
    if len(w) < 2:
        return 0.0
    mean = d.sum() / w.sum()
    excess = w @ (d / w - mean) ** 2 - (len(w) - 1) * mean
    return math.sqrt(excess / (w.sum() - w @ w / w.sum())) if excess > 0 else 0.0
