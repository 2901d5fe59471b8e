"""``[calibration]``: a reference table, fitted to a portfolio too small for a table of its own."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from mortality_assets.study.base import Age, AgeRange, Method
from mortality_assets.study.named_table import NamedTable

Correlation = Annotated[float, Field(ge=0, le=1)]
#: A standard deviation of factors around 1. Left out, it is estimated.
Tau = Annotated[float, Field(ge=0, le=10)] | None


class Calibration(Method, NamedTable):
    """``table`` names the reference."""

    elsewhere: ClassVar[dict[str, str]] = {"reference": "Name the reference with 'table'"}

    #: The ages whose experience is used. The calibrated curve has all ages of the reference.
    ages: AgeRange | None = None

    @property
    def has_birth_year_factors(self) -> bool:
        """Whether the study has the asset ``birth_year_factors``."""
        return False


class OneFactor(Calibration):
    formula: ClassVar[str] = "q = f · q_ref, with f = Σd / Σ(l · q_ref)"

    method: Literal["factor"]


class OlbrichtMiller(Calibration):
    formula: ClassVar[str] = (
        "q = exp(f_x + σ²/2) · q_ref, where f is constant up to a knot, linear after it, "
        "and minimises Σ l · |ln(q_raw / q_ref) − f|"
    )

    method: Literal["olbricht-miller"]
    #: Left out, it is found by least squares.
    knot: Age | None = None
    sigma: Literal["iqr", "mad"] = "iqr"
    without_deaths: Literal["smallest", "omit"] = "smallest"
    #: How f goes on above the last age with experience.
    beyond: Literal["constant", "linear"] = "constant"


class Credibility(Calibration):
    formula: ClassVar[str] = (
        "q = ψ_x · f · q_ref, and φ_g times that for birth year g, with f = Σd / Σ(l · q_ref) "
        "and φ, ψ = 1 + τ²R (I + τ²WR)⁻¹ (D − w) in turn"
    )

    method: Literal["credibility"]
    tau_age: Tau = None
    tau_birth_year: Tau = None
    rho_age: Correlation = 0.0
    rho_birth_year: Correlation = 0.0
    #: The column of the experience that names the risk groups.
    risk_groups: str | None = Field(None, min_length=1, max_length=200)
    tau_groups: Tau = None
    max_iterations: int = Field(10_000, ge=1, le=100_000)

    @model_validator(mode="after")
    def _groups_are_named(self) -> Self:
        if self.tau_groups is not None and self.risk_groups is None:
            raise ValueError("'tau_groups' needs 'risk_groups', the column that names the groups")
        return self

    @property
    def has_birth_year_factors(self) -> bool:
        return self.tau_birth_year != 0


CalibrationSettings = Annotated[
    OneFactor | OlbrichtMiller | Credibility, Field(discriminator="method")
]
