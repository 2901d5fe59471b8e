"""A graduation as a result: the curve with its data, and the same figures for every method."""

from typing import Any

import pandas as pd

from mortality_assets.methods.graduation import LawFit
from mortality_assets.stages.contract import Check, Given, Rule, Verdict
from mortality_assets.stages.graduation.fit_checks import (
    EXPERIENCE_COLUMNS,
    fit_figures,
    with_experience,
)
from mortality_assets.stages.graduation.fitting import chosen_year, fit_curve, fit_surface
from mortality_assets.stages.graduation.observed import Observed
from mortality_assets.stages.result import Result
from mortality_assets.study.graduation import GraduationSettings, PenalisedLikelihood
from mortality_assets.text import spans

CURVE_COLUMNS = {
    "age": "Age in completed years",
    "q": "The graduated rate",
    "standard_error": "The standard error of q, from the penalised likelihood",
    "q_pooled": "Where q is one year of a surface: all years pooled, which the tests use",
    **EXPERIENCE_COLUMNS,
}


def graduate(observed: Observed, settings: GraduationSettings) -> Result:
    """One row for each graduated age. q is NaN where the method gives no rate."""
    if isinstance(settings, PenalisedLikelihood) and settings.by:
        curve, freedom, particular = _from_surface(observed, settings)
    else:
        fit = fit_curve(observed, settings)
        curve, freedom = fit.to_frame().drop(columns="q_raw"), fit.degrees_of_freedom
        particular = {"parameters": dict(fit.parameters)} if fit.parameters else {}
        if isinstance(fit, LawFit) and fit.at_limit:
            particular["parameters_at_a_limit"] = fit.at_limit
    rows = observed.between(*observed.ages(settings))
    frame = with_experience(curve, rows)
    order = smoothness_order(settings)
    figures = {
        "method": settings.method,
        **particular,
        **fit_figures(frame, freedom, order, settings.reference_interest),
        "smoothness_order": order,
    }
    gaps = {
        "ages_without_data": rows["age"][
            rows["q"].isna() & rows["age"].isin(curve.dropna()["age"])
        ],
        "ages_without_rate": curve["age"][curve["q"].isna()],
    }
    return Result(frame, figures | {name: spans(ages) for name, ages in gaps.items() if len(ages)})


def described(settings: GraduationSettings) -> str:
    how = "not graduated" if settings.method == "none" else f"graduated by {settings.method}"
    return f"{how}: {settings.formula}"


def smoothness_order(settings: GraduationSettings) -> int:
    """The order of the differences in the smoothness: the method's own, or 3."""
    return int(getattr(settings, "order", 3))


def _from_surface(
    observed: Observed, settings: PenalisedLikelihood
) -> tuple[pd.DataFrame, float, dict[str, Any]]:
    surface = fit_surface(observed, settings)
    curve = pd.DataFrame({"age": surface.ages, "q": surface.pooled()})
    parameters = {
        "smoothing": surface.smoothing[0],
        "year_smoothing": surface.smoothing[1],
        "deviance": surface.deviance,
    }
    figures = {"parameters": parameters, "surface_degrees_of_freedom": surface.degrees_of_freedom}
    year = chosen_year(surface, observed, settings)
    if year is not None:
        curve = curve.assign(q=surface.at(year), q_pooled=curve["q"])
        figures["at"] = year
    return curve, surface.pooled_degrees_of_freedom, figures


def _ages_have_data(_given: Given, result: Result, _rule: Rule) -> Verdict:
    missing = result.figures.get("ages_without_data")
    if not missing:
        return Verdict(True, "Every fitted age has data.")
    return Verdict(
        False,
        f"Age {missing} has no data, so its rate comes from the other ages alone. "
        "Check that this is wanted, or narrow 'ages'.",
    )


AGES_HAVE_DATA = Check(
    "graduated_ages_have_data",
    "No rate within the fitted ages is interpolated or extrapolated for want of data.",
    _ages_have_data,
)
