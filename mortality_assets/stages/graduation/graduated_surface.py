"""The asset ``graduated_surface``: all of a fit in two dimensions."""

from dataclasses import replace
from typing import Any

import numpy as np

from mortality_assets.message import say
from mortality_assets.methods.graduation.observed import Observed
from mortality_assets.stages.chart import (
    Chart,
    Series,
    Statement,
    Surface,
)
from mortality_assets.stages.contract import Cell, Step, stage
from mortality_assets.stages.graduation.curve import nearest_data
from mortality_assets.stages.graduation.observed import Insured
from mortality_assets.stages.lookup import rows_at
from mortality_assets.stages.result import Result
from mortality_assets.study.graduation import GraduationMethod
from mortality_assets.text import spans

_CURVES_SHOWN = 5
_AXES = {"year": say("Year"), "policy_year": say("Policy year"), "duration": say("Duration")}


def _explain(insured: Insured, method: GraduationMethod, result: Result, cell: Cell) -> Step:
    by, rows = result.figures["by"], rows_at(result.frame, age=cell.age)
    smoothing = say(
        "λ = {smoothing:.6g} along the ages and {year_smoothing:.6g} along the years: "
        "{degrees_of_freedom:.4g} degrees of freedom",
        **result.figures,
    )
    cells = (
        say("{axis} {t}: q = {q:.8g} with standard error {e:.4g}", axis=_AXES[by], t=t, q=q, e=e)
        for t, q, e in rows[[by, "q", "standard_error"]].itertuples(False)
    )
    uses = [nearest_data("raw_rates", insured.observed(), method, cell.age)]
    return Step(None, method.formula, [smoothing, *cells], uses)


def _charts(result: Result) -> list[Chart]:
    axis = _AXES[result.figures["by"]]
    q = result.frame.pivot(index=result.figures["by"], columns="age", values="q")
    shown = q.iloc[np.unique(np.linspace(0, len(q) - 1, _CURVES_SHOWN).round().astype(int))]
    curves = [Series(axis + f" {year}", q.columns, rates) for year, rates in shown.iterrows()]
    ratios = (q / q.mean()).to_numpy()
    surface = Surface(say("q / the mean at that age"), q.columns, q.index, ratios, centre=1)
    return [
        Chart(say("Graduated rates in single years"), curves, y_scale="log"),
        Chart(say("Each cell against the mean of its age"), [], y_label=axis, surface=surface),
    ]


def _summary(result: Result) -> list[Statement]:
    return [
        say(
            "The surface over the years {years} has {freedom:.1f} degrees of freedom.",
            years=spans(result.frame[result.figures["by"]]),
            freedom=result.figures["degrees_of_freedom"],
        )
    ]


def whole_surface(observed: Observed, method: GraduationMethod) -> Result:
    fit: Any = method.graduate(method.seen(observed))
    by, freedom = method.second_dimension, fit.surface.degrees_of_freedom
    figures = {"by": by, **fit.parameters, "degrees_of_freedom": freedom}
    return Result(fit.surface.to_frame().rename(columns={"year": by}), figures)


@stage(
    group="graduation",
    title=say("Graduation by age and year"),
    description=say("The graduation by age and by calendar or policy year, with one λ for each."),
    columns={
        "age": "Age in completed years",
        "year": "The calendar year",
        "policy_year": "The policy year; 1 is the first",
        "duration": "The duration, as the data count it",
        "q_raw": "1 − exp(−d/E) in the cell",
        "q": "The graduated rate",
        "standard_error": "The standard error of q",
    },
    explain=_explain,
    charts=_charts,
    summary=_summary,
)
def graduated_surface(insured: Insured, method: GraduationMethod) -> Result:
    by_year = method.second_dimension == "year"
    basis = insured.raw_rates.basis.but(**{"base_year": None} if by_year else {"select": True})
    return replace(whole_surface(insured.observed(), method), basis=basis)
