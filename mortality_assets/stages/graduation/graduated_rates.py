"""The asset ``graduated_rates``."""

from mortality_assets.stages.chart import Chart
from mortality_assets.stages.contract import Cell, Given, Stage, Step, settings_of
from mortality_assets.stages.graduation.curve import (
    AGES_HAVE_DATA,
    CURVE_COLUMNS,
    described,
    graduate,
)
from mortality_assets.stages.graduation.fit_checks import FIT_CHECKS, rates_chart, residual_chart
from mortality_assets.stages.graduation.observed import insured
from mortality_assets.stages.graduation.working import nearest_data, working
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import row_at
from mortality_assets.study.graduation import GraduationSettings, second_dimension


def _compute(given: Given) -> Result:
    curve = graduate(insured(given), given.settings("graduation", GraduationSettings))
    return Result(curve.frame.dropna(subset="q"), curve.figures)


def _explain(given: Given, result: Result, cell: Cell) -> Step:
    q = float(row_at(result, cell.age, "graduated_rates")["q"])
    observed, settings = insured(given), given.settings("graduation", GraduationSettings)
    return Step(
        q,
        settings.formula,
        working(observed, settings, cell.age, q),
        [nearest_data("raw_rates", observed, settings, cell.age)],
    )


def _charts(_given: Given, result: Result) -> list[Chart]:
    if result.figures["method"] == "none":
        return [rates_chart(result)]
    return [rates_chart(result), residual_chart(result)]


def graduated_rates_stage(settings: GraduationSettings) -> Stage:
    cells = ["experience_cells"] if second_dimension(settings) else []
    return Stage(
        name="graduated_rates",
        group="graduation",
        description=f"The raw rates, {described(settings)}.",
        columns=CURVE_COLUMNS,
        needs=["raw_rates", *cells, settings_of("graduation")],
        compute=_compute,
        explain=_explain,
        checks=(*FIT_CHECKS, AGES_HAVE_DATA),
        charts=_charts,
    )
