"""``experience``: exposure and deaths by age."""

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import Message, say
from mortality_assets.model.partition import Partition, Period
from mortality_assets.stages.chart import Chart, Headline, Series, Statement
from mortality_assets.stages.contract import Cell, Step, Trace, settings_of, stage
from mortality_assets.stages.experience.basis import basis_of
from mortality_assets.stages.experience.estimates import (
    estimated,
    estimator,
    inflation_figure,
    reported,
)
from mortality_assets.stages.lookup import row_at
from mortality_assets.stages.result import Result
from mortality_assets.study.experience import EXPOSURES, ExperienceSettings

AGE = "Age on the experience's basis: in completed years, unless age_basis says otherwise"
AMOUNT_COLUMNS = {
    "exposure_amount": "Exposure, weighted by amount",
    "deaths_amount": "Deaths, weighted by amount",
    "exposure_amount_squared": "Exposure, weighted by the square of the amount",
    "central_exposure_amount": "Years lived, weighted by amount",
}


def _how(method: str, exposure: float, deaths: float, central: float) -> Message:
    if method == "duration":
        return say(
            "l = {deaths:,.10g} deaths + {others:,.10g} years of the others = {total:,.10g}",
            deaths=deaths,
            others=exposure - deaths,
            total=exposure,
        )
    if method == "initial":
        return say(
            "l = {lived:,.10g} years lived + {rest:,.10g} years after the deaths = {total:,.10g}",
            lived=central,
            rest=exposure - central,
            total=exposure,
        )
    return {
        "central": say("E = {total:,.10g} years lived", total=exposure),
        "birth-year": say(
            "l = {total:,.10g} lives of whole cohorts reached this age", total=exposure
        ),
        "death-year": say(
            "l = {total:,.10g} lives reached this age, with the edge cohorts counted half",
            total=exposure,
        ),
        "death-rate": say("Σ (opening + closing stock) / 2 = {total:,.10g}", total=exposure),
    }[method]


def _scope(data: Result, settings: ExperienceSettings, period: Period) -> list[Message]:
    """What the settings leave out of the period, or count less."""
    said, first, last = [], settings.min_policy_year, settings.max_policy_year
    if last:
        said.append(say("Only policy years {first} to {last} count.", first=first, last=last))
    elif first > 1:
        said.append(say("Only policy years {first} and later count.", first=first))
    said += [
        say(
            "The deaths of {year} are divided by the {share:.1%} of them that are reported.",
            year=year,
            share=share,
        )
        for year, share in sorted(reported(data, settings).items())
        if year in period.years
    ]
    return said + [
        say("The year {year} weighs {weight:g}.", year=year, weight=weight)
        for year, weight in sorted(settings.year_weights.items())
        if year in period.years
    ]


def _explain(
    result: Result,
    cell: Cell,
    experience_data: Result,
    settings: ExperienceSettings,
    partition: Partition,
) -> Step:
    row, method = row_at(result, cell.age), result.figures["estimator"]
    if result.figures["from"] == "records":
        formula = EXPOSURES[method]
        working = [_how(method, row["exposure"], row["deaths"], row["central_exposure"])]
    else:
        formula = say("exposure and deaths = Σ of the delivered cells at this age")
        working = [
            say(
                "exposure = {exposure:,.10g}, from {count:,} delivered cell(s)",
                exposure=row["exposure"],
                count=(experience_data.frame["age"] == cell.age).sum(),
            )
        ]
    working.append(say("deaths = {deaths:,.10g}", deaths=row["deaths"]))
    if settings.weight == "amount":
        working.append(
            say(
                "by amount: exposure = {exposure:,.12g}, deaths = {deaths:,.12g}",
                exposure=row["exposure_amount"],
                deaths=row["deaths_amount"],
            )
        )
    uses = [Trace("experience_data"), Trace(settings_of("experience"))]
    return Step(
        float(row["exposure"]),
        formula,
        working + _scope(experience_data, settings, partition.period),
        uses,
    )


def _charts(result: pd.DataFrame) -> list[Chart]:
    drawn = (
        ("exposure", say("Exposure"), say("Exposure by age")),
        ("deaths", say("Deaths"), say("Deaths by age")),
    )
    return [
        Chart(
            title,
            [Series(name, result["age"], result[column], "bars", role="observed")],
            y_label=name,
        )
        for column, name, title in drawn
    ]


def _summary(
    result: Result, experience_data: Result, settings: ExperienceSettings, partition: Partition
) -> list[Statement]:
    used, delivered = result.figures["deaths"], experience_data.frame
    totals = say(
        "The experience holds {deaths:,.0f} {cases} on {exposure:,.0f} years of exposure, at ages "
        "{first} to {last}.",
        deaths=used,
        cases=say("deaths") if result.basis.decrement in ("death", None) else say("cases"),
        exposure=result.figures["exposure"],
        first=result.frame["age"].min(),
        last=result.frame["age"].max(),
    )
    said: list[Statement] = [*_scope(experience_data, settings, partition.period)]
    if "year" in delivered:
        delivered = delivered[delivered["year"].isin(partition.period.years)]
    if found := experience_data.notes.get("reconciliation"):
        said += [
            say(
                "The valid records of all sexes and years hold {count:,} cases.",
                count=found["valid_deaths"],
            ),
            say("Of these, {count:,.0f} fall in the period.", count=delivered["deaths"].sum()),
        ]
    if abs(difference := used - delivered["deaths"].sum()) >= 0.5:
        said.append(
            say(
                "The settings for policy years, weights and late reports, and the estimator, "
                "change the number of cases by {difference:+,.0f}.",
                difference=difference,
            )
        )
    return [*said, totals, Headline("basis", totals)]


@stage(
    group="experience",
    title=say("Exposure and deaths"),
    description=say(
        "Exposure and deaths by age, pooled over the period, after the policy-year filter and the "
        "weights of the calendar years. From records the default exposure is "
        "l = d + the time at age x of those who did not die at x."
    ),
    columns={
        "age": AGE,
        "exposure": "The estimator's exposure, by count",
        "deaths": "Deaths, or exits by the studied decrement",
        "central_exposure": "Years lived at this age; for aggregates with initial exposure l − d/2",
        **AMOUNT_COLUMNS,
    },
    explain=_explain,
    charts=_charts,
    summary=_summary,
)
def experience(
    experience_data: Result, settings: ExperienceSettings, partition: Partition
) -> Result:
    data, period = experience_data, partition.period
    found = estimated(data, settings, period, ["age"]).set_index("age")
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
    } | inflation_figure(data, settings, period)
    return Result(frame, figures, basis=basis_of(data, settings, period))
