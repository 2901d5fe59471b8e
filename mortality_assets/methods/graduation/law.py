"""What a law of mortality is, and how it says where to look for its parameters.

The search runs in coordinates of like size that are nearly independent, such as the logarithm of
the force at the oldest age instead of B. Its starting points come from the data.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from math import exp, inf
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError
from mortality_assets.message import Message, joined, say
from mortality_assets.model.arrays import Floats
from mortality_assets.text import spans

#: A term for childhood, and one for the accident hump, need ages below these to show.
CHILDHOOD_BELOW, HUMP_BELOW = 10, 30

_BOOLE_WEIGHTS = np.array([7, 32, 12, 32, 7])
_BOOLE_STEPS = np.arange(5) / 4


def boole(force: Callable[[Floats], Floats], ages: ArrayLike) -> Floats:
    """∫μ over the year from each age, by Boole's rule."""
    return force(np.asarray(ages, dtype=float)[..., None] + _BOOLE_STEPS) @ (_BOOLE_WEIGHTS / 90)


def boole_working(force: Callable[[Floats], Floats], age: int) -> Message:
    terms = zip(_BOOLE_WEIGHTS, force(age + _BOOLE_STEPS), strict=True)
    return "(" + joined((say("{w} × {mu:.8g}", w=w, mu=mu) for w, mu in terms), " + ") + ")/90"


class Law(ABC):
    """A formula for the rate at any age. A law is a frozen dataclass of its parameters."""

    #: Its name as a ``method``, of a graduation and of a tail.
    name: ClassVar[str]
    #: In plain text, and in the notation of Typst for the report.
    formula: ClassVar[str]
    typeset: ClassVar[str] = ""
    #: Whether it has a term for the first year of life.
    fits_infants: ClassVar[bool] = False

    @abstractmethod
    def integrated_force(self, x: Floats) -> Floats:
        """∫μ from x to x + 1, which is −ln(1 − q). Not validated."""

    @classmethod
    def search(cls, data: "Sketch") -> "Search":
        """Where a fit to these data looks for the parameters."""
        raise InputError(f"{cls.title()} cannot be fitted. Give its parameters.")

    @classmethod
    def title(cls, **terms: Any) -> str:
        """What an error calls it. ``terms`` are the further arguments of ``search``."""
        return f"The law '{cls.name}'"

    @classmethod
    def of(cls, parameters: Mapping[str, float]) -> Self:
        """The law with these ``parameters``."""
        cls._require(parameters, [field.name for field in fields(cls)])  # type: ignore[arg-type]
        return cls(**parameters)

    @classmethod
    def _require(cls, parameters: Mapping[str, float], names: Sequence[str]) -> None:
        if set(parameters) != set(names):
            raise InputError(
                f"The law '{cls.name}' has the parameters {', '.join(names)}, "
                f"not {', '.join(parameters) or 'none'}. Give exactly those."
            )

    @property
    def parameters(self) -> dict[str, float]:
        return {name: float(value) for name, value in vars(self).items()}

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

    def working(self, age: int, q: float) -> list[Message]:
        """The lines that lead from the parameters to the rate q at this age."""
        force = -np.log1p(-q)
        return [
            say("∫μ from {age} to {end} = {force:.8g}", age=age, end=age + 1, force=force),
            say("q = 1 − exp(−{force:.8g}) = {q:.8g}", force=force, q=q),
        ]


class Coordinate(NamedTuple):
    """``name`` is the parameter that reaches its limit when this coordinate does."""

    name: str
    start: float
    low: float = -inf
    high: float = inf


@dataclass(frozen=True)
class Search:
    law: Callable[[Floats], Law]
    coordinates: Sequence[Coordinate]
    #: Further starting points, each as its changes to the first.
    restarts: Sequence[dict[str, float]] = ()


@dataclass(frozen=True, eq=False)
class Sketch:
    """The ages with deaths, their ∫μ = −ln(1 − q), and the weight of each in ln μ."""

    ages: Floats
    force: Floats
    weights: Floats
    first_age: float
    last_age: float

    @property
    def floor(self) -> float:
        """A typical force where it is lowest, the scale for a constant term."""
        return float(np.quantile(self.force, 0.1))

    def line(self, x: Floats, from_age: float = 0) -> tuple[float, float]:
        """ln μ as a straight line in x: its value at 0, and its slope."""
        rows = self.ages >= min(from_age, self.ages[max(len(self.ages) - 3, 0)])
        root = np.sqrt(self.weights[rows])
        design = np.column_stack([root, root * x[rows]])
        level, slope = np.linalg.lstsq(design, root * np.log(self.force[rows]))[0]
        return float(level), float(slope)

    def ageing(self, level: str, growth: str, from_age: float = 0) -> list[Coordinate]:
        """An exponential term: its logarithm at the last age, and its growth over ten years."""
        at_last, slope = self.line((self.ages + 0.5 - self.last_age) / 10, from_age)
        return [Coordinate(level, at_last, -100, 30), Coordinate(growth, slope, -20, 20)]

    def exponential(self, at_last: float, slope: float) -> tuple[float, float]:
        """B and c of Bc^x, from the coordinates of ``ageing``."""
        return exp(at_last - slope * self.last_age / 10), exp(slope / 10)
