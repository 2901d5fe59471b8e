"""The asset ``risk_groups``."""

import pandas as pd

from mortality_assets.errors import InputError, suggestion
from mortality_assets.message import say
from mortality_assets.methods.calibration.shrinkage import RiskGroupFit
from mortality_assets.model.rates import multiplied
from mortality_assets.stages.calibration.fitting import Portfolio
from mortality_assets.stages.chart import Chart, Listing, Series, Statement
from mortality_assets.stages.contract import Cell, Step, Trace, stage
from mortality_assets.stages.lookup import nearest_cell, row_at
from mortality_assets.stages.result import Result
from mortality_assets.study.calibrations._working import factor_lines, tau_line

FORMULA = say(
    "q(k) = ψ_x(k) · q, with ψ(k) = 1 + τ²R (I + τ²WR)⁻¹ (D − w) and one τ for all groups"
)
MOST_GROUPS = 200
MOST_DRAWN = 10


def _fit(portfolio: Portfolio) -> RiskGroupFit:
    cells, column = portfolio.calibrated()[1], portfolio.method.group_column or ""
    known = portfolio.experience_cells.figures.get("groups", [])
    if column not in known:
        raise InputError(
            f"calibration.risk_groups: the experience has no group column {column!r}. "
            + (f"{suggestion(column, known)} " if known else "")
            + "A column of records must be listed under 'by' in [experience]."
        )
    if (count := cells[column].nunique()) > MOST_GROUPS:
        raise InputError(
            f"calibration.risk_groups: {column!r} has {count} values. "
            f"Choose a column with at most {MOST_GROUPS}."
        )
    return portfolio.method.calibrate_groups(cells.assign(q=cells["q_fitted"]))


def _charts(result: Result) -> list[Chart]:
    frame = result.frame.dropna(subset="expected")
    largest = frame.groupby("group")["expected"].sum().nlargest(MOST_DRAWN).index
    series = [
        Series(str(group), rows["age"], rows["factor"])
        for group, rows in frame[frame["group"].isin(largest)].groupby("group")
    ]
    title = say("Factors by risk group")
    return [Chart(title, series, y_label=say("Factor"), y_scale="percent", levels=[1])]


def _summary(result: Result) -> list[Statement]:
    frame = result.frame.assign(due=result.frame["factor"] * result.frame["expected"])
    sums = frame.groupby("group", as_index=False)[["actual", "expected", "due"]].sum()
    return [
        say("Each risk group gets factors by age of its own, which are drawn towards 1."),
        Listing(
            say("The risk groups"),
            sums.assign(factor=sums["due"] / sums["expected"]),
            {"group": say("Group"), "actual": say("Deaths"), "factor": say("Mean factor")},
            {"actual": ",.0f", "factor": ".1%"},
            appendix=len(sums) > MOST_DRAWN,
        ),
    ]


def _explain(portfolio: Portfolio, graduated_rates: Result, result: Result, cell: Cell) -> Step:
    groups, q = _fit(portfolio).groups, row_at(graduated_rates, cell.age)["q"]
    own = result.frame[result.frame["age"] == cell.age].set_index("group")["q"]
    working = [tau_line(next(iter(groups.values())))]
    for group, factors in groups.items():
        lines = factor_lines("ψ", factors, cell.age)
        lines.append(say("q = {q:.8g} becomes {own:.8g}", q=q, own=own[group]))
        working += [say("Group '{group}': {line}", group=group, line=line) for line in lines]
    observed = nearest_cell(portfolio.cells(), cell.age)
    return Step(
        None, FORMULA, working, [Trace("graduated_rates"), Trace("experience_cells", observed)]
    )


@stage(
    group="graduation",
    title=say("Risk groups"),
    description=say("The calibrated rates of each risk group k: {formula}.", formula=FORMULA),
    columns={
        "group": "The risk group",
        "age": "Age in completed years",
        "q": "The group's second-order rate, without any factor for the birth year",
        "factor": "ψ_x(k), which multiplies the calibrated rate",
        "actual": "D, the group's deaths",
        "expected": "w, the deaths that the calibrated table expects of the group",
        "credibility": "How far the factor follows this age's own D/w",
    },
    explain=_explain,
    charts=_charts,
    summary=_summary,
)
def risk_groups(graduated_rates: Result, portfolio: Portfolio) -> Result:
    fit, curve = _fit(portfolio), graduated_rates.frame
    frames = []
    for group, by_age in fit.groups.items():
        factors = by_age.at(curve["age"])
        q = multiplied(curve["q"], factors)
        rates = pd.DataFrame({"group": group, "age": curve["age"], "q": q, "factor": factors})
        frames.append(rates.merge(by_age.to_frame().drop(columns="factor"), "left", on="age"))
    return Result(pd.concat(frames), {"tau": fit.tau, "groups": len(frames)})
