"""The asset ``spread_of_levels``: how far companies or other units differ."""

from typing import Any

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.methods.actual_expected import spread
from mortality_assets.stages.chart import Chart, Series, Statement
from mortality_assets.stages.contract import Cell, Step, Trace, stage
from mortality_assets.stages.lookup import nearest_cell
from mortality_assets.stages.monitoring import comparison
from mortality_assets.stages.monitoring.compared import Compared
from mortality_assets.stages.monitoring.splits import columns_of, labels_of
from mortality_assets.stages.result import Result
from mortality_assets.study.monitoring import ActualExpectedSettings

FORMULA = say("level = the unit's A/E / the A/E of all units")
#: More units than this are drawn by their rank.
_MOST_NAMED = 30


def levels_of(cells: pd.DataFrame, units: str, settings: ActualExpectedSettings) -> Result:
    """For cells with ``q``: the units by count, from the lowest level to the highest."""
    labels = [labels_of(cells, name, settings) for name in columns_of(cells, units)]
    rows = comparison.ratios(cells, labels, settings, settings.min_deaths).query("expected > 0")
    if rows["suppressed"].all() or len(rows) < 2:
        raise InputError(
            f"A spread needs two units or more, and one with {settings.min_deaths} deaths. Name "
            f"another column than {units!r}, or lower 'min_deaths'."
        )
    whole = rows["actual"].sum() / rows["expected"].sum()
    inflation = cells["variance_factor"].mean() if "variance_factor" in cells else 1.0
    tau, credible = spread.spread_of_levels(rows["actual"] / inflation, rows["expected"])
    frame = rows[["label", "actual", "expected"]].assign(
        level=rows["ratio"] / whole,
        low=rows["low"] / whole,
        high=rows["high"] / whole,
        credible_level=credible,
    )
    levels = frame["level"].dropna()
    figures: dict[str, Any] = {"units": len(frame), "units_shown": len(levels), "ratio": whole}
    figures |= {"standard_deviation": tau, "lowest": levels.min(), "highest": levels.max()}
    figures |= {f"quantile_{share}": levels.quantile(share / 100) for share in (10, 25, 50, 75, 90)}
    return Result(frame.sort_values("level", kind="stable"), figures)


def spread_in_words(result: Result) -> list[Statement]:
    figures = result.figures
    return [
        say(
            "Of {units} units, {units_shown} have enough deaths to show their level. Those lie "
            "between {lowest:.0%} and {highest:.0%} of the whole, and the middle half between "
            "{quantile_25:.0%} and {quantile_75:.0%}.",
            **figures,
        ),
        say(
            "Beyond what chance explains, the levels have a standard deviation of {tau:.1%}.",
            tau=figures["standard_deviation"],
        ),
    ]


def _charts(result: pd.DataFrame) -> list[Chart]:
    rows = result.dropna(subset="level")
    named = len(rows) <= _MOST_NAMED
    x = rows["label"].tolist() if named else list(range(1, len(rows) + 1))
    series = [
        Series(say("Observed"), x, rows["level"], "points", rows["low"], rows["high"], "observed"),
        Series(say("After credibility"), x, rows["credible_level"], "points", role="graduated"),
    ]
    title, x_label = say("Each unit's level against the whole"), say("Units, by their level")
    return [Chart(title, series, x_label, say("Level"), "percent", levels=[1.0])]


def _explain(result: Result, cell: Cell, compared: Compared) -> Step:
    rows = result.frame[["label", "actual", "expected", "level"]].dropna().to_dict("records")
    whole = result.figures["ratio"]
    working = [
        say(
            "{label}: {actual:.10g} / {expected:.8g} / {whole:.6g} = {level:.6g}",
            whole=whole,
            **row,
        )
        for row in rows
    ]
    working.append(say("The figure shown is the standard deviation that chance does not explain."))
    uses = [Trace("experience_cells", nearest_cell(compared.cells, cell.age))]
    return Step(result.figures["standard_deviation"], FORMULA, working, uses)


@stage(
    group="monitoring",
    title=say("The spread between units"),
    description=say("Each company's or other unit's level, by count: {formula}.", formula=FORMULA),
    columns={
        "label": "The unit",
        "actual": "Deaths",
        "expected": "Σl·q",
        "level": "Its A/E over that of all units; empty if it has too few deaths",
        "low": "The lower end of the level's interval",
        "high": "The upper end of the level's interval",
        "credible_level": "The level after credibility, by Bühlmann and Straub",
    },
    charts=_charts,
    summary=spread_in_words,
    explain=_explain,
)
def spread_of_levels(compared: Compared) -> Result:
    return levels_of(compared.cells, compared.settings.units or "", compared.settings)
