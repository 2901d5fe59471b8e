"""From the settings of a graduation to its fit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.graduation import (
    GraduatedSurface,
    Graduation,
    LawFit,
    fit_law,
    law_named,
    moving_average,
    penalised_likelihood,
    penalised_surface,
    smoothing_spline,
    whittaker_henderson,
)
from mortality_assets.methods.graduation.moving_average import DEFAULT_WINDOW
from mortality_assets.stages.graduation.observed import Observed, poisson_exposure
from mortality_assets.study.graduation import (
    AnyLaw,
    GompertzMakehamLaw,
    GraduationSettings,
    MovingAverage,
    NoGraduation,
    PenalisedLikelihood,
    Spline,
    WhittakerHenderson,
)
from mortality_assets.text import spans


def fit_curve(observed: Observed, settings: GraduationSettings) -> Graduation:
    """Any graduation in one dimension. It reads no age outside ``settings.ages``."""
    rows = observed.between(*observed.ages(settings))
    ages, q = rows["age"].to_numpy(), rows["q"].to_numpy()
    match settings:
        case NoGraduation():
            return Graduation(ages, q, q, int(rows["q"].count()))
        case WhittakerHenderson(order=order, smoothing=smoothing):
            weights = _whittaker_weights(rows, settings)
            return whittaker_henderson(ages, q, weights, order=order, smoothing=smoothing)
        case PenalisedLikelihood(order=order, smoothing=chosen):
            _require_lives(rows)
            deaths, exposure = rows["deaths"].where(rows["q"].notna()), poisson_exposure(rows)
            return penalised_likelihood(ages, deaths, exposure, order=order, smoothing=chosen)
        case MovingAverage():
            window = settings.window or DEFAULT_WINDOW
            return moving_average(ages, q, settings.weights, window=window)
        case Spline():
            _require_lives(rows)
            return smoothing_spline(ages, q, rows["exposure"], bound=settings.bound)
    return _extended(_law(rows, settings), settings.extend_to)


def _without_lives(rows: pd.DataFrame) -> pd.Series:
    return rows["age"][rows["q"].notna() & rows["exposure"].isna()]


def _require_lives(rows: pd.DataFrame, otherwise: str = "choose another method") -> None:
    if len(lacking := _without_lives(rows)):
        raise InputError(
            f"This graduation needs the lives behind the rates, and age {spans(lacking)} has a "
            "rate alone. Give the data a column 'population', or 'deaths' and 'exposure', or "
            f"{otherwise}."
        )


def _whittaker_weights(rows: pd.DataFrame, settings: WhittakerHenderson) -> pd.Series | None:
    if settings.weights == "equal":
        return None
    if settings.weights != "exposure":
        return pd.Series(settings.weights)
    _require_lives(rows, 'set weights = "equal"')
    return rows.get("weight", rows["exposure"])


def _law(rows: pd.DataFrame, settings: AnyLaw) -> LawFit:
    ages, q = rows["age"].to_numpy(), rows["q"].to_numpy()
    if settings.parameters is not None:
        law = law_named(settings.method, settings.parameters)
        return LawFit(ages, q, law.rates(ages), 0, law.parameters, law=law)
    if settings.weights not in ("equal", "relative"):
        _require_lives(rows, 'set fit = "least-squares" and weights = "relative"')
    exposure = None if len(_without_lives(rows)) else rows["exposure"]
    terms = {"r": settings.r, "s": settings.s} if isinstance(settings, GompertzMakehamLaw) else {}
    weights = settings.weights or "binomial"
    return fit_law(settings.method, ages, q, exposure, fit=settings.fit, weights=weights, **terms)


def _extended(fit: LawFit, wanted: tuple[int, int] | None) -> LawFit:
    if wanted is None:
        return fit
    ages = np.arange(min(wanted[0], fit.ages[0]), max(wanted[1], fit.ages[-1]) + 1)
    q_raw = pd.Series(fit.q_raw, fit.ages).reindex(ages).to_numpy()
    return replace(fit, ages=ages, q_raw=q_raw, q=fit.law.rates(ages))


def fit_surface(observed: Observed, settings: PenalisedLikelihood) -> GraduatedSurface:
    """The fit in two dimensions, over the years that have exposure at the graduated ages."""
    by = str(settings.by)
    first, last = observed.ages(settings)
    rows = observed.between(first, last).set_index("age")
    _require_lives(rows.reset_index())
    counts = observed.by_age_and(by)
    seen = (counts["central_exposure"] > 0) | (counts["deaths"] > 0)
    counts = counts[seen & counts["age"].between(first, last)]
    lived = counts.groupby("age")["central_exposure"].sum()
    counts["central_exposure"] *= counts["age"].map(poisson_exposure(rows) / lived).fillna(1.0)
    # Empty cells carry the grid to the first and the last age.
    ends = pd.DataFrame({"age": [first, last], by: counts[by].min()})
    counts = pd.concat([counts, ends]).drop_duplicates(["age", by])
    return penalised_surface(
        counts["age"],
        counts[by],
        counts["deaths"],
        counts["central_exposure"],
        order=(settings.order, settings.year_order),
        smoothing=(settings.smoothing, settings.year_smoothing),
    )


def chosen_year(
    surface: GraduatedSurface, observed: Observed, settings: PenalisedLikelihood
) -> float | None:
    """The year of the surface that becomes the curve; None for all years pooled."""
    if settings.at == "pooled":
        return None
    if settings.at == "middle":
        return observed.period.middle if observed.period else float(surface.years.mean())
    return int(surface.years[-1]) if settings.at == "last" else settings.at
