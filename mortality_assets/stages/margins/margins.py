"""The asset ``margins``: each part of the margin by age, and what they come to together."""

from dataclasses import replace

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.methods.margins.first_order import apply_margins
from mortality_assets.methods.margins.forms import (
    CSO_2001,
    SWISS_FACTORS,
    expectation_loading,
    piecewise_linear,
)
from mortality_assets.methods.rounding import EXACT, as_decimal
from mortality_assets.model.partition import Partition
from mortality_assets.model.tables import PeriodTable
from mortality_assets.stages.asset import as_needs
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import BySex, Stage, settings_of, stage
from mortality_assets.stages.margins.checks import fluctuation_plausible, margins_plausible
from mortality_assets.stages.margins.explanation import FORMULA, explain, share_range, summary
from mortality_assets.stages.margins.fluctuation import fluctuation_by_age, level_achieved
from mortality_assets.stages.margins.portfolio import ModelLives, portfolio_needs
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import percent
from mortality_assets.stages.table.checks import gap_message
from mortality_assets.study.margins import FluctuationSettings, MarginsSettings
from mortality_assets.study.settings import Settings
from mortality_assets.study.table import TableSettings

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


def _in_short(settings: MarginsSettings, frame: pd.DataFrame) -> str:
    parts = {
        f"fluctuation {share_range(frame['fluctuation'])}": frame["fluctuation"].any(),
        f"error {percent(settings.error)}": settings.error,
        f"change {percent(settings.change)}": settings.change,
        "factors by age": settings.age_factors,
        "loading by expectation of life": settings.loading,
        f"monotone from {settings.monotone_from}": settings.monotone_from is not None,
    }
    listed = ", ".join(text for text, present in parts.items() if present)
    return f"{share_range(frame['total'])} ({listed})" if listed else "none"


def _charts(second_order_table: pd.DataFrame, result: Result) -> list[Chart]:
    q = second_order_table["q"]
    frame = result.frame.assign(q=q)[(q > 0) & (q < 1)]
    if frame["total"].nunique() < 2:
        return []
    parts = {say("Fluctuation"): frame["fluctuation"], say("Error and change"): frame["error"]}
    if "age_factor" in frame:
        parts[say("Factor by age")] = (frame["age_factor"] - 1).abs()
    for column, label in (("loading", say("Loading")), ("monotone", say("Monotone"))):
        if column in frame:
            parts[label] = frame[column] / frame["q"]
    series = [Series(say("Total"), frame["age"], frame["total"], role="first_order")]
    series += [Series(name, frame["age"], y, "dashed") for name, y in parts.items() if y.any()]
    label = say("Share of the second-order rate")
    return [Chart(say("The margins"), series, y_label=label, y_scale="percent", levels=[0])]


@stage(
    group="margins",
    title=say("Safety margins"),
    description=say(
        "The safety margins: {formula}. For a model portfolio of L lives at each age, the flat "
        "fluctuation margin is s = z·√ΣLq(1 − q) / ΣLq.",
        formula=FORMULA,
    ),
    columns=_COLUMNS,
    checks=[margins_plausible],
    explain=explain,
    charts=_charts,
    summary=summary,
)
def margins(
    lives: BySex[ModelLives], settings: MarginsSettings, table: TableSettings, partition: Partition
) -> Result:
    sex, own = partition.sex, lives[partition.sex].second_order_table
    second = own.frame
    if missing := set(range(second["age"].min(), second["age"].max())) - set(second["age"]):
        raise InputError(gap_message(missing))
    rates = PeriodTable.from_frame(second)
    fluctuation, figures = fluctuation_by_age(settings, lives, sex, rates.ages)
    error = float(EXACT.add(as_decimal(settings.error), as_decimal(settings.change)))
    factors = SWISS_FACTORS if settings.age_factors == "swiss" else settings.age_factors
    loading = CSO_2001 if settings.loading == "cso-2001" else settings.loading
    frame = apply_margins(
        rates,
        table.risk,
        fluctuation=fluctuation["fluctuation"],
        error=error,
        round_to=settings.round_to,
        age_factor=piecewise_linear(rates.ages, factors) if factors else 1.0,
        loading=expectation_loading(rates, loading) if loading else 0.0,
        monotone_from=settings.monotone_from,
    ).to_frame()
    unused = ["age_factor"] * (not factors) + ["loading"] * (not loading)
    unused += ["monotone"] * (settings.monotone_from is None)
    frame = frame.join(fluctuation.filter(["lives"])).drop(columns=unused).filter(list(_COLUMNS))
    figures["error"] = error
    if frame["total"].nunique(dropna=False) == 1:
        figures["total"] = frame["total"].iloc[0]
    if settings.level_on is not None:
        figures["level_achieved"] = level_achieved(settings, lives, sex)
    figures = {"summary": _in_short(settings, frame[rates.q < 1])} | figures
    return Result(frame, figures, basis=own.basis.but(order=1))


def margins_stage(settings: Settings) -> Stage:
    """It needs only the data that its portfolios are spread by, and another sex only if shared."""
    chosen, own = settings.margins, margins
    portfolios = {"level_on": chosen.level_on}
    if isinstance(chosen.fluctuation, FluctuationSettings):
        portfolios["fluctuation"], own = chosen.fluctuation, own.checked_by(fluctuation_plausible)
    # The level on both sexes needs the margin of both.
    both = chosen.level_on is not None and chosen.level_on.sexes == "together"
    shared = dict.fromkeys(
        ["second_order_table", settings_of("margins"), settings_of("table")], False
    )
    for key, portfolio in portfolios.items():
        if portfolio is not None:
            for asset in portfolio_needs(settings, portfolio, key):
                shared[asset] = shared.get(asset) or both or portfolio.sexes == "together"
    needs = [need for need in as_needs(own.needs) if need.asset in shared]
    return replace(own, needs=[need._replace(all_sexes=shared[need.asset]) for need in needs])
