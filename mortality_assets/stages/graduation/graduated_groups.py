"""The asset ``graduated_groups``: smokers and non-smokers, say, on their sides of the aggregate."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from mortality_assets.errors import MortalityError, placed
from mortality_assets.message import joined, say
from mortality_assets.methods.graduation.groups import without_crossing
from mortality_assets.methods.graduation.observed import Observed
from mortality_assets.stages.chart import (
    Chart,
    Series,
    Statement,
)
from mortality_assets.stages.contract import Cell, Rule, Step, Trace, Verdict, check, stage
from mortality_assets.stages.graduation.curve import graduate, working
from mortality_assets.stages.graduation.observed import Insured
from mortality_assets.stages.lookup import row_at
from mortality_assets.stages.result import Result
from mortality_assets.study.graduation import GraduationMethod
from mortality_assets.text import spans

_SIDES = ("lighter", "heavier")
_COLUMNS = {
    "age": "Age in completed years",
    "q": "The aggregate's graduated rate",
    "q_lighter": "The lighter group's rate, never above q",
    "q_heavier": "The heavier group's rate, never below q",
    "q_lighter_fitted": "The lighter group's own fit",
    "q_heavier_fitted": "The heavier group's own fit",
}


def _parts(
    insured: Insured, method: GraduationMethod
) -> tuple[GraduationMethod, dict[str, Observed]]:
    """The method, held to the aggregate's ages, and the data of each side."""
    assert method.groups is not None
    whole, groups = insured.observed(), method.groups
    parts = {side: whole.group(groups.column, getattr(groups, side)) for side in _SIDES}
    return method.model_copy(update={"ages": method.seen(whole).ages[[0, -1]].tolist()}), parts


def _label(figures: Mapping[str, Any], side: str) -> str:
    return f"{figures['column']} = {figures[side]}"


@check(say("Each group's own fit stays on its side of the aggregate."))
def fits_do_not_cross(result: Result, rule: Rule) -> Verdict:
    rows = result.frame[result.frame["age"].between(*rule.ages)]
    crossed = {side: rows["age"][rows[f"q_{side}"] != rows[f"q_{side}_fitted"]] for side in _SIDES}
    faults = [
        say(
            "The fit for '{group}' crosses the aggregate at age {ages}.",
            group=result.figures[side],
            ages=spans(ages),
        )
        for side, ages in crossed.items()
        if len(ages)
    ]
    if not faults:
        return Verdict(True, say("Both groups' own fits stay on their side of the aggregate."))
    remedy = say("The aggregate rate is used there. Smooth more or narrow the ages to avoid that.")
    return Verdict(False, joined([*faults, remedy]))


def _explain(insured: Insured, method: GraduationMethod, result: Result, cell: Cell) -> Step:
    row = row_at(result, cell.age)
    method, parts = _parts(insured, method)
    lines = []
    for (side, part), bound in zip(parts.items(), ("min", "max"), strict=True):
        own, label = row[f"q_{side}_fitted"], _label(result.figures, side)
        lines += [joined([label, line], ": ") for line in working(part, method, cell.age, own)]
        held = say("({own:.8g}, {all:.8g}) = {q:.8g}", own=own, all=row["q"], q=row[f"q_{side}"])
        lines.append(f"q_{side} = {bound}" + held)
    formula = say("For each group, {own}; then q_lighter ≤ q ≤ q_heavier", own=method.formula)
    return Step(None, formula, lines, [Trace("graduated_rates")])


def _charts(result: Result) -> list[Chart]:
    ages, rates = result.frame["age"], result.frame.where(result.frame > 0)
    series = [Series(_label(result.figures, side), ages, rates[f"q_{side}"]) for side in _SIDES]
    series.append(Series(say("Aggregate"), ages, rates["q"], "dashed", role="graduated"))
    return [Chart(say("The groups and the aggregate"), series, y_scale="log")]


def _summary(result: Result) -> list[Statement]:
    return [
        say(
            "On average over the ages, the group {group} has {share:.0%} of the aggregate's rates.",
            group=_label(result.figures, side),
            share=(result.frame[f"q_{side}"] / result.frame["q"]).mean(),
        )
        for side in _SIDES
    ]


@stage(
    group="graduation",
    title=say("Groups"),
    description=say(
        "Two groups, such as non-smokers and smokers, each graduated as the aggregate is. "
        "They never cross it: q_lighter = min(its fit, q) and q_heavier = max(its fit, q)."
    ),
    columns=_COLUMNS,
    checks=[fits_do_not_cross],
    explain=_explain,
    charts=_charts,
    summary=_summary,
)
def graduated_groups(
    graduated_rates: pd.DataFrame, insured: Insured, method: GraduationMethod
) -> Result:
    assert method.groups is not None
    frame, figures = graduated_rates.set_index("age")[["q"]], method.groups.in_effect()
    method, parts = _parts(insured, method)
    for side, part in parts.items():
        with placed(f"{figures['column']} = {figures[side]!r}", MortalityError):
            curve = graduate(part, method)
        frame[f"q_{side}_fitted"] = curve.frame.set_index("age")["q"]
        if "ages_without_data" in curve.figures:
            figures[f"{side}_ages_without_data"] = curve.figures["ages_without_data"]
    frame = frame.dropna()
    ordered = without_crossing(
        frame.index, frame["q_lighter_fitted"], frame["q"], frame["q_heavier_fitted"]
    )
    frame = frame.join(ordered.to_frame().set_index("age")[list(_SIDES)].add_prefix("q_"))
    return Result(frame.reset_index()[list(_COLUMNS)], figures)
