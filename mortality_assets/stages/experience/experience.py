"""``experience``: exposure and deaths by age."""

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Cell, Given, Stage, Step, Trace, settings_of
from mortality_assets.stages.experience.estimates import estimated, estimator
from mortality_assets.stages.result import Result
from mortality_assets.study.experience import FORMULAS, ExperienceSettings
from mortality_assets.text import spans

AMOUNT_COLUMNS = {
    "exposure_amount": "Exposure, weighted by amount",
    "deaths_amount": "Deaths, weighted by amount",
    "exposure_amount_squared": "Exposure, weighted by the square of the amount",
    "central_exposure_amount": "Years lived, weighted by amount",
}


def row_at(result: Result, age: int) -> pd.Series:
    rows = result.frame[result.frame["age"] == age]
    if rows.empty:
        raise InputError(
            f"There is no experience at age {age}. Choose one of {spans(result.frame['age'])}."
        )
    return rows.iloc[0]


def compute(given: Given) -> Result:
    data, settings = given["experience_data"], given.settings("experience", ExperienceSettings)
    found = estimated(data, settings, given.partition.period, ["age"]).set_index("age")
    if not (found["exposure"] > 0).any():
        raise InputError(
            "no exposure is left. Check the period, the policy-year filter and 'year_weights'."
        )
    if settings.weight == "count":
        found = found[["exposure", "deaths", "central_exposure"]]
    ages = pd.RangeIndex(found.index.min(), found.index.max() + 1, name="age")
    frame = found.reindex(ages, fill_value=0.0).astype(float).reset_index()
    figures = {
        "exposure": frame["exposure"].sum(),
        "deaths": frame["deaths"].sum(),
        "estimator": estimator(data, settings),
        "from": data.figures["kind"],
        "weight": settings.weight,
    }
    return Result(frame, figures)


def _number(value: float) -> str:
    return f"{value:,.6f}".rstrip("0").rstrip(".")


def _how(method: str, exposure: float, deaths: float, central: float) -> str:
    total = _number(exposure)
    if method == "duration":
        others = _number(exposure - deaths)
        return f"l = {_number(deaths)} deaths + {others} years of the others = {total}"
    if method == "initial":
        rest = _number(exposure - central)
        return f"l = {_number(central)} years lived + {rest} years after the deaths = {total}"
    return {
        "central": f"E = {total} years lived",
        "birth-year": f"l = {total} lives of whole cohorts reached this age",
        "death-year": f"l = {total} lives reached this age, with the edge cohorts counted half",
        "death-rate": f"Σ (opening + closing stock) / 2 = {total}",
    }[method]


def explain(given: Given, result: Result, cell: Cell) -> Step:
    settings, row = given.settings("experience", ExperienceSettings), row_at(result, cell.age)
    method, delivered = result.figures["estimator"], given.frame("experience_data")
    if result.figures["from"] == "records":
        formula = FORMULAS[method].partition(", ")[2]
        working = [_how(method, row["exposure"], row["deaths"], row["central_exposure"])]
    else:
        formula = "exposure and deaths = Σ of the delivered cells at this age"
        count = int((delivered["age"] == cell.age).sum())
        working = [f"exposure = {_number(row['exposure'])}, from {count:,} delivered cell(s)"]
    working.append(f"deaths = {_number(row['deaths'])}")
    if settings.weight == "amount":
        amounts = _number(row["exposure_amount"]), _number(row["deaths_amount"])
        working.append("by amount: exposure = {}, deaths = {}".format(*amounts))
    if settings.min_policy_year > 1 or settings.max_policy_year:
        last = f"to {settings.max_policy_year}" if settings.max_policy_year else "and later"
        working.append(f"only policy years {settings.min_policy_year} {last} count")
    weights = sorted(settings.year_weights.items())
    working += [
        f"{year} weighs {w:g}" for year, w in weights if year in given.partition.period.years
    ]
    uses = [Trace("experience_data"), Trace(settings_of("experience"))]
    return Step(float(row["exposure"]), formula, working, uses)


def charts(_given: Given, result: Result) -> list[Chart]:
    frame = result.frame
    return [
        Chart(
            f"{name} by age",
            [Series(name, frame["age"], frame[name.lower()], "bars")],
            y_label=name,
        )
        for name in ("Exposure", "Deaths")
    ]


EXPERIENCE = Stage(
    name="experience",
    group="experience",
    description="Exposure and deaths by age, pooled over the period, after the policy-year filter "
    "and the weights of the calendar years. From records the default exposure is "
    "l = d + the time at age x of those who did not die at x.",
    columns={
        "age": "Age in completed years",
        "exposure": "The estimator's exposure, by count",
        "deaths": "Deaths, or exits by the studied decrement",
        "central_exposure": "Years lived at this age; for aggregates with initial exposure l − d/2",
        **AMOUNT_COLUMNS,
    },
    needs=["experience_data", settings_of("experience")],
    compute=compute,
    explain=explain,
    charts=charts,
)
