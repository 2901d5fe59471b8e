"""The asset ``graduated_surface``: all of a fit in two dimensions."""

import numpy as np

from mortality_assets.stages.chart import Chart, Series, Surface
from mortality_assets.stages.contract import Cell, Given, Stage, Step, settings_of
from mortality_assets.stages.graduation.fitting import fit_surface
from mortality_assets.stages.graduation.observed import insured
from mortality_assets.stages.graduation.working import nearest_data
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import row_at
from mortality_assets.study.graduation import PenalisedLikelihood

_CURVES_SHOWN = 5


def _compute(given: Given) -> Result:
    settings = given.settings("graduation", PenalisedLikelihood)
    surface = fit_surface(insured(given), settings)
    figures = {
        "by": settings.by,
        "smoothing": surface.smoothing[0],
        "year_smoothing": surface.smoothing[1],
        "deviance": surface.deviance,
        "degrees_of_freedom": surface.degrees_of_freedom,
    }
    return Result(surface.to_frame().rename(columns={"year": settings.by}), figures)


def _explain(given: Given, result: Result, cell: Cell) -> Step:
    row_at(result, cell.age, "graduated_surface")
    settings, figures = given.settings("graduation", PenalisedLikelihood), result.figures
    name = figures["by"].replace("_", " ")
    rows = result.frame[result.frame["age"] == cell.age]
    lines = [
        f"λ = {figures['smoothing']:.6g} along age and {figures['year_smoothing']:.6g} along "
        f"{name}: {figures['degrees_of_freedom']:.4g} degrees of freedom",
        *(
            f"In {name} {year}: q = {q:.8g} with standard error {error:.4g}"
            for year, q, error in rows[[figures["by"], "q", "standard_error"]].itertuples(False)
        ),
    ]
    uses = [nearest_data("raw_rates", insured(given), settings, cell.age)]
    return Step(None, settings.formula, lines, uses)


def _charts(_given: Given, result: Result) -> list[Chart]:
    name = result.figures["by"].replace("_", " ").capitalize()
    q = result.frame.pivot(index=result.figures["by"], columns="age", values="q")
    shown = q.iloc[np.unique(np.linspace(0, len(q) - 1, _CURVES_SHOWN).round().astype(int))]
    curves = [Series(f"{name} {year}", q.columns, rates) for year, rates in shown.iterrows()]
    surface = Surface("q / the mean at that age", q.columns, q.index, (q / q.mean()).to_numpy())
    return [
        Chart(f"Graduated rates by {name.lower()}", curves, y_scale="log"),
        Chart("Each cell against the mean of its age", [], y_label=name, surface=surface),
    ]


GRADUATED_SURFACE = Stage(
    name="graduated_surface",
    group="graduation",
    description="The graduation by age and by calendar or policy year, with one λ for each: "
    f"{PenalisedLikelihood.formula}.",
    columns={
        "age": "Age in completed years",
        "year": "The calendar year",
        "policy_year": "The policy year; 1 is the first",
        "duration": "The duration, as the data count it",
        "q_raw": "1 − exp(−d/E) in the cell",
        "q": "The graduated rate",
        "standard_error": "The standard error of q",
    },
    needs=["raw_rates", "experience_cells", settings_of("graduation")],
    compute=_compute,
    explain=_explain,
    charts=_charts,
)
