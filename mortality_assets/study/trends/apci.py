"""The age-period-cohort-improvement model: today's improvement, as a start for convergence."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from mortality_assets.message import Message, say
from mortality_assets.methods.trend.cells import Cells
from mortality_assets.methods.trend.dynamics import Dynamics, random_walk
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.period_cohort import (
    cohort_part,
    fit_with_projection,
    parameters_of,
    trend_years,
)
from mortality_assets.methods.trend.terms import Term, fit_terms
from mortality_assets.model.arrays import Floats
from mortality_assets.study.base import AgeRange, Section
from mortality_assets.study.trends._period_cohort import PeriodCohortModel
from mortality_assets.text import spans

_Power = Annotated[float, Field(ge=0, le=12)]


class Penalties(Section):
    """The weight of each term's squared differences beside the deviance, as a power of 10."""

    #: For the third differences of the level a(x).
    a: _Power = 7
    #: For the third differences of the slope b(x).
    b: _Power = 9
    #: For the second differences of the period effect k(t).
    k: _Power = 7
    #: For the third differences of the cohort effect g(c).
    g: _Power = 7


class Apci(PeriodCohortModel):
    formula: ClassVar[str] = say(
        "ln m = a(x) + b(x)·(t − t̄) + k(t) + g(t − x), with penalties on the third differences "
        "of a, b and g and on the second differences of k; the last year's improvement is held"
    )
    typeset: ClassVar[str] = "ln m(x, t) = a_x + b_x (t - macron(t)) + k_t + g_(t - x)"

    method: Literal["apci"]
    #: The ages that are fitted. The smooth a(x) cannot follow the rates of childhood.
    ages: AgeRange = (20, 100)
    #: How smooth each term is.
    penalties: Penalties = Penalties()

    def fit_cells(self, cells: Cells) -> TrendFit:
        history, years, power = cells.history, trend_years(cells), self.penalties
        ages, middle = history.ages, np.average(history.years, weights=cells.presence)
        terms = [
            Term("a", "age", penalty=(3, 10**power.a)),
            Term("b", "age", history.years - middle, penalty=(3, 10**power.b)),
            Term("k", "year", constraints=2, penalty=(2, 10**power.k)),
            Term("g", "birth_year", constraints=3, penalty=(3, 10**power.g)),
        ]
        values, count = fit_terms(cells, terms)

        # k goes on with its last slope. Birth years beyond the fitted ones add no improvement.
        last, born = history.origin, cells.labels["birth_year"]
        k = np.interp(np.minimum(years, last), history.years, values["k"])
        slope = float(np.diff(np.interp([last - 1, last], history.years, values["k"]))[0])
        g = np.interp(years - ages[:, None], born, values["g"])
        central = values["a"][:, None] + np.outer(values["b"], years - middle) + g
        central += k + slope * np.maximum(years - last, 0)

        fitted = central[:, history.years - years[0]]
        return fit_with_projection(
            cells,
            central,
            fitted,
            parameters=parameters_of(cells, terms, values),
            parameter_count=count,
            figures={"scale": "mu", "birth_years": spans(born), "period_slope": slope},
            dynamics=_dynamics(cells, fitted, k[history.years - years[0]]),
            cohort_part=cohort_part(cells, central, np.diff(g)),
        )

    def forecast_working(self, fit: TrendFit) -> list[Message]:
        return [
            say(
                "k goes on with its last slope, {slope:.6g} a year. Birth years beyond {born} add "
                "no improvement of their own.",
                slope=fit.figures["period_slope"],
                born=fit.figures["birth_years"],
            )
        ]


def _dynamics(cells: Cells, fitted: Floats, k: Floats) -> Dynamics:
    """The smooth k hides the yearly shocks, so these are taken from k plus each year's residual."""
    history, columns = cells.history, cells.places["year"]
    residuals, weights = cells.residuals(fitted[cells.places["age"], columns])
    left_over = np.bincount(columns, residuals, k.size) / np.maximum(
        np.bincount(columns, weights, k.size), 1e-300
    )
    walk = random_walk(history.years, k + left_over, history.weights)
    return Dynamics("mu", history.origin, np.ones((1, history.ages.size)), walk)
