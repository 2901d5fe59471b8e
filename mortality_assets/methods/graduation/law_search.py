"""Where to look for each law's parameters.

The search runs in coordinates of like size that are nearly independent, such as the logarithm of
the force at the oldest age instead of B. Its starting points come from the data.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import exp, inf, log
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from mortality_assets.methods.graduation import laws
from mortality_assets.model.arrays import Floats

#: Heligman-Pollard's childhood term and accident hump need ages below these to show.
CHILDHOOD_BELOW, HUMP_BELOW = 10, 30


class Coordinate(NamedTuple):
    """``name`` is the parameter that reaches its limit when this coordinate does."""

    name: str
    start: float
    low: float = -inf
    high: float = inf


@dataclass(frozen=True)
class Search:
    law: Callable[[Floats], laws.Law]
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


def de_moivre(data: Sketch) -> Search:
    """The coordinate is ln q at the last age."""
    start = min(log(np.average(data.force, weights=data.weights)), -0.1)
    return Search(
        lambda p: laws.DeMoivre(data.last_age + exp(-p[0])), [Coordinate("omega", start, -40, 0)]
    )


def gompertz(data: Sketch) -> Search:
    return Search(lambda p: laws.Gompertz(*data.exponential(*p)), data.ageing("B", "c"))


def makeham(data: Sketch) -> Search:
    floor = data.floor
    return Search(
        lambda p: laws.Makeham(floor * p[0], *data.exponential(*p[1:])),
        [Coordinate("A", 0.5, 0), *data.ageing("B", "c", from_age=40)],
    )


def weibull(data: Sketch) -> Search:
    last = data.last_age + 0.5
    at_last, power = data.line(np.log((data.ages + 0.5) / last))
    # From age 0 the integral of x^n exists only for n > −1.
    lowest = -0.999 if data.first_age == 0 else -50
    return Search(
        lambda p: laws.Weibull(exp(p[0] - p[1] * log(last)), p[1]),
        [Coordinate("k", at_last, -100, 30), Coordinate("n", power, lowest, 100)],
    )


def perks(data: Sketch) -> Search:
    """The last coordinate is Dc^x at the last age."""
    floor = data.floor

    def law(p: Floats) -> laws.Law:
        scale, growth = data.exponential(p[1], p[2])
        return laws.Perks(floor * p[0], scale * (1 + p[3]), growth, p[3] / growth**data.last_age)

    coordinates = [*makeham(data).coordinates, Coordinate("D", 0.1, 0, 1e6)]
    return Search(law, coordinates, [{"D": 3.0}])


def heligman_pollard(data: Sketch) -> Search:
    """The limits keep each term to its own stage of life. A term without data is left out."""
    coordinates = data.ageing("G", "H", from_age=45)
    restarts: list[dict[str, float]] = []
    if data.first_age < CHILDHOOD_BELOW:
        coordinates += [
            Coordinate("A", log(min(data.floor, 0.1)), log(1e-12), log(0.9)),
            Coordinate("B", log(0.02), log(1e-6), 0),
            Coordinate("C", log(0.11), log(1e-3), 0),
        ]
    if data.first_age < HUMP_BELOW:
        coordinates += [
            Coordinate("D", log(data.floor), log(1e-12), 0),
            Coordinate("E", log(10), log(0.1), log(200)),
            Coordinate("F", log(21), log(10), log(60)),
        ]
        restarts = [{"E": log(2), "F": log(35)}]

    def law(p: Floats) -> laws.Law:
        values = dict.fromkeys("ABCDEF", 0.0)
        values |= {c.name: exp(value) for c, value in zip(coordinates[2:], p[2:], strict=True)}
        values["G"], values["H"] = data.exponential(p[0], p[1])
        return laws.HeligmanPollard(**values)

    return Search(law, coordinates, restarts)


def gompertz_makeham(data: Sketch, r: int, s: int) -> Search:
    """The coordinates are Chebyshev coefficients over the fitted ages, not over 20 to 120."""
    domain = (data.first_age, data.last_age + 1)
    scale = data.floor if s else float(np.average(data.force, weights=data.weights))
    to_a, to_b = _change_of_domain(r, domain), _change_of_domain(s, domain)
    line = data.line(np.interp(data.ages + 0.5, domain, (-1, 1)), from_age=40 if r else 0)
    a = [0.5 if s else 1.0] + [0.0] * r
    b = [*line] + [0.0] * s
    return Search(
        lambda p: laws.GompertzMakeham((to_a @ p[:r] * scale).tolist(), (to_b @ p[r:]).tolist()),
        [Coordinate(f"a{i}", a[i]) for i in range(r)]
        + [Coordinate(f"b{j}", b[j]) for j in range(s)],
        [{"a0": 0.0}] if r and s else [],
    )


def _change_of_domain(count: int, domain: tuple[float, float]) -> Floats:
    matrix = np.zeros((count, count))
    for degree in range(count):
        converted = Chebyshev.basis(degree, domain).convert(domain=(20, 120))
        matrix[: degree + 1, degree] = converted.coef
    return matrix


SEARCHES: dict[str, Callable[[Sketch], Search]] = {
    "de-moivre": de_moivre,
    "gompertz": gompertz,
    "makeham": makeham,
    "weibull": weibull,
    "perks": perks,
    "heligman-pollard": heligman_pollard,
}
