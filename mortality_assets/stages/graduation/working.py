"""How one graduated rate came about, with the actual figures, for every method."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.methods.graduation import Graduation, LawFit, PenalisedFit
from mortality_assets.methods.graduation.laws import GompertzMakeham, HeligmanPollard
from mortality_assets.stages.contract import Cell, Trace
from mortality_assets.stages.graduation.fitting import chosen_year, fit_curve, fit_surface
from mortality_assets.stages.graduation.observed import Observed, poisson_exposure
from mortality_assets.study.graduation import (
    GraduationSettings,
    LawSettings,
    MovingAverage,
    NoGraduation,
    PenalisedLikelihood,
    Spline,
    WhittakerHenderson,
)

_TERMS_SHOWN = 5


def nearest_data(asset: str, observed: Observed, settings: GraduationSettings, age: int) -> Trace:
    """The raw rate at this age or, where the fit saw none, the nearest one that it saw."""
    known = observed.between(*observed.ages(settings)).dropna(subset="q")["age"]
    nearest = int(known.iloc[np.argmin(np.abs(known - age))])
    return Trace(asset, None if nearest == age else Cell(nearest))


def working(observed: Observed, settings: GraduationSettings, age: int, q: float) -> list[str]:
    """The lines that lead from the data to the recorded rate q."""
    if isinstance(settings, NoGraduation):
        return [f"q = q_raw = {q:.8g}"]
    first, last = observed.ages(settings)
    rows = observed.between(first, last).set_index("age")
    raw = rows["q"].get(age, np.nan)
    lines = [
        f"Graduated over ages {first}–{last}; "
        + (f"no raw rate at {age} enters" if np.isnan(raw) else f"q_raw({age}) = {raw:.8g}")
    ]
    if isinstance(settings, PenalisedLikelihood) and settings.by:
        return lines + _surface(observed, settings, age, q)
    fit = fit_curve(observed, settings)
    if isinstance(fit, LawFit) and isinstance(settings, LawSettings):
        return lines + _law(fit, settings, age, q)
    if isinstance(fit, PenalisedFit) and isinstance(settings, PenalisedLikelihood):
        counts = rows.assign(central_exposure=poisson_exposure(rows)).loc[age]
        return lines + _penalised(fit, settings, counts, age, q)
    return [*lines, _smoother_settings(fit, settings), _weighted_sum(fit, age, q)]


def _listed(parameters: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {value:.8g}" for name, value in parameters.items())


def _smoother_settings(fit: Graduation, settings: GraduationSettings) -> str:
    freedom = f"{fit.degrees_of_freedom:.4g} degrees of freedom"
    if isinstance(settings, WhittakerHenderson):
        weights = settings.weights if isinstance(settings.weights, str) else "given"
        return f"m = {settings.order}, g = {settings.smoothing:g}, {weights} weights: {freedom}"
    if isinstance(settings, Spline):
        bound, deviation = fit.parameters["bound"], fit.parameters["deviation"]
        return f"A = {bound:g} and Σ((q − q_raw)/v)² = {deviation:.6g}: {freedom}"
    assert isinstance(settings, MovingAverage)
    names = {"plain": "Equal weights", "spencer": "Spencer's 15 weights"}
    return f"{names.get(str(settings.weights), 'Given weights')}: {freedom}"


def _weighted_sum(fit: Graduation, age: int, q: float) -> str:
    """A linear smoother's rate is a weighted sum of raw rates. The heaviest terms are shown."""
    assert fit.smoother is not None
    shares, raw = fit.smoother[age - fit.ages[0]], np.nan_to_num(fit.q_raw)
    used = [i for i in np.argsort(-np.abs(shares), kind="stable") if shares[i] != 0]
    shown, others = sorted(used[:_TERMS_SHOWN]), used[_TERMS_SHOWN:]
    terms = [f"{shares[i]:.6g} × {raw[i]:.6g} (age {fit.ages[i]})" for i in shown]
    if others:
        terms.append(f"{shares[others] @ raw[others]:.6g} ({len(others)} other ages)")
    return f"q = {' + '.join(terms).replace('+ -', '− ')} = {q:.8g}"


def _law(fit: LawFit, settings: LawSettings, age: int, q: float) -> list[str]:
    if settings.parameters is not None:
        how = "Given"
    elif settings.fit == "likelihood":
        how = "By binomial likelihood"
    else:
        how = f"By least squares with {settings.weights or 'binomial'} weights"
    lines = [f"{how}: {_listed(fit.parameters)}"]
    if fit.at_limit:
        lines.append(f"At the limit of its range: {', '.join(fit.at_limit)}")
    if q == 1:
        return [*lines, f"Nobody survives age {age}: q = 1"]
    if isinstance(fit.law, HeligmanPollard):
        odds = q / (1 - q)
        return [*lines, f"q/(1 − q) = {odds:.8g} at x = {age}, so q = {q:.8g}"]
    force = -np.log1p(-q)
    if isinstance(fit.law, GompertzMakeham):
        at_quarters = zip((7, 32, 12, 32, 7), fit.law.force(age + np.arange(5) / 4), strict=True)
        terms = " + ".join(f"{weight} × {mu:.6g}" for weight, mu in at_quarters)
        lines.append(f"∫μ from {age} to {age + 1} = ({terms})/90 = {force:.8g}")
    else:
        lines.append(f"∫μ from {age} to {age + 1} = {force:.8g}")
    return [*lines, f"q = 1 − exp(−{force:.8g}) = {q:.8g}"]


def _chosen(value: float, setting: float | None) -> str:
    return f"{value:.6g} ({'given' if setting else 'by marginal likelihood'})"


def _penalised(
    fit: PenalisedFit, settings: PenalisedLikelihood, row: pd.Series, age: int, q: float
) -> list[str]:
    log_mu, error = (values[age - fit.ages[0]] for values in (fit.log_mu, fit.log_mu_error))
    deaths, exposure = row[["deaths", "central_exposure"]].astype(float).fillna(0)
    return [
        f"m = {settings.order}, λ = {_chosen(fit.parameters['smoothing'], settings.smoothing)}: "
        f"{fit.degrees_of_freedom:.4g} degrees of freedom",
        f"ln μ = {log_mu:.8g} with standard error {error:.4g}: E = {exposure:.8g} expects "
        f"{exposure * np.exp(log_mu):.6g} deaths, against d = {deaths:.8g}",
        f"q = 1 − exp(−exp({log_mu:.8g})) = {q:.8g}",
    ]


def _surface(observed: Observed, settings: PenalisedLikelihood, age: int, q: float) -> list[str]:
    surface = fit_surface(observed, settings)
    row, year = age - surface.ages[0], chosen_year(surface, observed, settings)
    name = str(settings.by).replace("_", " ")
    forces = zip(surface.years, np.exp(surface.log_mu[row]), surface.exposure[row], strict=True)
    how = "Their mean, weighted by E," if year is None else f"At {name} {year:g}, μ"
    return [
        f"Along age m = {settings.order}, λ = {_chosen(surface.smoothing[0], settings.smoothing)}; "
        f"along {name} m = {settings.year_order}, "
        f"λ = {_chosen(surface.smoothing[1], settings.year_smoothing)}: "
        f"{surface.degrees_of_freedom:.4g} degrees of freedom",
        f"μ by {name}: " + "; ".join(f"{t}: {mu:.6g} (E = {e:.6g})" for t, mu, e in forces),
        f"{how} is {-np.log1p(-min(q, 1 - 1e-16)):.8g}, so q = 1 − exp(−μ) = {q:.8g}",
    ]
