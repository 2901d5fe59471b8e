"""A graduation as a result: the curve with its data, and the same figures for every method."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mortality_assets.message import Message, joined, say
from mortality_assets.methods.graduation.observed import Observed
from mortality_assets.model.basis import Basis
from mortality_assets.stages.chart import (
    Formula,
    Statement,
)
from mortality_assets.stages.contract import Cell, Trace, Verdict, check
from mortality_assets.stages.graduation.fit_checks import (
    EXPERIENCE_COLUMNS,
    fit_figures,
    with_experience,
)
from mortality_assets.stages.result import Result
from mortality_assets.study.graduation import GraduationMethod
from mortality_assets.text import spans

CURVE_COLUMNS = {
    "age": "Age in completed years",
    "q": "The graduated rate",
    "standard_error": "The standard error of q, from the penalised likelihood",
    "q_pooled": "Where q is one year of a surface: all years pooled, which the tests use",
    **EXPERIENCE_COLUMNS,
}


def graduate(observed: Observed, method: GraduationMethod) -> Result:
    """One row for each graduated age. q is NaN where the method gives no rate."""
    seen = method.seen(observed)
    fit, rows = method.graduate(seen), seen.rates
    curve = fit.to_frame().drop(columns="q_raw")
    frame, order = with_experience(curve, rows), method.smoothness_order
    figures = {
        "method": method.method,
        **method.figures(fit),
        **fit_figures(frame, fit.degrees_of_freedom, order, method.reference_interest),
        "smoothness_order": order,
    }
    has_rate = rows["age"].isin(curve.dropna()["age"])
    gaps = {
        "ages_without_data": rows["age"][rows["q"].isna() & has_rate],
        "ages_without_rate": curve["age"][curve["q"].isna()],
    }
    return Result(frame, figures | {name: spans(ages) for name, ages in gaps.items() if len(ages)})


def curve_basis(data: Result, method: GraduationMethod, figures: Mapping[str, Any]) -> Basis:
    """That of the data, unless the curve is one calendar or policy year of a surface."""
    if "at" not in figures:
        return data.basis
    if method.second_dimension == "year":
        return data.basis.but(base_year=figures["at"])
    return data.basis.but(select=True) if method.takes_early_years else data.basis


def described(method: GraduationMethod) -> Message:
    if not method.smooths:
        return say("not graduated: {formula}", formula=method.formula)
    return say("graduated by {name}: {formula}", name=method.method, formula=method.formula)


def method_summary(method: GraduationMethod, result: Result) -> list[Statement]:
    formula = [Formula(method.typeset)] if method.typeset else []
    return [*formula, *method.summary(dict(result.figures))]


def working(observed: Observed, method: GraduationMethod, age: int, q: float) -> list[str]:
    """The lines that lead from the data to the recorded rate q."""
    seen = method.seen(observed)
    fit = method.graduate(seen)
    lines = method.working(seen, fit, age, q)
    if not method.smooths:
        return lines
    raw = seen.rates.set_index("age")["q"].get(age, np.nan)
    if np.isnan(raw):
        data = say("no raw rate at {age} enters", age=age)
    else:
        data = say("q_raw({age}) = {raw:.8g}", age=age, raw=raw)
    scope = say(
        "Graduated over ages {ages} with {freedom:.4g} degrees of freedom; {data}",
        ages=spans(seen.ages),
        freedom=fit.degrees_of_freedom,
        data=data,
    )
    return [scope, *lines]


def nearest_data(asset: str, observed: Observed, method: GraduationMethod, age: int) -> Trace:
    """The raw rate at this age or, where the fit saw none, the nearest one that it saw."""
    known = method.seen(observed).rates.dropna(subset="q")["age"]
    nearest = int(known.iloc[np.argmin(np.abs(known - age))])
    return Trace(asset, None if nearest == age else Cell(nearest))


@check(say("No rate within the fitted ages is interpolated or extrapolated for want of data."))
def graduated_ages_have_data(result: Result) -> Verdict:
    if missing := result.figures.get("ages_without_data"):
        message = say(
            "Age {ages} has no data, so its rate comes from the other ages alone. "
            "Check that this is wanted, or narrow 'ages'.",
            ages=missing,
        )
        return Verdict(False, message)
    return Verdict(True, say("Every fitted age has data."))


#: A reference interest from here on was most likely meant in per cent.
_HIGH_INTEREST = 0.2
plausible_check = check(
    say("The graduation smooths the raw rates, and its settings are of a usual size."),
    name="graduation_plausible",
)


def plausible_verdict(method: GraduationMethod, result: Result) -> Verdict:
    faults = []
    fitted = (
        result.frame[result.frame["graduated"]] if "graduated" in result.frame else result.frame
    )
    if result.figures["degrees_of_freedom"] > fitted["q_raw"].count() - 0.5:
        faults.append(
            say(
                "The graduation uses up as many degrees of freedom as there are ages, so it "
                'smooths nothing. Smooth more, or keep the raw rates with method = "none".'
            )
        )
    if abs(method.reference_interest) >= _HIGH_INTEREST:
        faults.append(
            say(
                "The reference interest is {given:.0%}. For {given:g} %, write {meant}.",
                given=method.reference_interest,
                meant=f"{method.reference_interest / 100:g}",
            )
        )
    return Verdict(not faults, joined(faults) or say("The graduation smooths the raw rates."))
