"""The asset ``risk_groups``."""

from collections.abc import Sequence

import pandas as pd

from mortality_assets.errors import InputError, suggestion
from mortality_assets.methods.calibration.credibility import RiskGroupFit, risk_groups
from mortality_assets.stages.calibration import fitting
from mortality_assets.stages.calibration.working import factor_lines, tau_line
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Cell, Given, Stage, Step, Trace
from mortality_assets.stages.monitoring.expected import nearest_cell
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.cells import row_at
from mortality_assets.study.calibration import Credibility

FORMULA = "q(k) = ψ_x(k) · q, with ψ(k) = 1 + τ²R (I + τ²WR)⁻¹ (D − w) and one τ for all groups"
MOST_GROUPS = 200
MOST_DRAWN = 10


def _fit(given: Given) -> RiskGroupFit:
    chosen, cells = given.settings("calibration", Credibility), fitting.calibrate(given).cells
    column, known = chosen.risk_groups, given["experience_cells"].figures.get("groups", [])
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
    return risk_groups(
        cells[column].astype("str").fillna(""),
        cells["age"],
        cells["deaths"],
        cells["exposure"],
        cells["q_fitted"],
        tau=chosen.tau_groups,
        rho=chosen.rho_age,
    )


def compute(given: Given) -> Result:
    fit, curve = _fit(given), given.frame("graduated_rates")
    frames = []
    for group, by_age in fit.groups.items():
        factors = by_age.at(curve["age"])
        q = fitting.scaled(curve["q"].to_numpy(), factors)
        rates = pd.DataFrame({"group": group, "age": curve["age"], "q": q, "factor": factors})
        frames.append(rates.merge(by_age.to_frame().drop(columns="factor"), "left", on="age"))
    return Result(pd.concat(frames), {"tau": fit.tau, "groups": len(frames)})


def charts(_given: Given, result: Result) -> list[Chart]:
    frame = result.frame.dropna(subset="expected")
    largest = frame.groupby("group")["expected"].sum().nlargest(MOST_DRAWN).index
    series = [
        Series(str(group), rows["age"], rows["factor"])
        for group, rows in frame[frame["group"].isin(largest)].groupby("group")
    ]
    return [Chart("Factors by risk group", series, y_label="Factor", y_scale="percent", levels=[1])]


def explain(given: Given, result: Result, cell: Cell) -> Step:
    fit, q = _fit(given), row_at(given["graduated_rates"], cell.age, "risk_groups")["q"]
    own = result.frame[result.frame["age"] == cell.age].set_index("group")
    working = [tau_line(fit.tau, given.settings("calibration", Credibility).tau_groups)]
    for group, factors in fit.groups.items():
        lines = factor_lines("ψ", factors, cell.age)
        lines.append(f"q = {q:.8g} becomes {own.loc[group, 'q']:.8g}")
        working += [f"Group {group!r}: {line}" for line in lines]
    observed = nearest_cell(fitting.reference_cells(given), cell.age)
    uses = [Trace("graduated_rates"), Trace("experience_cells", observed)]
    return Step(None, FORMULA, working, uses)


def stage(needs: Sequence[str]) -> Stage:
    return Stage(
        name="risk_groups",
        group="graduation",
        description=f"The calibrated rates of each risk group k: {FORMULA}.",
        columns={
            "group": "The risk group",
            "age": "Age in completed years",
            "q": "The group's second-order rate, without any factor for the birth year",
            "factor": "ψ_x(k), which multiplies the calibrated rate",
            "actual": "D, the group's deaths",
            "expected": "w, the deaths that the calibrated table expects of the group",
            "credibility": "How far the factor follows this age's own D/w",
        },
        needs=[*needs, "graduated_rates"],
        compute=compute,
        explain=explain,
        charts=charts,
    )
