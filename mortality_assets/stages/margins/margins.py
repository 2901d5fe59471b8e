"""The asset ``margins``: each part of the margin by age, and what they come to together."""

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.margins import (
    CSO_2001,
    SWISS_FACTORS,
    apply_margins,
    expectation_loading,
    piecewise_linear,
)
from mortality_assets.methods.rounding import EXACT, as_decimal
from mortality_assets.model.tables import PeriodTable
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Check, Given, Need, Rule, Stage, Verdict, settings_of
from mortality_assets.stages.margins.explanation import FORMULA, explain
from mortality_assets.stages.margins.fluctuation import fluctuation_by_age, level_achieved
from mortality_assets.stages.margins.portfolio import portfolio_needs
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import percent
from mortality_assets.stages.table.checks import gap_message
from mortality_assets.study.margins import FluctuationSettings, MarginsSettings
from mortality_assets.study.settings import Settings
from mortality_assets.study.table import TableSettings
from mortality_assets.text import spans

_COLUMNS = {
    "age": "Age in completed years",
    "lives": "This sex's lives in the model portfolio",
    "fluctuation": "The fluctuation margin s, as a share of the second-order rate",
    "error": "The margin r for the risks of error and change",
    "combined": "Both together, (1 ± s)(1 ± r) = 1 ± combined, after round_to",
    "age_factor": "The factor t by age",
    "loading": "The loading, an amount of q",
    "monotone": "What making the rates monotone moves them by, an amount of q",
    "total": "All parts as a share of the second-order rate; positive is the safe side",
    "q_loaded": "The first-order rate before rounding",
}


def compute(given: Given) -> Result:
    settings = given.settings("margins", MarginsSettings)
    second = given.frame("second_order_table")
    if missing := set(range(second["age"].min(), second["age"].max())) - set(second["age"]):
        raise InputError(gap_message(missing))
    table = PeriodTable.from_frame(second)
    fluctuation, figures = fluctuation_by_age(settings, given, table.ages)
    error = float(EXACT.add(as_decimal(settings.error), as_decimal(settings.change)))
    factors = SWISS_FACTORS if settings.age_factors == "swiss" else settings.age_factors
    loading = CSO_2001 if settings.loading == "cso-2001" else settings.loading
    frame = apply_margins(
        table,
        given.settings("table", TableSettings).risk,
        fluctuation=fluctuation["fluctuation"],
        error=error,
        round_to=settings.round_to,
        age_factor=piecewise_linear(table.ages, factors) if factors else 1.0,
        loading=expectation_loading(table, loading) if loading else 0.0,
        monotone_from=settings.monotone_from,
    ).to_frame()
    unused = ["age_factor"] * (not factors) + ["loading"] * (not loading)
    unused += ["monotone"] * (settings.monotone_from is None)
    frame = frame.join(fluctuation.filter(["lives"])).drop(columns=unused).filter(list(_COLUMNS))
    figures["error"] = error
    if frame["total"].nunique(dropna=False) == 1:
        figures["total"] = frame["total"].iloc[0]
    if settings.level_on is not None:
        figures["level_achieved"] = level_achieved(settings, given)
    return Result(frame, {"summary": _summary(settings, frame[table.q < 1])} | figures)


def _range(shares: pd.Series) -> str:
    low, high = percent(shares.min()), percent(shares.max())
    return low if low == high else f"{low} to {high}"


def _summary(settings: MarginsSettings, frame: pd.DataFrame) -> str:
    parts = {
        f"fluctuation {_range(frame['fluctuation'])}": frame["fluctuation"].any(),
        f"error {percent(settings.error)}": settings.error,
        f"change {percent(settings.change)}": settings.change,
        "factors by age": settings.age_factors,
        "loading by expectation of life": settings.loading,
        f"monotone from {settings.monotone_from}": settings.monotone_from is not None,
    }
    listed = ", ".join(text for text, present in parts.items() if present)
    return f"{_range(frame['total'])} ({listed})" if listed else "none"


def _enough_lives(_given: Given, result: Result, rule: Rule) -> Verdict:
    s = result.frame.set_index("age")["fluctuation"].loc[rule.ages[0] : rule.ages[1]]
    large = s[s > rule.limit]
    if large.empty:
        return Verdict(True, f"The fluctuation margin stays within {percent(rule.limit)}.")
    return Verdict(
        False,
        f"The fluctuation margin exceeds {percent(rule.limit)} at age {spans(large.index)} and "
        f"reaches {percent(large.max())}, because the model portfolio expects few deaths. Narrow "
        "its ages, or use more lives, wider bands or the flat form.",
    )


_ENOUGH_LIVES = Check(
    "fluctuation_plausible",
    "At no age does the calculated fluctuation margin exceed the limit.",
    _enough_lives,
    Rule("warning", 1.0),
)


def _charts(given: Given, result: Result) -> list[Chart]:
    q = given.frame("second_order_table")["q"]
    frame = result.frame.assign(q=q)[(q > 0) & (q < 1)]
    parts = {"Fluctuation": frame["fluctuation"], "Error and change": frame["error"]}
    if "age_factor" in frame:
        parts["Factor by age"] = (frame["age_factor"] - 1).abs()
    for column in ("loading", "monotone"):
        if column in frame:
            parts[column.capitalize()] = frame[column] / frame["q"]
    series = [Series("Total", frame["age"], frame["total"])]
    series += [Series(name, frame["age"], y, "dashed") for name, y in parts.items() if y.any()]
    label = "Share of the second-order rate"
    return [Chart("The margins", series, y_label=label, y_scale="percent", levels=[0])]


def margins_stage(settings: Settings) -> Stage:
    chosen, needs = settings.margins, [Need("second_order_table")]
    if chosen.level_on is not None:
        needs += portfolio_needs(settings, chosen.level_on, "level_on")
    if isinstance(chosen.fluctuation, FluctuationSettings):
        own = portfolio_needs(settings, chosen.fluctuation, "fluctuation")
        # The level on both sexes needs the margin of both.
        both = chosen.level_on is not None and chosen.level_on.sexes == "together"
        needs += [need._replace(all_sexes=need.all_sexes or both) for need in own]
    needs = [need for need in needs if need.all_sexes or Need(need.asset, True) not in needs]
    return Stage(
        name="margins",
        group="margins",
        description=(
            f"The safety margins: {FORMULA}. For a model portfolio of L lives at each age, the "
            "flat fluctuation margin is s = z·√ΣLq(1 − q) / ΣLq."
        ),
        columns=_COLUMNS,
        needs=[*dict.fromkeys(needs), settings_of("margins"), settings_of("table")],
        compute=compute,
        checks=[_ENOUGH_LIVES] * isinstance(chosen.fluctuation, FluctuationSettings),
        charts=_charts,
        explain=explain,
    )
