"""The asset ``graduated_groups``: smokers and non-smokers, say, on their sides of the aggregate."""

import pandas as pd

from mortality_assets.errors import MortalityError
from mortality_assets.methods.graduation import without_crossing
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
from mortality_assets.stages.graduation.curve import graduate
from mortality_assets.stages.graduation.observed import Observed, insured
from mortality_assets.stages.graduation.working import working
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import row_at
from mortality_assets.study.graduation import GraduationSettings, Groups
from mortality_assets.text import spans

_SIDES = ("lighter", "heavier")


def _parts(given: Given) -> tuple[GraduationSettings, Groups, dict[str, Observed]]:
    """The settings, held to the aggregate's ages, and the data of each side."""
    whole, settings = insured(given), given.settings("graduation", GraduationSettings)
    groups = settings.groups
    parts = {side: whole.group(groups.column, getattr(groups, side)) for side in _SIDES}
    return settings.model_copy(update={"ages": whole.ages(settings)}), groups, parts


def _compute(given: Given) -> Result:
    settings, groups, parts = _parts(given)
    frame = given.frame("graduated_rates").set_index("age")[["q"]]
    figures = {"column": groups.column, "lighter": groups.lighter, "heavier": groups.heavier}
    for side, part in parts.items():
        try:
            curve = graduate(part, settings)
        except MortalityError as error:
            raise type(error)(f"{groups.column} = {figures[side]!r}: {error}") from None
        frame[f"q_{side}_fitted"] = curve.frame.set_index("age")["q"]
        if "ages_without_data" in curve.figures:
            figures[f"{side}_ages_without_data"] = curve.figures["ages_without_data"]
    frame = frame.dropna()
    ordered = without_crossing(
        frame.index, frame["q_lighter_fitted"], frame["q"], frame["q_heavier_fitted"]
    )
    frame = frame.join(ordered.to_frame().set_index("age")[list(_SIDES)].add_prefix("q_"))
    return Result(frame.reset_index()[list(_COLUMNS)], figures)


def _fits_do_not_cross(_given: Given, result: Result, rule: Rule) -> Verdict:
    rows = result.frame[result.frame["age"].between(*rule.ages)]
    crossed = {side: rows["age"][rows[f"q_{side}"] != rows[f"q_{side}_fitted"]] for side in _SIDES}
    faults = [
        f"The fit for {result.figures[side]!r} crosses the aggregate at age {spans(ages)}."
        for side, ages in crossed.items()
        if len(ages)
    ]
    if not faults:
        return Verdict(True, "Both groups' own fits stay on their side of the aggregate.")
    remedy = "The aggregate rate is used there. Smooth more or narrow the ages to avoid that."
    return Verdict(False, " ".join([*faults, remedy]))


def _explain(given: Given, result: Result, cell: Cell) -> Step:
    row = row_at(result, cell.age, "graduated_groups")
    settings, groups, parts = _parts(given)
    lines = []
    for (side, part), bound in zip(parts.items(), ("min", "max"), strict=True):
        own, label = row[f"q_{side}_fitted"], f"{groups.column} = {getattr(groups, side)!r}"
        lines += [f"{label}: {line}" for line in working(part, settings, cell.age, own)]
        lines.append(f"q_{side} = {bound}({own:.8g}, {row['q']:.8g}) = {row[f'q_{side}']:.8g}")
    formula = f"For each group, {settings.formula}; then q_lighter ≤ q ≤ q_heavier"
    return Step(None, formula, lines, [Trace("graduated_rates")])


def _charts(_given: Given, result: Result) -> list[Chart]:
    frame: pd.DataFrame = result.frame
    rates = frame.where(frame > 0)
    labels = {side: f"{result.figures['column']} = {result.figures[side]}" for side in _SIDES}
    series = [Series(labels[side], frame["age"], rates[f"q_{side}"]) for side in _SIDES]
    aggregate = Series("Aggregate", frame["age"], rates["q"], "dashed")
    return [Chart("The groups and the aggregate", [*series, aggregate], y_scale="log")]


_COLUMNS = {
    "age": "Age in completed years",
    "q": "The aggregate's graduated rate",
    "q_lighter": "The lighter group's rate, never above q",
    "q_heavier": "The heavier group's rate, never below q",
    "q_lighter_fitted": "The lighter group's own fit",
    "q_heavier_fitted": "The heavier group's own fit",
}

GRADUATED_GROUPS = Stage(
    name="graduated_groups",
    group="graduation",
    description="Two groups, such as non-smokers and smokers, each graduated as the aggregate is. "
    "They never cross it: q_lighter = min(its fit, q) and q_heavier = max(its fit, q).",
    columns=_COLUMNS,
    needs=["raw_rates", "experience_cells", "graduated_rates", settings_of("graduation")],
    compute=_compute,
    explain=_explain,
    checks=(
        Check(
            "fits_do_not_cross",
            "Each group's own fit stays on its side of the aggregate.",
            _fits_do_not_cross,
        ),
    ),
    charts=_charts,
)
