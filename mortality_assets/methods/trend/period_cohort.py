"""From a model's fitted terms to its central projection, stated as a trend."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mortality_assets.errors import MethodError
from mortality_assets.methods.trend.cells import Cells
from mortality_assets.methods.trend.dynamics import (
    Dynamics,
    Process,
    autoregression,
    random_walk,
    rates_of,
)
from mortality_assets.methods.trend.factors import Trend
from mortality_assets.methods.trend.fit import Parameter, TrendFit
from mortality_assets.methods.trend.terms import Term
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.text import spans

#: The trend is worked out for so many years ahead at least. After them, the last year's holds.
_HORIZON = 100
#: So many years after the fitted birth years, their effects have given way to the drift.
_SETTLING = 10


def trend_years(cells: Cells) -> Ints:
    """From before the first fitted birth year reaches the ages, until the last has left them."""
    born, ages = cells.labels["birth_year"], cells.history.ages
    last = max(cells.history.years[-1] + _HORIZON, born[-1] + ages[-1] + _SETTLING)
    return np.arange(born[0] + ages[0] - _SETTLING, last + 1)


def fit_with_projection(cells: Cells, central: Floats, fitted: Floats, **fields: Any) -> TrendFit:
    """On the model's scale, ``central`` covers the ``trend_years`` and ``fitted`` the history."""
    history, years = cells.history, trend_years(cells)
    log_q = np.log(np.maximum(rates_of(central, cells.scale), 1e-300))
    return TrendFit(
        history=history,
        trend=Trend(-np.diff(log_q), history.ages[0], int(years[0])),
        q_fitted=np.exp(log_q[:, history.years[-1] - years[0]]),
        fitted=rates_of(fitted, cells.scale),
        **fields,
    )


def cohort_part(cells: Cells, central: Floats, changes: Floats) -> Trend:
    """What these yearly changes of g, on the ``trend_years``, add to the trend."""
    with_them, without = (
        np.log(np.maximum(rates_of(values, cells.scale), 1e-300))
        for values in (central[:, 1:], central[:, 1:] - changes)
    )
    return Trend(without - with_them, cells.history.ages[0], int(trend_years(cells)[0]))


def parameters_of(
    cells: Cells, terms: Sequence[Term], values: Mapping[str, Floats]
) -> tuple[Parameter, ...]:
    return tuple(Parameter(t.name, t.axis, cells.labels[t.axis], values[t.name]) for t in terms)


def _cohort_effects(fitted: Parameter, born: Ints) -> tuple[Floats, Process]:
    """g for any birth years. Beyond the fitted ones, on either side, it follows ARIMA(1,1,0)."""
    g, first, last = fitted.values, fitted.labels[0], fitted.labels[-1]
    if g.size < 5:
        raise MethodError(
            f"The birth years {spans(fitted.labels)} are too few to forecast later ones. "
            "Fit more years or ages."
        )
    changes = np.diff(g)
    process = autoregression(fitted.labels[1:], changes, np.ones(changes.size))
    later = process.central(np.arange(1, born.max() - last + 1))[0]
    earlier = replace(process, start=changes[:1]).central(np.arange(1, first - born.min() + 1))[0]
    effects = np.r_[g[0] - earlier.cumsum()[::-1], g, g[-1] + later.cumsum()]
    return effects[born - born.min()], process


def period_cohort_fit(
    cells: Cells,
    terms: Sequence[Term],
    values: Mapping[str, Floats],
    count: float,
    *,
    period: Process | None = None,
    shown: Sequence[Term] = (),
) -> TrendFit:
    """The terms by year are a random walk with drift, unless ``period`` says how they move.

    ``shown`` are parameters that stand in no term of their own, such as the b of b·k.
    """
    history, years = cells.history, trend_years(cells)
    ages, by_year = history.ages, [term for term in terms if term.axis == "year"]
    level = sum((values[term.name] for term in terms if term.axis == "age"), np.zeros(ages.size))
    loadings = np.array([np.broadcast_to(term.times, ages.shape) for term in by_year], dtype=float)
    indices = np.array([values[term.name] for term in by_year])
    period = period or random_walk(history.years, indices, history.weights)
    central = level[:, None] + np.einsum(
        "ix,it->xt", loadings, period.central(years - int(history.origin))
    )
    fitted = level[:, None] + np.einsum("ix,it->xt", loadings, indices)

    names = [term.name for term in by_year]
    figures: dict[str, Any] = {
        "scale": cells.scale,
        "drifts": dict(zip(names, period.drift, strict=True)),
        "sigmas": dict(zip(names, np.sqrt(period.covariance.diagonal()), strict=True)),
    }
    dynamics = Dynamics(cells.scale, history.origin, loadings, period)
    parameters, by_cohort = parameters_of(cells, [*terms, *shown], values), None
    for parameter in parameters:
        if parameter.axis == "birth_year":
            effects, process = _cohort_effects(parameter, years - ages[:, None])
            central, fitted = central + effects, fitted + effects[:, history.years - years[0]]
            dynamics = replace(dynamics, cohort=process, last_cohort=int(parameter.labels[-1]))
            # A steady drift of g could as well be one of k, so it is no part of the cohorts'.
            drift = process.drift[0] / (1 - process.persistence[0])
            by_cohort = cohort_part(cells, central, np.diff(effects) - drift)
            figures |= {
                "birth_years": spans(parameter.labels),
                "cohort_drift": drift,
                "cohort_persistence": process.persistence[0],
            }
    return fit_with_projection(
        cells,
        central,
        fitted,
        parameters=parameters,
        parameter_count=count,
        figures=figures,
        dynamics=dynamics,
        cohort_part=by_cohort,
    )
