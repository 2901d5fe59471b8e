"""Whittaker-Henderson as a penalised likelihood, by age alone or by age and year."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from mortality_assets.message import joined, say
from mortality_assets.methods.graduation.observed import Observed
from mortality_assets.methods.graduation.penalised import (
    GraduatedSurface,
    penalised_likelihood,
    penalised_surface,
)
from mortality_assets.methods.graduation.result import Graduation
from mortality_assets.model.partition import LAST_YEAR
from mortality_assets.study.graduation import GraduationMethod, Order

Smoothing = Annotated[float, Field(gt=0, le=1e20)]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurfaceCurve(Graduation):
    """The curve that a table takes from a surface: one ``year`` of it, or all of them pooled."""

    surface: GraduatedSurface
    year: float | None

    def to_frame(self) -> pd.DataFrame:
        frame = super().to_frame()
        return frame if self.year is None else frame.assign(q_pooled=self.surface.pooled())


class PenalisedLikelihood(GraduationMethod):
    formula = say(
        "ln μ minimises the Poisson deviance of d against Eμ + λ Σ(Δ^m ln μ)²; q = 1 − exp(−μ)"
    )
    typeset = (
        "2 sum_x (E_x mu_x - d_x ln mu_x) + lambda sum_x (Delta^m ln mu_x)^2 -> min, "
        "quad q_x = 1 - e^(-mu_x)"
    )

    method: Literal["penalised-likelihood"] = "penalised-likelihood"
    #: The order m of the differences by age.
    order: Order = 2
    #: λ. Left out: chosen by marginal likelihood.
    smoothing: Smoothing | None = None
    #: A second dimension, with its own order and λ.
    by: Literal["year", "policy_year", "duration"] | None = None
    #: The order of the differences in the second dimension.
    year_order: Order = 2
    #: λ of the second dimension. Left out, it is chosen by marginal likelihood.
    year_smoothing: Smoothing | None = None
    #: The year of the surface that becomes the curve.
    at: Literal["pooled", "middle", "last"] | Annotated[int, Field(ge=0, le=LAST_YEAR)] = "pooled"

    @model_validator(mode="after")
    def _second_dimension_is_named(self) -> Self:
        of_years = (self.year_order, self.year_smoothing, self.at)
        if self.by is None and of_years != (2, None, "pooled"):
            raise ValueError(
                "'year_order', 'year_smoothing' and 'at' need a second dimension. "
                'Add by = "year" or by = "policy_year"'
            )
        if self.at == "middle" and self.by != "year":
            raise ValueError(
                'at = "middle" is the middle of the period. Give a policy year or "last"'
            )
        return self

    @property
    def smoothness_order(self) -> int:
        return self.order

    @property
    def second_dimension(self) -> str | None:
        return self.by

    @property
    def takes_early_years(self) -> bool:
        return self.by != "year" and isinstance(self.at, int)

    def graduate(self, observed: Observed) -> Graduation:
        if self.by:
            return self._from_surface(observed, self.by)
        deaths = observed.rates["deaths"].where(observed.rates["q"].notna())
        exposure = _poisson_exposure(observed)
        return penalised_likelihood(
            observed.ages, deaths, exposure, order=self.order, smoothing=self.smoothing
        )

    def _from_surface(self, observed: Observed, by: str) -> SurfaceCurve:
        """The surface spans the years that have exposure at the graduated ages."""
        first, last = observed.ages[[0, -1]]
        exposure, cells = _poisson_exposure(observed), observed.by_age_and(by)
        seen = (cells["central_exposure"] > 0) | (cells["deaths"] > 0)
        cells = cells[seen & cells["age"].between(first, last)]
        # The cells share out the figures behind each raw rate, so that its estimator holds here.
        totals = {"central_exposure": exposure, "deaths": observed.rates.set_index("age")["deaths"]}
        for name, total in totals.items():
            cells[name] *= cells["age"].map(total / cells.groupby("age")[name].sum()).fillna(1.0)
        # Empty cells carry the grid to the first and the last age.
        ends = pd.DataFrame({"age": [first, last], by: cells[by].min()})
        cells = pd.concat([cells, ends]).drop_duplicates(["age", by])
        surface = penalised_surface(
            *(cells[name] for name in ("age", by, "deaths", "central_exposure")),
            order=(self.order, self.year_order),
            smoothing=(self.smoothing, self.year_smoothing),
        )
        middle = observed.period.middle if observed.period else float(surface.years.mean())
        named = {"pooled": None, "middle": middle, "last": int(surface.years[-1])}
        year = named[self.at] if isinstance(self.at, str) else self.at
        parameters = dict(zip(("smoothing", "year_smoothing"), surface.smoothing, strict=True))
        return SurfaceCurve(
            surface.ages,
            observed.q,
            surface.pooled() if year is None else surface.at(year),
            surface.pooled_degrees_of_freedom,
            parameters | {"deviance": surface.deviance},
            surface=surface,
            year=year,
        )

    def figures(self, fit: Any) -> dict[str, Any]:
        figures = super().figures(fit)
        if self.by:
            figures["surface_degrees_of_freedom"] = fit.surface.degrees_of_freedom
            figures |= {} if fit.year is None else {"at": fit.year}
        return figures

    def _penalties(self, parameters: Any) -> str:
        along_age = _penalty(self.order, parameters["smoothing"], self.smoothing)
        if not self.by:
            return along_age
        along_years = _penalty(self.year_order, parameters["year_smoothing"], self.year_smoothing)
        return say(
            "{one} along the ages, and {two} along the years", one=along_age, two=along_years
        )

    def summary(self, figures: dict[str, Any]) -> list[str]:
        how = self._penalties(figures["parameters"])
        lines: list[str] = [say("This is a penalised likelihood, with {how}.", how=how)]
        if "at" in figures:
            lines.append(say("The curve is that of the year {year:g}.", year=figures["at"]))
        return lines

    def working(self, observed: Observed, fit: Any, age: int, q: float) -> list[str]:
        row, penalties = age - fit.ages[0], self._penalties(fit.parameters)
        if self.by:
            return [penalties, *_surface_working(fit, row, q)]
        log_mu, exposure = fit.log_mu[row], np.nan_to_num(_poisson_exposure(observed)[age])
        balance = say(
            "ln μ = {log_mu:.8g} with standard error {error:.4g}: E = {exposure:.8g} expects "
            "{expected:.6g} deaths, against d = {deaths:.8g}",
            log_mu=log_mu,
            error=fit.log_mu_error[row],
            exposure=exposure,
            expected=exposure * np.exp(log_mu),
            deaths=np.nan_to_num(observed.rates["deaths"][row]),
        )
        return [penalties, balance, say("q = 1 − exp(−exp({y:.8g})) = {q:.8g}", y=log_mu, q=q)]


def _poisson_exposure(observed: Observed) -> pd.Series:
    """By age, the E for which 1 − exp(−d/E) is the raw rate, whichever estimator gave that rate.

    The usual l − d/2 would put a raw rate of 0.5 at 0.487.
    """
    observed.exposure()
    rows = observed.rates.set_index("age")
    q = rows["q"].where(rows["q"].between(0, 1, "neither"))
    return (rows["deaths"] / -np.log1p(-q)).fillna(rows["central_exposure"])


def _penalty(order: int, smoothing: float, given: float | None) -> str:
    if given:
        return say("m = {m} and λ = {value:.6g} (given)", m=order, value=smoothing)
    return say("m = {m} and λ = {value:.6g} (by marginal likelihood)", m=order, value=smoothing)


def _surface_working(fit: SurfaceCurve, row: int, q: float) -> list[str]:
    surface, force = fit.surface, -np.log1p(-min(q, 1 - 1e-16))
    cells = zip(surface.years, np.exp(surface.log_mu[row]), surface.exposure[row], strict=True)
    forces = (say("{t}: {mu:.6g} (E = {e:.6g})", t=t, mu=mu, e=e) for t, mu, e in cells)
    if fit.year is None:
        taken = say("Their mean, weighted by E, is {mu:.8g}", mu=force)
    else:
        taken = say("At year {year:g}, μ is {mu:.8g}", year=fit.year, mu=force)
    return [
        say("μ by year: {forces}", forces=joined(forces, "; ")),
        say("{taken}, so q = 1 − exp(−μ) = {q:.8g}", taken=taken, q=q),
    ]
