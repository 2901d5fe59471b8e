"""The asset ``pension_values``."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import Message, joined, say
from mortality_assets.methods.decrements.prevalence import surviving_entry
from mortality_assets.methods.pension.model import BENEFITS, STATES
from mortality_assets.model.partition import Partition
from mortality_assets.stages.chart import Chart, Headline, Listing, Series, Statement
from mortality_assets.stages.contract import Cell, Step, Trace, Verdict, check, stage
from mortality_assets.stages.interest import interest_figure, interest_of, interest_words
from mortality_assets.stages.lookup import middle_cohort, rows_of
from mortality_assets.stages.pension.transitions import rates_of
from mortality_assets.stages.result import Result
from mortality_assets.study.pension import PensionSettings
from mortality_assets.text import spans

_FORMULA = say("value = Σ over the years of discount × the probability that the pension is paid")
_STATES = {"active": say("active"), "disabled": say("disabled"), "retired": say("retired")}
_BENEFITS = {
    "retirement": say("Retirement pension"),
    "disability": say("Disability pension"),
    "survivor": say("Survivor's pension"),
}


def _of_today(frame: pd.DataFrame, partition: Partition) -> pd.DataFrame:
    """The lives of each age in the year after the period, or else the middle birth year."""
    if "birth_year" not in frame:
        return frame
    today = frame[frame["birth_year"] + frame["age"] == partition.period.last + 1]
    return today.sort_values("age") if len(today) else middle_cohort(frame)


@check(say("Every age that has a value of the member's own pension has the survivor's too."))
def pension_ages_valued(result: pd.DataFrame, transition_table: pd.DataFrame) -> Verdict:
    values = middle_cohort(result[result["order"] == 2])
    active = transition_table["age"][transition_table["q_active"].notna()]
    lacking = set(active) - set(values["age"][values["state"] == "active"])
    problems = []
    if lacking:
        problems.append(
            say(
                "Active lives aged {ages} have no value: 'disabled' lacks those ages.",
                ages=spans(lacking),
            )
        )
    if (unknown := values["survivor"].isna()).any():
        problems.append(
            say(
                "Lives aged {ages} have no value of the survivor's pension: 'survivor' or "
                "'married' lacks the ages.",
                ages=spans(values["age"][unknown]),
            )
        )
    if problems:
        return Verdict(
            False, joined([*problems, say("Extend the table, or 'join' another to it.")])
        )
    return Verdict(True, say("Ages {ages} have their values.", ages=spans(values["age"])))


def _recursion(rates: pd.Series, later: pd.DataFrame, v: float) -> Iterator[Message]:
    """The step from the next age, for the member's own pensions."""
    stays = 1 - rates["q_active"] - rates["incidence"]
    if {"active", "disabled"} <= set(later.index) and not np.isnan(stays):
        figures = {"v": v, "stays": stays, **later.loc["active", ["retirement", "disability"]]}
        yield say(
            "active: retirement = {v:.8g} × {stays:.8g} × {retirement:.8g}, and disability = "
            "{v:.8g} × ({enters:.8g} × {annuity:.8g} + {stays:.8g} × {disability:.8g}), from the "
            "values at the next age",
            enters=rates["incidence"] * surviving_entry(rates["q_disabled"]),
            annuity=later.loc["disabled", "disability"],
            **figures,
        )
    for state, benefit in (("disabled", "disability"), ("retired", "retirement")):
        if state in later.index and not np.isnan(q := rates[f"q_{state}"]):
            yield say(
                "{state}: its pension = 1 + {v:.8g} × (1 − {q:.8g}) × {annuity:.8g}",
                state=_STATES[state],
                v=v,
                q=q,
                annuity=later.loc[state, benefit],
            )


def _explain(transition_table: Result, result: Result, cell: Cell) -> Step:
    rows = rows_of(result, cell)
    working = [
        say(
            "{state}, order {order}: retirement {retirement:.6f}, disability {disability:.6f}, "
            "survivor {survivor:.6f}",
            **row[["order", *BENEFITS]],
            state=_STATES[row["state"]],
        )
        for _, row in rows.iterrows()
    ]
    rates = rows_of(transition_table, cell).query("order == 1").iloc[0]
    later = result.frame.query("order == 1 and age == @cell.age + 1")
    if "birth_year" in later:
        later = later[later["birth_year"] == cell.birth_year]
    if isinstance(interest := result.figures["interest"], float):
        working += _recursion(rates, later.set_index("state"), 1 / (1 + interest))
    working.append(
        say(
            "A death at this age leaves a survivor aged {age:.0f} with the probability {h:.6g}. "
            "The figure shown is the first state's own pension in the first order.",
            age=rates["spouse_age"],
            h=rates["married"],
        )
    )
    first = rows.iloc[0]
    own = first["disability" if first["state"] == "disabled" else "retirement"]
    return Step(float(own), _FORMULA, working, [Trace("transition_table")])


def _charts(result: pd.DataFrame, partition: Partition) -> list[Chart]:
    rows = _of_today(result[(result["order"] == 1) & (result["state"] == "active")], partition)
    series = [Series(title, rows["age"], rows[benefit]) for benefit, title in _BENEFITS.items()]
    title = say("An active life's pensions of 1, first order")
    return [Chart(title, series, y_label=say("Present value"))] * bool(len(rows))


def _summary(
    result: pd.DataFrame,
    settings: PensionSettings,
    pension_spot_rates: Result | None,
    partition: Partition,
) -> list[Statement]:
    rows, z = _of_today(result[result["order"] == 1], partition), settings.retirement_age
    at = interest_words(interest_of(settings.interest, pension_spot_rates))
    said: list[Statement] = [
        say("Pensions of 1 are paid yearly in advance, and valued at {at}, net of costs.", at=at)
    ]
    for row in rows[(rows["state"] == "retired") & (rows["age"] == z)].dropna().itertuples():
        sentence = say(
            "In the first order a pension of 1 from {age} is worth {own:.2f}, and the survivor's "
            "pension that follows it {survivor:.2f}.",
            age=z,
            own=row.retirement,
            survivor=row.survivor,
        )
        said.append(Headline("cost", sentence))
    ages = {"active": [z - 35, z - 20, z - 10], "disabled": [z - 10], "retired": [z, z + 10]}
    shown = pd.concat(rows[(rows["state"] == s) & rows["age"].isin(ages[s])] for s in STATES)
    headings = {"state": say("State"), "age": say("Age"), **_BENEFITS}
    listed = shown.assign(state=shown["state"].astype(object).map(_STATES.get).astype(object))
    caption = say("First-order present values")
    return [*said, Listing(caption, listed, headings, dict.fromkeys(BENEFITS, ".3f"))]


@stage(
    group="pension",
    title=say("The pensions' values"),
    description=say(
        "The present value of pensions of 1 a year, paid in advance from the next whole age, for a "
        "life in each state: {formula}.",
        formula=_FORMULA,
    ),
    columns={
        "order": "1 with safety margins, 2 as the best estimate",
        "state": "active, disabled or retired",
        "birth_year": "Year of birth, if any table has a trend",
        "age": "Exact age at the valuation",
        "retirement": "The retirement pension",
        "disability": "The disability pension, for life",
        "survivor": "The survivor's pension. Empty where the survivor's table lacks the ages.",
    },
    explain=_explain,
    charts=_charts,
    summary=_summary,
    checks=[pension_ages_valued],
)
def pension_values(
    transition_table: Result, settings: PensionSettings, pension_spot_rates: Result | None
) -> Result:
    interest = interest_of(settings.interest, pension_spot_rates)
    frames = {order: rates_of(transition_table, order).values(interest) for order in (1, 2)}
    frame = pd.concat(frames, names=["order", None]).reset_index("order")
    if frame.empty:
        raise InputError("no life has all the rates that it needs. Check the tables' birth years.")
    return Result(frame, {"interest": interest_figure(interest)})
