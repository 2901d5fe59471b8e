"""GM(r,s), the British family of Gompertz-Makeham laws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.polynomial.chebyshev import Chebyshev, chebval
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.message import Message, say
from mortality_assets.methods.graduation.law import (
    Coordinate,
    Law,
    Search,
    Sketch,
    boole,
    boole_working,
)
from mortality_assets.model.arrays import Floats

MAX_TERMS = 8


@dataclass(frozen=True)
class GompertzMakeham(Law):
    a: Sequence[float]
    b: Sequence[float]

    name = "gm"
    formula = say(
        "μ = Σ_{{i<r}} a_i T_i(t) + exp Σ_{{j<s}} b_j T_j(t), with Chebyshev polynomials T and "
        "t = (x − 70)/50; q = 1 − exp(−∫μ), by Boole's rule"
    )
    typeset = "mu_x = sum_(i<r) a_i T_i (t) + exp sum_(j<s) b_j T_j (t), quad t = (x - 70) / 50"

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

    @classmethod
    def title(cls, **terms: Any) -> str:
        return "GM({r},{s})".format(**terms)

    @classmethod
    def of(cls, parameters: Mapping[str, float]) -> Self:
        a, b = ([f"{c}{i}" for i in range(sum(k[:1] == c for k in parameters))] for c in "ab")
        cls._require(parameters, (a + b) or ["b0", "b1"])
        return cls([parameters[key] for key in a], [parameters[key] for key in b])

    @classmethod
    def search(cls, data: Sketch, r: int = 1, s: int = 3) -> Search:
        """The coordinates are Chebyshev coefficients over the fitted ages, not over 20 to 120."""
        terms = range(MAX_TERMS + 1)
        if r not in terms or s not in terms or r + s == 0 or (r > 0 and s == 1):
            raise InputError(
                f"GM({r},{s}) cannot be fitted. Give r and s from 0 to {MAX_TERMS}, not both 0, "
                "and not s = 1 with r > 0, which has two constants."
            )
        domain = (data.first_age, data.last_age + 1)
        scale = data.floor if s else float(np.average(data.force, weights=data.weights))
        to_a, to_b = _change_of_domain(r, domain), _change_of_domain(s, domain)
        line = data.line(np.interp(data.ages + 0.5, domain, (-1, 1)), from_age=40 if r else 0)
        a = [0.5 if s else 1.0] + [0.0] * r
        b = [*line] + [0.0] * s
        return Search(
            lambda p: cls((to_a @ p[:r] * scale).tolist(), (to_b @ p[r:]).tolist()),
            [Coordinate(f"a{i}", a[i]) for i in range(r)]
            + [Coordinate(f"b{j}", b[j]) for j in range(s)],
            [{"a0": 0.0}] if r and s else [],
        )

    def working(self, age: int, q: float) -> list[Message]:
        rule = say("By Boole's rule, ∫μ = {terms}", terms=boole_working(self.force, age))
        return [rule, *super().working(age, q)]


def _change_of_domain(count: int, domain: tuple[float, float]) -> Floats:
    matrix = np.zeros((count, count))
    for degree in range(count):
        converted = Chebyshev.basis(degree, domain).convert(domain=(20, 120))
        matrix[: degree + 1, degree] = converted.coef
    return matrix
