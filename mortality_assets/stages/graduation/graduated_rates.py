"""The asset ``graduated_rates``."""

from dataclasses import replace

from mortality_assets.message import say
from mortality_assets.stages.chart import (
    Chart,
    Statement,
)
from mortality_assets.stages.contract import Cell, Stage, Step, Verdict, stage
from mortality_assets.stages.graduation.curve import (
    CURVE_COLUMNS,
    curve_basis,
    described,
    graduate,
    graduated_ages_have_data,
    method_summary,
    nearest_data,
    plausible_check,
    plausible_verdict,
    working,
)
from mortality_assets.stages.graduation.fit_checks import (
    FIT_CHECKS,
    fit_summary,
    rates_chart,
    residual_chart,
)
from mortality_assets.stages.graduation.observed import Insured
from mortality_assets.stages.lookup import row_at
from mortality_assets.stages.result import Result
from mortality_assets.study.graduation import GraduationMethod
from mortality_assets.text import spans


def _explain(insured: Insured, method: GraduationMethod, result: Result, cell: Cell) -> Step:
    q, observed = float(row_at(result, cell.age)["q"]), insured.observed()
    uses = [nearest_data("raw_rates", observed, method, cell.age)]
    return Step(q, method.formula, working(observed, method, cell.age, q), uses)


def _charts(method: GraduationMethod, result: Result) -> list[Chart]:
    return [rates_chart(result), *([residual_chart(result)] if method.smooths else [])]


def _summary(method: GraduationMethod, result: Result) -> list[Statement]:
    ages = spans(result.frame.dropna(subset="q_raw")["age"])
    if not method.smooths:
        return [say("The raw rates at ages {ages} are used as they are.", ages=ages)]
    return [
        say("The raw rates are graduated over ages {ages}.", ages=ages),
        *method_summary(method, result),
        *fit_summary(result),
    ]


@plausible_check
def _plausible(method: GraduationMethod, result: Result) -> Verdict:
    return plausible_verdict(method, result)


@stage(
    group="graduation",
    title=say("Graduation"),
    description=say("The raw rates, graduated."),
    columns=CURVE_COLUMNS,
    checks=(*FIT_CHECKS, graduated_ages_have_data),
    explain=_explain,
    charts=_charts,
    summary=_summary,
)
def graduated_rates(insured: Insured, method: GraduationMethod) -> Result:
    curve = graduate(insured.observed(), method)
    basis = curve_basis(insured.raw_rates, method, curve.figures)
    return Result(curve.frame.dropna(subset="q"), curve.figures, basis=basis)


def graduated_rates_stage(method: GraduationMethod) -> Stage:
    own = replace(graduated_rates, description=say("The raw rates, {how}.", how=described(method)))
    own = own.checked_by(_plausible) if method.smooths else own
    return own if method.second_dimension else own.without("experience_cells")
