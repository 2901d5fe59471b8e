"""The asset ``second_order_table``: the splice, the tail and the closing rate."""

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.curve import as_curve
from mortality_assets.methods.rounding import round_half_up
from mortality_assets.methods.splice import join_steps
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
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.body import (
    ASSET_OF,
    body_needs,
    joined_curve,
    splice_settings,
    with_tail,
)
from mortality_assets.stages.table.cells import percent, rounding_step, row_at, table_figures
from mortality_assets.stages.table.checks import (
    RATES_ABOVE_ZERO,
    REACHES_FINAL_AGE,
    TAIL_PLAUSIBLE,
    second_order_checks,
)
from mortality_assets.study.settings import Settings
from mortality_assets.study.table import TableSettings
from mortality_assets.text import spans

_FORMULA = (
    "q = the insured rate at the central ages, the population rate below and above them, "
    "the tail from its first age, and 1 at the final age"
)


def compute(given: Given) -> Result:
    table = given.settings("table", TableSettings)
    frame, closes = joined_curve(given), table.decrement == "death"
    if "tail" in given:
        frame, closes = with_tail(frame, given.frame("tail")), given["tail"].figures["closed"]
    if frame["age"].iloc[0] >= table.final_age:
        raise InputError(
            f"The rates start at age {frame['age'].iloc[0]}, and final_age is {table.final_age}. "
            "Raise final_age."
        )
    frame = frame[frame["age"] <= table.final_age - closes]
    # A curve that stops short is left open: a 1 right after it would pass for a whole table.
    if closes and frame["age"].iloc[-1] == table.final_age - 1:
        final = pd.DataFrame({"age": [table.final_age], "q": [1.0], "source": ["final"]})
        frame = pd.concat([frame, final], ignore_index=True)
    frame = frame.assign(q=round_half_up(frame["q"], table.decimals))
    served = {f"{source}_ages": frame["age"][frame["source"] == source] for source in ASSET_OF}
    figures = {name: spans(ages) for name, ages in served.items() if len(ages)}
    return Result(frame, figures | table_figures(frame))


def _joins(frame: pd.DataFrame) -> list[int]:
    """The first age of each new curve."""
    source = frame["source"]
    return list(frame["age"][(source != source.shift()) & (source != "final")].iloc[1:])


def _join_step(_given: Given, result: Result, rule: Rule) -> Verdict:
    joins = [age for age in _joins(result.frame) if rule.ages[0] <= age <= rule.ages[1]]
    steps = join_steps(result.frame, joins)
    if not steps:
        return Verdict(True, "The table has no join to check.")
    figures = {f"step_at_{age}": step for age, step in steps.items()}
    large = {age: step for age, step in steps.items() if abs(step) > rule.limit}
    listed = ", ".join(f"{100 * s:+z.1f} % at age {age}" for age, s in (large or steps).items())
    if large:
        return Verdict(
            False,
            f"Beyond their own slope the rates jump by {listed}, more than {percent(rule.limit)}. "
            "Move the join to where the curves are closer, or use a curve that suits the other.",
            figures,
        )
    return Verdict(True, f"Beyond their own slope the rates move by {listed}.", figures)


_JOIN_STEP = Check(
    "join_step",
    "At no join do the rates jump by more than the limit, beyond the slope on either side.",
    _join_step,
    Rule("warning", 0.15),
)


def _charts(given: Given, result: Result) -> list[Chart]:
    frame = result.frame
    ages = pd.RangeIndex(frame["age"].min(), frame["age"].max() + 1)
    series, unused = [], []
    for source, asset in ASSET_OF.items():
        if asset in given:
            used = frame[frame["source"] == source].set_index("age")["q"].reindex(ages)
            rest = as_curve(given.frame(asset)).reindex(ages).where(used.isna())
            if used.notna().any():
                series.append(Series(source.capitalize(), ages, used))
            if rest.notna().any():
                unused.append(Series(f"{source.capitalize()}, not used", ages, rest, "dashed"))
    marks = {f"from {age}": float(age) for age in _joins(frame)}
    return [Chart("The table by source", series + unused, y_scale="log", marks=marks)]


def _why_this_source(given: Given, result: Result, source: str) -> list[str]:
    lines = [f"The {source} curve serves ages {result.figures[f'{source}_ages']}."]
    if source != "tail" and "graduated_rates" in given and "population_curve" in given:
        found = splice_settings(given).insured_ages == "closest"
        lines.append(
            "The joins are the ages at which insured / population is closest to 1."
            if found
            else "The joins are given."
        )
    return lines


def _explain(given: Given, result: Result, cell: Cell) -> Step:
    row = row_at(result, cell.age, "second_order_table")
    q, source = float(row["q"]), row["source"]
    if source == "final":
        return Step(q, _FORMULA, [f"Age {cell.age} is the final age: q = 1"])
    unrounded = as_curve(given.frame(ASSET_OF[source]))[cell.age]
    working = [
        *_why_this_source(given, result, source),
        f"q = {unrounded:.12g}, from {ASSET_OF[source]}",
        *rounding_step(unrounded, q, given.settings("table", TableSettings).decimals),
    ]
    return Step(q, _FORMULA, working, [Trace(ASSET_OF[source])])


def _law_is_extended(settings: Settings) -> bool:
    graduations = [settings.graduation, settings.population and settings.population.graduation]
    return any(getattr(graduation, "extend_to", None) for graduation in graduations)


def second_order_stage(settings: Settings) -> Stage:
    needs = [*body_needs(settings), *["tail"] * (settings.tail is not None)]
    checks = second_order_checks(settings)
    if len(set(needs) & set(ASSET_OF.values())) > 1:
        checks.append(_JOIN_STEP)
    if settings.decrement == "death":
        checks.append(RATES_ABOVE_ZERO)
        if settings.tail is None:
            checks += [REACHES_FINAL_AGE, *[TAIL_PLAUSIBLE] * _law_is_extended(settings)]
    return Stage(
        name="second_order_table",
        group="table",
        description=f"The best estimate: {_FORMULA}. The joined curve is not smoothed again.",
        columns={
            "age": "Age in completed years",
            "q": "The second-order rate, rounded half up to the table's decimals",
            "source": "Where the rate comes from: insured, population, tail or final",
        },
        needs=[*needs, settings_of("table")],
        compute=compute,
        checks=checks,
        charts=_charts,
        explain=_explain,
    )
