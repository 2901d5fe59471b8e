"""The asset ``population_curve``."""

import pandas as pd

from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import (
    Cell,
    Check,
    Given,
    Rule,
    Stage,
    Step,
    Trace,
    Verdict,
    settings_of,
)
from mortality_assets.stages.graduation.curve import (
    AGES_HAVE_DATA,
    CURVE_COLUMNS,
    described,
    graduate,
)
from mortality_assets.stages.graduation.observed import population
from mortality_assets.stages.graduation.working import nearest_data, working
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import percent, row_at
from mortality_assets.study.graduation import GraduationSettings, NoGraduation, second_dimension
from mortality_assets.study.population import PopulationSettings
from mortality_assets.text import spans


def _settings(given: Given) -> GraduationSettings:
    return given.settings("population", PopulationSettings).graduation


def _compute(given: Given) -> Result:
    data, settings = given.frame("population_data"), _settings(given)
    curve = graduate(population(given), settings)
    fitted = curve.frame.set_index("age").dropna(subset="q")
    frame = pd.DataFrame({"q_raw": data.set_index("age")["q"]}).join(
        fitted.filter(["q", "standard_error"]), how="outer"
    )
    frame["graduated"] = frame["q"].notna() & (settings.method != "none")
    frame["q"] = frame["q"].fillna(frame["q_raw"])
    frame = frame.dropna(subset="q").reset_index(names="age")

    figures = {name: value for name, value in curve.figures.items() if name != "ages_without_rate"}
    if settings.method == "none":
        figures = {"method": "none"}
    elif data["deaths"][data["age"].isin(fitted.index)].isna().all():
        # A population count is a weight. It says nothing of how much the rates vary by chance.
        del figures["chi_square"]
    return Result(frame.filter(list(_COLUMNS)), figures)


def _follows_the_data(given: Given, result: Result, rule: Rule) -> Verdict:
    """A population is so large that any curve fails the tests of fit, so the size counts here."""
    rows = result.frame[result.frame["graduated"] & result.frame["age"].between(*rule.ages)]
    rows = rows.merge(population(given).rates[["age", "exposure"]]).dropna(subset="q_raw")
    faults = []
    for _, band in rows.groupby(rows["age"] // 10):
        lives = band["exposure"].fillna(1.0)
        actual, expected = lives @ band["q_raw"], lives @ band["q"]
        chance = 3 * expected**0.5 if band["exposure"].notna().all() else 0
        if abs(expected - actual) > max(rule.limit * actual, chance):
            faults += list(band["age"])
    if not faults:
        return Verdict(True, f"The curve follows the observed rates within {percent(rule.limit)}.")
    return Verdict(
        False,
        f"At ages {spans(faults)} the curve misses the observed rates by more than "
        f"{percent(rule.limit)}. Narrow 'ages', smooth less, or use a more flexible model.",
    )


_FOLLOWS_THE_DATA = Check(
    "population_fit",
    "In every ten years of age, the curve gives the observed deaths to within the limit or chance.",
    _follows_the_data,
    Rule("warning", 0.2),
)


def _explain(given: Given, result: Result, cell: Cell) -> Step:
    row, settings = row_at(result, cell.age, "population_curve"), _settings(given)
    q = float(row["q"])
    if not row["graduated"]:
        lines = [f"Age {cell.age} stays as observed: q = {q:.8g}"]
        return Step(q, NoGraduation.formula, lines, [Trace("population_data")])
    observed = population(given)
    return Step(
        q,
        settings.formula,
        working(observed, settings, cell.age, q),
        [nearest_data("population_data", observed, settings, cell.age)],
    )


def _charts(_given: Given, result: Result) -> list[Chart]:
    # Empty rows break the line where the data have a gap.
    by_age = result.frame.set_index("age")[["q", "q_raw"]]
    rates = by_age.where(by_age > 0).reindex(range(by_age.index[0], by_age.index[-1] + 1))
    series = [
        Series("Observed", rates.index, rates["q_raw"], "points"),
        Series("Curve", rates.index, rates["q"]),
    ]
    return [Chart("The population's rates", series, y_scale="log")]


_COLUMNS = {
    "age": CURVE_COLUMNS["age"],
    "q": "The graduated rate, or the observed one outside the graduated ages",
    "standard_error": CURVE_COLUMNS["standard_error"],
    "q_raw": "The observed rate",
    "graduated": "Whether q is graduated",
}


def population_curve_stage(settings: GraduationSettings) -> Stage:
    history = ["population_history"] if second_dimension(settings) else []
    others = "" if settings.method == "none" else " Ages outside its range stay as observed."
    return Stage(
        name="population_curve",
        group="graduation",
        description=f"The population's rates, {described(settings)}.{others}",
        columns=_COLUMNS,
        needs=["population_data", *history, settings_of("population")],
        compute=_compute,
        explain=_explain,
        checks=() if settings.method == "none" else (AGES_HAVE_DATA, _FOLLOWS_THE_DATA),
        charts=_charts,
    )
