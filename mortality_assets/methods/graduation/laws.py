"""Laws of mortality with given parameters. ``fit_law`` finds the parameters."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np
import scipy
from numpy.polynomial.chebyshev import chebval
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError, suggestion
from mortality_assets.model.arrays import Floats
from mortality_assets.text import spans

_BOOLE_WEIGHTS = np.array([7, 32, 12, 32, 7]) / 90
_BOOLE_STEPS = np.arange(5) / 4


def boole(force: Callable[[Floats], Floats], ages: ArrayLike) -> Floats:
    """∫μ over the year from each age, by Boole's rule."""
    return force(np.asarray(ages, dtype=float)[..., None] + _BOOLE_STEPS) @ _BOOLE_WEIGHTS


class Law(ABC):
    """A formula for the rate at any age."""

    @property
    def parameters(self) -> dict[str, float]:
        return {name: float(value) for name, value in vars(self).items()}

    @abstractmethod
    def integrated_force(self, x: Floats) -> Floats:
        """∫μ from x to x + 1, which is −ln(1 − q). Not validated."""

    def rates(self, ages: ArrayLike) -> Floats:
        """q at these ages. An age where the law gives no probability is an error."""
        x = np.asarray(ages, dtype=float)
        if not np.all((x >= 0) & np.isfinite(x)):
            raise InputError("The ages must be finite and not negative.")
        with np.errstate(all="ignore"):
            q = -np.expm1(-self.integrated_force(x))
        if not np.all(q >= 0):
            raise MethodError(
                f"The law's rate is negative or undefined at age {spans(x[~(q >= 0)])}. "
                "Leave out those ages, or use other parameters or another law."
            )
        return q


@dataclass(frozen=True)
class DeMoivre(Law):
    """μ = 1/(ω − x). Nobody survives to ω."""

    omega: float

    def force(self, x: ArrayLike) -> Floats:
        return 1 / (self.omega - np.asarray(x, dtype=float))

    def integrated_force(self, x: Floats) -> Floats:
        return -np.log1p(-1 / np.maximum(self.omega - x, 1))


@dataclass(frozen=True)
class Gompertz(Law):
    """μ = Bc^x."""

    B: float
    c: float

    def force(self, x: ArrayLike) -> Floats:
        return self.B * self.c ** np.asarray(x, dtype=float)

    def integrated_force(self, x: Floats) -> Floats:
        return self.force(x) * float(scipy.special.exprel(np.log(self.c)))


@dataclass(frozen=True)
class Makeham(Law):
    """μ = A + Bc^x."""

    A: float
    B: float
    c: float

    def force(self, x: ArrayLike) -> Floats:
        return self.A + Gompertz(self.B, self.c).force(x)

    def integrated_force(self, x: Floats) -> Floats:
        return self.A + Gompertz(self.B, self.c).integrated_force(x)


@dataclass(frozen=True)
class Weibull(Law):
    """μ = kx^n."""

    k: float
    n: float

    def force(self, x: ArrayLike) -> Floats:
        return self.k * np.asarray(x, dtype=float) ** self.n

    def integrated_force(self, x: Floats) -> Floats:
        power = self.n + 1
        if power == 0:
            return self.k * np.log1p(1 / x)
        return self.k * ((x + 1) ** power - x**power) / power


@dataclass(frozen=True)
class Perks(Law):
    """μ = (A + Bc^x)/(1 + Dc^x)."""

    A: float
    B: float
    c: float
    D: float

    def force(self, x: ArrayLike) -> Floats:
        growth = self.c ** np.asarray(x, dtype=float)
        return (self.A + self.B * growth) / (1 + self.D * growth)

    def integrated_force(self, x: Floats) -> Floats:
        # A + (B/D − A) ln((1 + Dc^(x+1))/(1 + Dc^x)) / ln c, written to hold at D = 0 and c = 1.
        damped = self.c**x / (1 + self.D * self.c**x)
        rise = self.D * damped * (self.c - 1)
        mean = damped * scipy.special.exprel(np.log(self.c)) / scipy.special.exprel(np.log1p(rise))
        return np.asarray(self.A + (self.B - self.A * self.D) * mean)


@dataclass(frozen=True)
class HeligmanPollard(Law):
    """q/(1 − q) = A^((x + B)^C) + D exp(−E(ln x − ln F)²) + GH^x.

    The terms are childhood, the accident hump and ageing. A = 0 or D = 0 leaves one out.
    """

    A: float
    B: float
    C: float
    D: float
    E: float
    F: float
    G: float
    H: float

    def integrated_force(self, x: Floats) -> Floats:
        odds = self.G * self.H**x
        if self.A:
            odds = odds + self.A ** ((x + self.B) ** self.C)
        if self.D:
            with np.errstate(divide="ignore"):
                odds = odds + self.D * np.exp(-self.E * np.log(x / self.F) ** 2)
        return np.log1p(odds)


@dataclass(frozen=True)
class GompertzMakeham(Law):
    """GM(r,s): μ = Σ a_i T_i(t) + exp Σ b_j T_j(t), with Chebyshev's T and t = (x − 70)/50."""

    a: Sequence[float]
    b: Sequence[float]

    def __post_init__(self) -> None:
        vars(self).update(a=tuple(map(float, self.a)), b=tuple(map(float, self.b)))

    @property
    def parameters(self) -> dict[str, float]:
        terms = {"a": self.a, "b": self.b}
        return {f"{name}{i}": value for name in terms for i, value in enumerate(terms[name])}

    def force(self, x: ArrayLike) -> Floats:
        t = (np.asarray(x, dtype=float) - 70) / 50
        polynomial = chebval(t, self.a or [0.0])
        return np.asarray(polynomial + np.exp(chebval(t, self.b)) if self.b else polynomial)

    def integrated_force(self, x: Floats) -> Floats:
        return boole(self.force, x)


LAWS: dict[str, type[Law]] = {
    "de-moivre": DeMoivre,
    "gompertz": Gompertz,
    "makeham": Makeham,
    "weibull": Weibull,
    "perks": Perks,
    "heligman-pollard": HeligmanPollard,
    "gm": GompertzMakeham,
}


def law_named(name: str, parameters: Mapping[str, float]) -> Law:
    """A law from its name and its ``parameters``. Those of "gm" are a0, a1, … and b0, b1, …."""
    if name not in LAWS:
        raise InputError(f"There is no law {name!r}. {suggestion(name, LAWS)}")
    if name == "gm":
        a, b = ([f"{c}{i}" for i in range(sum(k[:1] == c for k in parameters))] for c in "ab")
        _require(name, parameters, (a + b) or ["b0", "b1"])
        return GompertzMakeham([parameters[key] for key in a], [parameters[key] for key in b])
    _require(name, parameters, [field.name for field in fields(LAWS[name])])  # type: ignore[arg-type]
    return LAWS[name](**parameters)


def _require(law: str, parameters: Mapping[str, float], names: Sequence[str]) -> None:
    if set(parameters) != set(names):
        raise InputError(
            f"The law '{law}' has the parameters {', '.join(names)}, "
            f"not {', '.join(parameters) or 'none'}. Give exactly those."
        )
