"""What the tails share that are a line or a parabola in a transform of q."""

from typing import ClassVar

from mortality_assets.message import say
from mortality_assets.methods.tail.polynomial import PolynomialTail
from mortality_assets.model.partition import Sex
from mortality_assets.study.base import Age, Section
from mortality_assets.study.keys import Probability
from mortality_assets.study.tail import Coefficient, Curve, Parameters, SupportedTail


class LineParameters(Section):
    a: Coefficient
    b: Coefficient


class ParabolaParameters(LineParameters):
    c: Coefficient


class Point(Section):
    age: Age
    q: Probability


class ConstrainedTail(SupportedTail):
    polynomial: ClassVar[type[PolynomialTail]]
    fit_keys = ("support", "keep_value", "keep_slope", "through")

    parameters: ParabolaParameters | None = None
    #: Whether the model keeps the curve's rate at the age before the tail.
    keep_value: bool = False
    #: Whether it keeps the curve's last first difference there, on the model's scale.
    keep_slope: bool = False
    #: A point that the model passes through, such as ``{ age = 120, q = 0.8 }``.
    through: Point | None = None

    def point(self, sex: Sex) -> tuple[int, float] | None:
        """The point (age, q) that the fit is led through."""
        return (self.through.age, self.through.q) if self.through else None

    def fit(self, curve: Curve) -> Parameters:
        return self.polynomial.fit(
            curve.q,
            curve.support,
            keep_value=self.keep_value,
            keep_slope=self.keep_slope,
            through=self.point(curve.sex),
            last_age=curve.last_age,
        ).parameters()

    def model(self, parameters: Parameters) -> PolynomialTail:
        return self.polynomial(**parameters)

    def conditions(self, sex: Sex) -> list[str]:
        lines: list[str] = [say("The fit keeps the curve's last value.")] * self.keep_value
        lines += [say("The fit keeps the curve's last slope.")] * self.keep_slope
        if point := self.point(sex):
            lines.append(
                say("The fit passes through q = {q:g} at age {x}.", x=point[0], q=point[1])
            )
        return lines
