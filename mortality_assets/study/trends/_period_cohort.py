"""What the models with terms by age, year and birth year share."""

from mortality_assets.message import Message, say
from mortality_assets.methods.trend.cells import Cells
from mortality_assets.methods.trend.dynamics import Scale
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.history import History
from mortality_assets.methods.trend.period_cohort import period_cohort_fit
from mortality_assets.methods.trend.terms import Term, fit_terms
from mortality_assets.model.arrays import Floats
from mortality_assets.study.base import AgeRange, Level
from mortality_assets.study.trend_method import ClippedCohorts, FittedTrend


class PeriodCohortModel(FittedTrend):
    """A linear model only gives its ``terms``. Any other gives ``fit_cells``."""

    #: So many birth years at either end have too few cells to be fitted.
    clip_cohorts: ClippedCohorts = 3
    #: The level of the prediction band.
    level: Level = 0.95

    def terms(self, u: Floats) -> list[Term]:
        """For the fitted ages less their mean."""
        raise NotImplementedError

    @property
    def described(self) -> Scale:
        return "mu"

    def fit_to(self, history: History) -> TrendFit:
        return self.fit_cells(Cells(history.clipped(self.clip_cohorts), self.described))

    def fit_cells(self, cells: Cells) -> TrendFit:
        terms = self.terms(cells.history.ages - cells.history.ages.mean())
        return period_cohort_fit(cells, terms, *fit_terms(cells, terms))

    def working(self, fit: TrendFit, age: int, year: int) -> list[Message]:
        history, figures = fit.history, fit.figures
        places: dict[str, list[float]] = {
            "age": [age],
            "year": [history.last_year],
            "birth_year": [year - age, year + 1 - age],
        }
        values = [
            say(
                "{name}({at}) = {value:.6g}",
                name=own.name,
                at=at,
                value=fit.parameter_at(own.name, at),
            )
            for own in fit.parameters
            for at in places[own.axis]
            if at in own.labels
        ]
        lines = [say("The fit has {values}.", values=values), *self.forecast_working(fit)]
        if "cohort_drift" in figures:
            lines.append(
                say(
                    "Beyond the birth years {born}, g follows ARIMA(1,1,0) with the drift "
                    "{drift:.6g} and the coefficient {persistence:.4f}.",
                    born=figures["birth_years"],
                    drift=figures["cohort_drift"],
                    persistence=figures["cohort_persistence"],
                )
            )
        rates = fit.project([year, year + 1], jump_off="fitted", cap=True).q
        now, then = rates[age - history.ages[0]]
        last = say(
            "The central projection has q = {now:.8g} in {year} and {then:.8g} a year later, "
            "so F = ln({now:.8g} / {then:.8g}) = {factor:.8f}.",
            now=now,
            then=then,
            year=year,
            factor=float(fit.trend.factor(age, year)),
        )
        return [*lines, last]

    def forecast_working(self, fit: TrendFit) -> list[Message]:
        """How the period indices go on."""
        return [
            say(
                "{name} is a random walk with the drift {drift:.6g} and σ = {sigma:.6g}.",
                name=name,
                drift=drift,
                sigma=fit.figures["sigmas"][name],
            )
            for name, drift in fit.figures["drifts"].items()
        ]


class OldAgeModel(PeriodCohortModel):
    """Its terms are polynomials in age, which suit the old ages only."""

    #: The ages that are fitted. ``below`` and ``above`` say how the trend goes on.
    ages: AgeRange = (55, 89)
