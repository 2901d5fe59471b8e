"""The credibility method of Weber and Gisler: factors by age, birth year and risk group."""

from typing import Annotated, ClassVar, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from mortality_assets.errors import InputError
from mortality_assets.message import Message, say
from mortality_assets.methods.calibration.credibility import (
    CredibilityFit,
    credibility,
    risk_groups,
)
from mortality_assets.methods.calibration.shrinkage import RiskGroupFit
from mortality_assets.study.calibration import Calibrated, Calibration
from mortality_assets.study.calibrations._working import factor_lines, overall_line, tau_line

Correlation = Annotated[float, Field(ge=0, le=1)]
#: A standard deviation of factors around 1. Left out, it is estimated.
Tau = Annotated[float, Field(ge=0, le=10)] | None


class Credibility(Calibration):
    formula: ClassVar[str] = say(
        "q = ψ_x · f · q_ref, and φ_g times that for birth year g, with f = Σd / Σ(l · q_ref) "
        "and φ, ψ = 1 + τ²R (I + τ²WR)⁻¹ (D − w) in turn"
    )
    typeset: ClassVar[str] = (
        'q_(x, g) = phi_g psi_x f q_x^"ref", '
        "quad phi, psi = 1 + tau^2 R (I + tau^2 W R)^(-1) (D - w)"
    )

    method: Literal["credibility"]
    #: The standard deviation of the factors by age. Left out, it is estimated.
    tau_age: Tau = None
    #: The same for the factors by birth year. 0 switches them off.
    tau_birth_year: Tau = None
    #: The correlation of the factors of neighbouring ages.
    rho_age: Correlation = 0.0
    #: The correlation of the factors of neighbouring birth years.
    rho_birth_year: Correlation = 0.0
    #: The column of the experience that names the risk groups.
    risk_groups: str | None = Field(None, min_length=1, max_length=200)
    #: The standard deviation of the risk groups' factors. Left out, it is estimated.
    tau_groups: Tau = None
    #: Not settling within so many steps is an error.
    max_iterations: int = Field(10_000, ge=1, le=100_000)

    @model_validator(mode="after")
    def _groups_are_named(self) -> Self:
        if self.tau_groups is not None and self.risk_groups is None:
            raise ValueError("'tau_groups' needs 'risk_groups', the column that names the groups")
        return self

    @property
    def has_birth_year_factors(self) -> bool:
        return self.tau_birth_year != 0

    @property
    def group_column(self) -> str | None:
        return self.risk_groups

    def _fit(self, cells: pd.DataFrame) -> CredibilityFit:
        if self.tau_birth_year and "birth_year" not in cells:
            raise InputError(
                "Factors by birth year need a column birth_year or year in the experience. Add "
                "one, or remove tau_birth_year from [calibration] for factors by age alone."
            )
        return credibility(
            cells["age"],
            cells["deaths"],
            cells["exposure"],
            cells["q"],
            birth_year=cells.get("birth_year") if self.has_birth_year_factors else None,
            tau_age=self.tau_age,
            tau_birth_year=self.tau_birth_year,
            rho_age=self.rho_age,
            rho_birth_year=self.rho_birth_year,
            max_iterations=self.max_iterations,
        )

    def calibrate(self, cells: pd.DataFrame) -> Calibrated:
        fit = self._fit(cells)
        figures = {"tau_age": fit.by_age.tau, "iterations": fit.iterations}
        if fit.by_birth_year:
            figures["tau_birth_year"] = fit.by_birth_year.tau
        # f takes one degree of freedom, and ψ its credibility's share of the others.
        freedom = 1 + fit.by_age.weights.sum() * (1 - 1 / cells["age"].nunique())
        return Calibrated(fit.factors, freedom, figures, fit.by_birth_year)

    def calibrate_groups(self, cells: pd.DataFrame) -> RiskGroupFit:
        groups = cells[self.risk_groups].astype("str").fillna("")
        experience = cells["age"], cells["deaths"], cells["exposure"], cells["q"]
        return risk_groups(groups, *experience, tau=self.tau_groups, rho=self.rho_age)

    def working(self, cells: pd.DataFrame, age: int) -> list[Message]:
        fit = self._fit(cells)
        return [
            overall_line(cells),
            tau_line(fit.by_age),
            *factor_lines("ψ", fit.by_age, age),
            say("ψ · f = {factor:.8g}", factor=fit.factors(age)),
        ]
