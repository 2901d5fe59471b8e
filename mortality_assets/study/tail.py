"""``[tail]``: the model that continues the curve to the final age."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from mortality_assets.study.base import Age, AgeRange, Method, Section

Coefficient = Annotated[float, Field(ge=-1e100, le=1e100)]
Probability = Annotated[float, Field(ge=0, le=1)]
Force = Annotated[float, Field(gt=0, le=100)]


class LogisticParameters(Section):
    alpha: Coefficient
    beta: Coefficient
    b: Coefficient
    c: Coefficient


class KannistoParameters(Section):
    alpha: Coefficient
    b: Coefficient


class LineParameters(Section):
    a: Coefficient
    b: Coefficient


class ParabolaParameters(LineParameters):
    c: Coefficient


class BlendParameters(Section):
    start_force: Force


class CapParameters(Section):
    q: Probability


class Point(Section):
    age: Age
    q: Probability


class Tail(Method):
    """What every model takes."""

    method: Any
    from_age: Age | Literal["closest"] | None = None
    #: Where "closest" looks; by default from the first age of the support.
    search_ages: AgeRange | None = None
    parameters: Any = None
    max_q: Annotated[float, Field(gt=0, le=1)] | None = None
    #: Whether the final age gets q = 1; by default for death, unless the rate is held constant.
    close: bool | None = None

    #: Keys that steer a fit, and so contradict given parameters.
    fit_keys: ClassVar[tuple[str, ...]] = ()

    @field_validator("from_age", mode="before")
    @classmethod
    def _age_or_closest(cls, value: Any) -> Any:
        if value not in (None, "closest") and type(value) is not int:
            raise ValueError('give a whole age, or "closest"')
        return value

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if self.parameters is not None:
            for key in self.fit_keys:
                if getattr(self, key):
                    raise ValueError(
                        f"'{key}' steers a fit, but 'parameters' are given. Remove one of them"
                    )
            if self.from_age is None:
                raise ValueError('given parameters need from_age: an age, or "closest"')
        if self.search_ages and self.from_age != "closest":
            raise ValueError("'search_ages' applies to from_age = \"closest\" only. Remove it")
        return self


class SupportedTail(Tail):
    """A model that is fitted on the support, unless its parameters are given."""

    support: AgeRange | None = None

    fit_keys: ClassVar[tuple[str, ...]] = ("support",)


class ConstrainedTail(SupportedTail):
    keep_value: bool = False
    keep_slope: bool = False
    through: Point | None = None

    fit_keys = ("support", "keep_value", "keep_slope", "through")


class LogisticTail(SupportedTail):
    formula = "q = 1 − exp(−(β·e^(bx) / (1 + α·e^(bx)) + c))"

    method: Literal["logistic"]
    parameters: LogisticParameters | None = None


class KannistoTail(SupportedTail):
    formula = "q = 1 − exp(−α·e^(bx) / (1 + α·e^(bx)))"

    method: Literal["kannisto"]
    parameters: KannistoParameters | None = None


class GompertzTail(ConstrainedTail):
    formula = "ln(−ln(1 − q)) = a + b·x"

    method: Literal["gompertz"]
    parameters: LineParameters | None = None


class QuadraticGompertzTail(ConstrainedTail):
    formula = "ln(−ln(1 − q)) = a + b·x + c·x²"

    method: Literal["quadratic-gompertz"]
    parameters: ParabolaParameters | None = None


class DestatisTail(ConstrainedTail):
    formula = "ln(1 − q) = a + b·x + c·x², through a given point"

    method: Literal["destatis"]
    parameters: ParabolaParameters | None = None


class LogQuadraticTail(ConstrainedTail):
    formula = "ln q = a + b·x + c·x²"

    method: Literal["log-quadratic"]
    parameters: ParabolaParameters | None = None


class QuadraticTail(Tail):
    formula = "q = a + b·x + c·x², with the curve's last value and slope, and 1 at the final age"

    method: Literal["quadratic"]
    parameters: ParabolaParameters | None = None

    @model_validator(mode="after")
    def _has_a_join(self) -> Self:
        if self.from_age == "closest" and self.parameters is None:
            raise ValueError("this model starts from the curve's value, so give from_age as an age")
        return self


class PowerBlendTail(Tail):
    formula = (
        "q = 1 − exp(−∫μ) by Boole's rule, μ = w·start_force + (1 − w)·end_force, "
        "w = ((end_age − x) / (end_age − from_age))^power"
    )

    method: Literal["power-blend"]
    from_age: Age = 100
    parameters: BlendParameters | None = None
    end_age: Age = 120
    end_force: Force = 1.0
    power: float = Field(1.25, gt=0, le=100)


class CapTail(Tail):
    formula = "q is held constant"

    method: Literal["cap"]
    parameters: CapParameters | None = None

    @model_validator(mode="before")
    @classmethod
    def _rate_is_a_parameter(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and "q" in keys:
            raise ValueError(
                "give the rate to hold as parameters = { q = 0.45 }. To hold another model from "
                "the age at which it reaches a rate, give that model max_q"
            )
        return keys

    @model_validator(mode="after")
    def _has_a_level(self) -> Self:
        if self.from_age == "closest" and self.parameters is None:
            raise ValueError('"closest" needs the rate to hold: parameters = { q = 0.45 }')
        return self


TailSettings = Annotated[
    LogisticTail
    | KannistoTail
    | GompertzTail
    | QuadraticGompertzTail
    | DestatisTail
    | LogQuadraticTail
    | QuadraticTail
    | PowerBlendTail
    | CapTail,
    Field(discriminator="method"),
]
