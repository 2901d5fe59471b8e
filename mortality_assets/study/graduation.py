"""``[graduation]``. ``[population]`` and ``[candidates]`` take the same keys."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from mortality_assets.model.partition import LAST_YEAR, MAX_AGE
from mortality_assets.study.base import AgeRange, Method, Section

Order = Annotated[int, Field(ge=1, le=6)]
Smoothing = Annotated[float, Field(gt=0, le=1e20)]
Label = Annotated[str, Field(min_length=1, max_length=200)]
AgeWeights = Annotated[
    tuple[Annotated[float, Field(ge=0, le=1e18)], ...], Field(min_length=1, max_length=MAX_AGE + 1)
]
AverageWeights = Annotated[
    tuple[Annotated[float, Field(ge=-100, le=100)], ...],
    Field(min_length=1, max_length=MAX_AGE + 1),
]


class Groups(Section):
    """Two values of a column, to be graduated on their own beside the aggregate."""

    column: Label
    #: The group whose rates must not lie above the aggregate's, such as non-smokers.
    lighter: Label
    #: The group whose rates must not lie below it, such as smokers.
    heavier: Label

    @model_validator(mode="after")
    def _are_two(self) -> Self:
        if self.lighter == self.heavier:
            raise ValueError("'lighter' and 'heavier' are the same group. Name two groups")
        return self


class GraduationMethod(Method):
    """The keys of every method."""

    #: Left out: from the first to the last age with data, but for a population's age 0.
    ages: AgeRange | None = None
    #: For the present value that the diagnostics report. It changes no rate.
    reference_interest: float = Field(default=0.02, ge=-0.5, lt=1)
    groups: Groups | None = None


class NoGraduation(GraduationMethod):
    formula: ClassVar[str] = "q = q_raw"

    method: Literal["none"] = "none"


class WhittakerHenderson(GraduationMethod):
    formula: ClassVar[str] = (
        "q minimises Σ w(q_raw − q)² + g Σ(Δ^m q)² with Σw = 1, so q = (W + g KᵀK)⁻¹ W q_raw"
    )

    method: Literal["whittaker-henderson"] = "whittaker-henderson"
    order: Order = 3
    smoothing: float = Field(default=0.5, ge=0, le=1e15)
    weights: Literal["exposure", "equal"] | AgeWeights = "exposure"

    @model_validator(mode="after")
    def _one_weight_an_age(self) -> Self:
        if isinstance(self.weights, str):
            return self
        if self.ages is None:
            raise ValueError("given 'weights' need 'ages', to say which ages they belong to")
        count = self.ages[1] - self.ages[0] + 1
        if len(self.weights) != count:
            raise ValueError(
                f"'weights' has {len(self.weights)} values. Give one for each of the {count} ages"
            )
        return self


class PenalisedLikelihood(GraduationMethod):
    formula: ClassVar[str] = (
        "ln μ minimises the Poisson deviance of d against Eμ + λ Σ(Δ^m ln μ)²; q = 1 − exp(−μ)"
    )

    method: Literal["penalised-likelihood"] = "penalised-likelihood"
    order: Order = 2
    #: λ. Left out: chosen by marginal likelihood.
    smoothing: Smoothing | None = None
    #: A second dimension, with its own order and λ.
    by: Literal["year", "policy_year", "duration"] | None = None
    year_order: Order = 2
    year_smoothing: Smoothing | None = None
    #: The year of the surface that becomes the curve.
    at: Literal["pooled", "middle", "last"] | Annotated[int, Field(ge=0, le=LAST_YEAR)] = "pooled"

    @model_validator(mode="after")
    def _second_dimension_is_named(self) -> Self:
        if self.by is None and (self.year_order, self.year_smoothing, self.at) != (
            2,
            None,
            "pooled",
        ):
            raise ValueError(
                "'year_order', 'year_smoothing' and 'at' need a second dimension. "
                'Add by = "year" or by = "policy_year"'
            )
        if self.at == "middle" and self.by != "year":
            raise ValueError(
                'at = "middle" is the middle of the period. Give a policy year or "last"'
            )
        return self


class MovingAverage(GraduationMethod):
    formula: ClassVar[str] = "q_x = Σ a_k q_raw(x + k) with Σ a_k = 1"

    method: Literal["moving-average"] = "moving-average"
    weights: Literal["plain", "spencer"] | AverageWeights = "plain"
    #: How many ages a plain average spans. Left out: 5.
    window: int | None = Field(default=None, ge=1, le=MAX_AGE + 1)

    @model_validator(mode="after")
    def _has_a_centre(self) -> Self:
        if self.window and self.weights != "plain":
            raise ValueError("only plain weights take a 'window'. Remove one of the two keys")
        count = (self.window or 1) if isinstance(self.weights, str) else len(self.weights)
        if count % 2 == 0:
            raise ValueError(f"an average over {count} ages has no centre. Use an odd number")
        return self


class Spline(GraduationMethod):
    formula: ClassVar[str] = (
        "q is the cubic spline with the least ∫q″² among those with Σ((q − q_raw)/v)² ≤ A, "
        "where v = √(q_raw/l)"
    )

    method: Literal["spline"] = "spline"
    #: A. Left out: the number of ages with data.
    bound: float | None = Field(default=None, ge=0, le=1e15)


class LawSettings(GraduationMethod):
    """The keys of every law."""

    fit: Literal["likelihood", "least-squares"] = "likelihood"
    #: For least squares. Left out: "binomial".
    weights: Literal["equal", "poisson", "binomial", "relative"] | None = None
    #: Given parameters take the place of a fit.
    parameters: Annotated[dict[str, float], Field(max_length=16)] | None = None
    #: The ages that get the law's rates, if more than the fitted ones.
    extend_to: AgeRange | None = None

    @model_validator(mode="before")
    @classmethod
    def _weights_imply_least_squares(cls, keys: Any) -> Any:
        has_weights = isinstance(keys, dict) and keys.get("weights")
        return {"fit": "least-squares"} | keys if has_weights else keys

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.parameters is not None and (self.weights or self.fit != "likelihood"):
            raise ValueError(
                "given 'parameters' are not fitted. Remove them, or 'fit' and 'weights'"
            )
        if self.weights and self.fit != "least-squares":
            raise ValueError("'weights' belong to least squares. Remove them, or 'fit'")
        wide, narrow = self.extend_to, self.ages
        if wide and narrow and (wide[0] > narrow[0] or wide[1] < narrow[1]):
            raise ValueError("'extend_to' leaves out some of 'ages'. Widen it")
        return self


_FROM_FORCE = "; q = 1 − exp(−∫μ)"


class DeMoivreLaw(LawSettings):
    formula: ClassVar[str] = "μ = 1/(ω − x)" + _FROM_FORCE

    method: Literal["de-moivre"] = "de-moivre"


class GompertzLaw(LawSettings):
    formula: ClassVar[str] = "μ = Bc^x" + _FROM_FORCE

    method: Literal["gompertz"] = "gompertz"


class MakehamLaw(LawSettings):
    formula: ClassVar[str] = "μ = A + Bc^x" + _FROM_FORCE

    method: Literal["makeham"] = "makeham"


class WeibullLaw(LawSettings):
    formula: ClassVar[str] = "μ = kx^n" + _FROM_FORCE

    method: Literal["weibull"] = "weibull"


class PerksLaw(LawSettings):
    formula: ClassVar[str] = "μ = (A + Bc^x)/(1 + Dc^x)" + _FROM_FORCE

    method: Literal["perks"] = "perks"


class HeligmanPollardLaw(LawSettings):
    formula: ClassVar[str] = "q/(1 − q) = A^((x + B)^C) + D exp(−E(ln x − ln F)²) + GH^x"

    method: Literal["heligman-pollard"] = "heligman-pollard"


class GompertzMakehamLaw(LawSettings):
    formula: ClassVar[str] = (
        "μ = Σ_{i<r} a_i T_i(t) + exp Σ_{j<s} b_j T_j(t), with Chebyshev polynomials T and "
        f"t = (x − 70)/50{_FROM_FORCE}, by Boole's rule"
    )

    method: Literal["gm"] = "gm"
    r: int = Field(default=1, ge=0, le=8)
    s: int = Field(default=3, ge=0, le=8)

    @model_validator(mode="after")
    def _parameters_match(self) -> Self:
        names = [f"a{i}" for i in range(self.r)] + [f"b{j}" for j in range(self.s)]
        if self.parameters is not None and set(self.parameters) != set(names):
            raise ValueError(
                f"GM({self.r},{self.s}) has the parameters {', '.join(names)}. "
                "Give exactly those, or change 'r' and 's'"
            )
        return self


AnyLaw = (
    DeMoivreLaw
    | GompertzLaw
    | MakehamLaw
    | WeibullLaw
    | PerksLaw
    | HeligmanPollardLaw
    | GompertzMakehamLaw
)
GraduationSettings = Annotated[
    NoGraduation | WhittakerHenderson | PenalisedLikelihood | MovingAverage | Spline | AnyLaw,
    Field(discriminator="method"),
]


def second_dimension(settings: GraduationMethod) -> str | None:
    return settings.by if isinstance(settings, PenalisedLikelihood) else None
