"""The asset ``population_curve``."""

from dataclasses import replace

import pandas as pd

from mortality_assets.message import joined, say
from mortality_assets.model.partition import Partition
from mortality_assets.stages.bases import bases_check, bases_verdict
from mortality_assets.stages.chart import (
    Chart,
    Series,
    Statement,
)
from mortality_assets.stages.contract import (
    BySex,
    Cell,
    Rule,
    Stage,
    Step,
    Trace,
    Verdict,
    check,
    stage,
)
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
from mortality_assets.stages.graduation.observed import PopulationRates, with_counts
from mortality_assets.stages.lookup import row_at
from mortality_assets.stages.population.bases import unlike_population
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import percent
from mortality_assets.study.graduation import GraduationMethod
from mortality_assets.study.population import PopulationSettings
from mortality_assets.text import spans

_COLUMNS = {
    "age": CURVE_COLUMNS["age"],
    "q": "The graduated rate, or the observed one outside the graduated ages",
    "standard_error": CURVE_COLUMNS["standard_error"],
    "q_raw": "The observed rate",
    "graduated": "Whether q is graduated",
}


@check(
    say(
        "In every ten years of age, the curve gives the observed deaths to within the limit or "
        "chance."
    ),
    Rule("warning", 0.2),
)
def population_fit(population_data: pd.DataFrame, result: Result, rule: Rule) -> Verdict:
    """A population is so large that any curve fails the tests of fit, so the size counts here."""
    rows = result.frame[result.frame["graduated"] & result.frame["age"].between(*rule.ages)]
    rows = rows.merge(with_counts(population_data)[["age", "exposure"]]).dropna(subset="q_raw")
    faults = []
    for _, band in rows.groupby(rows["age"] // 10):
        lives = band["exposure"].fillna(1.0)
        actual, expected = lives @ band["q_raw"], lives @ band["q"]
        chance = 3 * expected**0.5 if band["exposure"].notna().all() else 0
        if abs(expected - actual) > max(rule.limit * actual, chance):
            faults += list(band["age"])
    limit = percent(rule.limit)
    if not faults:
        return Verdict(True, say("The curve follows the observed rates within {by}.", by=limit))
    message = say(
        "At ages {ages} the curve misses the observed rates by more than {by}. "
        "Narrow 'ages', smooth less, or use a more flexible model.",
        ages=spans(faults),
        by=limit,
    )
    return Verdict(False, message)


@bases_check
def _bases(partition: Partition, population_data: BySex[Result]) -> Verdict:
    return bases_verdict(unlike_population(population_data, partition.sex))


@plausible_check
def _plausible(settings: PopulationSettings, result: Result) -> Verdict:
    return plausible_verdict(settings.graduation, result)


def _explain(
    population: PopulationRates, settings: PopulationSettings, result: Result, cell: Cell
) -> Step:
    row, method = row_at(result, cell.age), settings.graduation
    q = float(row["q"])
    if not row["graduated"]:
        lines = [say("Age {age} stays as observed: q = {q:.8g}", age=cell.age, q=q)]
        return Step(q, "q = q_raw", lines, [Trace("population_data")])
    observed = population.observed()
    uses = [nearest_data("population_data", observed, method, cell.age)]
    return Step(q, method.formula, working(observed, method, cell.age, q), uses)


def _charts(settings: PopulationSettings, result: Result) -> list[Chart]:
    # Empty rows break the line where the data have a gap.
    by_age = result.frame.set_index("age")[["q", "q_raw"]]
    rates = by_age.where(by_age > 0).reindex(range(by_age.index[0], by_age.index[-1] + 1))
    series = [Series(say("Observed"), rates.index, rates["q_raw"], "points", role="observed")]
    if settings.graduation.smooths:
        series.append(Series(say("Curve"), rates.index, rates["q"], role="reference"))
    return [Chart(say("The population's rates"), series, y_scale="log")]


def _summary(settings: PopulationSettings, result: Result) -> list[Statement]:
    if not settings.graduation.smooths:
        return [say("They are not graduated.")]
    ages = spans(result.frame["age"][result.frame["graduated"]])
    return [
        say("The population's rates are graduated over ages {ages}.", ages=ages),
        *method_summary(settings.graduation, result),
    ]


@stage(
    group="graduation",
    title=say("The population's curve"),
    description=say("The population's rates, graduated."),
    columns=_COLUMNS,
    checks=[_bases],
    explain=_explain,
    charts=_charts,
    summary=_summary,
)
def population_curve(population: PopulationRates, settings: PopulationSettings) -> Result:
    data, method = population.population_data.frame, settings.graduation
    curve = graduate(population.observed(), method)
    fitted = curve.frame.set_index("age").dropna(subset="q")
    frame = pd.DataFrame({"q_raw": data.set_index("age")["q"]}).join(
        fitted.filter(["q", "standard_error"]), how="outer"
    )
    frame["graduated"] = frame["q"].notna() & method.smooths
    frame["q"] = frame["q"].fillna(frame["q_raw"])
    frame = frame.dropna(subset="q").reset_index(names="age")

    figures = {name: value for name, value in curve.figures.items() if name != "ages_without_rate"}
    if not method.smooths:
        figures = {"method": method.method}
    elif data["deaths"][data["age"].isin(fitted.index)].isna().all():
        # A population count is a weight. It says nothing of how much the rates vary by chance.
        del figures["chi_square"]
    basis = curve_basis(population.population_data, method, figures)
    return Result(frame.filter(list(_COLUMNS)), figures, basis=basis)


def population_curve_stage(method: GraduationMethod) -> Stage:
    description = say("The population's rates, {how}.", how=described(method))
    own = population_curve
    if method.smooths:
        description = joined([description, say("Ages outside its range stay as observed.")])
        own = own.checked_by(graduated_ages_have_data, population_fit, _plausible)
    own = replace(own, description=description)
    return own if method.second_dimension else own.without("population_history")
