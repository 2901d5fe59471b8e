"""The asset ``duration_table``: rates by policy year alone, as lapses need."""

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.methods.actual_expected.ratios import actual_expected_by
from mortality_assets.methods.graduation.penalised import penalised_likelihood
from mortality_assets.methods.rounding import round_half_up
from mortality_assets.model.basis import Basis
from mortality_assets.model.partition import MAX_AGE
from mortality_assets.model.tables import PeriodTable, SelectTable
from mortality_assets.stages.chart import Chart, Listing, Series, Statement
from mortality_assets.stages.contract import Cell, Rule, Step, Trace, Verdict, check, stage
from mortality_assets.stages.lookup import nearest_cell
from mortality_assets.stages.monitoring.compared import cells_of
from mortality_assets.stages.monitoring.expected import amounts_of
from mortality_assets.stages.result import Result
from mortality_assets.study.monitoring import DurationTableSettings
from mortality_assets.study.table import TableSettings
from mortality_assets.text import spans

FORMULA = say("q_t = Σd / Σl over policy year t")
_AGES = "'ages' in [duration_table]"


def as_select_table(duration_table: Result, order: int) -> SelectTable:
    """The same rates at every issue age, so that it is valued and compared as any table is."""
    q = duration_table.frame["q_first_order" if order == 1 else "q_second_order"].to_numpy()
    basis = duration_table.basis.updated({"order": order})
    duration, issue_age = np.indices((len(q), MAX_AGE + 1))
    select = np.where(duration + issue_age <= MAX_AGE, q[:, None], np.nan)
    return SelectTable(select, 0, PeriodTable(np.full(MAX_AGE + 1, q[-1])), basis=basis)


def _raw_rates(select_cells: Result, settings: DurationTableSettings) -> pd.DataFrame:
    cells = cells_of(select_cells, settings.ages, _AGES)
    if "policy_year" not in cells:
        raise InputError(
            "A table by duration needs policy years. Add a column policy_year to the aggregates, "
            "or issue_date to the records."
        )
    if not cells["deaths"].any():
        raise InputError("Nobody leaves by this decrement. Check the period and the exit reasons.")
    years = settings.years or cells["policy_year"][cells["deaths"] > 0].max()
    end = "_amount" * (select_cells.figures["weight"] == "amount")
    # Where a year of age is no policy year, an exit's rest of the year lies partly in the next.
    by_time = select_cells.figures.get("kind") == "records" and (
        select_cells.basis.age_changes_on != "anniversary"
    )
    if by_time:
        cells[f"exposure{end}"] = cells[f"central_exposure{end}"]
    # Against a rate of 1, A/E is the rate itself.
    rows = actual_expected_by(
        cells["policy_year"].clip(upper=years),
        cells["deaths"],
        cells["exposure"],
        1.0,
        amounts=amounts_of(cells) if end else None,
        level=settings.level,
        min_deaths=0,
        variance_factor=cells.get("variance_factor"),
    ).set_index("label")
    rows = rows.reindex(pd.RangeIndex(1, years + 1, name="policy_year"))
    if len(empty := rows.index[rows[f"ratio{end}"].isna()]):
        raise InputError(
            f"Policy year {spans(empty)} has no exposure. Observe more years, or end the table "
            "before it with 'years'."
        )
    rates = rows[[f"ratio{end}", f"low{end}", f"high{end}"]].set_axis(
        ["q_raw", "low", "high"], axis=1
    )
    rates = -np.expm1(-rates) if by_time else rates.clip(upper=1)
    sums = {
        "exposure": rows[f"expected{end}"],
        "deaths": rows[f"actual{end}"],
        "exits": rows["actual"],
    }
    return pd.DataFrame(sums).join(rates).reset_index()


def _graduated(rows: pd.DataFrame, settings: DurationTableSettings) -> pd.Series:
    """The last row stands for all later years, and takes part as if it were the first of them."""
    q = rows["q_raw"].copy()
    if settings.graduate_from is None:
        return q
    later = rows[(rows["policy_year"] >= settings.graduate_from) & (q < 1)]
    if len(later) < 3:
        raise InputError(
            f"A graduation needs three policy years, and the table has {len(rows)} in all. "
            "Lower 'graduate_from', or remove it."
        )
    # The time in which the exits, at the raw rate's force, come about.
    claim = later["deaths"].sum() / max(later["exits"].sum(), 1)
    time = (later["deaths"] / -np.log1p(-later["q_raw"])).fillna(later["exposure"])
    fit = penalised_likelihood(
        later["policy_year"], later["deaths"] / claim, time / claim, smoothing=settings.smoothing
    )
    q[later.index] = fit.q[later["policy_year"] - later["policy_year"].min()]
    return q


@check(say("Each rate that is not graduated rests on as many exits as the limit."), Rule(limit=10))
def duration_exits(result: pd.DataFrame, settings: DurationTableSettings, rule: Rule) -> Verdict:
    raw = result[result["policy_year"] < (settings.graduate_from or np.inf)]
    thin = raw["policy_year"][raw["exits"] < rule.limit]
    if thin.empty:
        return Verdict(True, say("Every raw rate rests on {limit:g} exits.", limit=rule.limit))
    message = say(
        "Policy year {years} has fewer than {limit:g} exits, so its rate is uncertain. Pool the "
        "late years with 'years' in [duration_table], or set 'graduate_from'.",
        years=spans(thin),
        limit=rule.limit,
    )
    return Verdict(False, message)


def _charts(result: pd.DataFrame, settings: DurationTableSettings) -> list[Chart]:
    x = result["policy_year"]
    series = [
        Series(say("Raw"), x, result["q_raw"], "points", result["low"], result["high"], "observed"),
        Series(say("Second order"), x, result["q_second_order"], role="second_order"),
    ]
    if settings.margin:
        series.append(Series(say("First order"), x, result["q_first_order"], role="first_order"))
    return [Chart(say("Rates by policy year"), series, say("Policy year"), "q", "percent")]


def _summary(result: pd.DataFrame, settings: DurationTableSettings) -> list[Statement]:
    said: list[Statement] = [
        say(
            "The rates depend on the policy year alone, and are level from year {last} on.",
            last=len(result),
        )
    ]
    if first := settings.graduate_from:
        said.append(
            say("From year {first} they are graduated by penalised likelihood.", first=first)
        )
    if settings.margin:
        said.append(say("The first order has a margin of {margin:.0%}.", margin=settings.margin))
    rates = {
        "q_raw": say("Raw"),
        "q_second_order": say("Second order"),
        "q_first_order": say("First order"),
    }
    headings = {"policy_year": say("Policy year"), "exits": say("Exits"), **rates}
    formats = dict.fromkeys(rates, ".2%") | {"exits": ",.0f"}
    return [*said, Listing(say("Rates by policy year"), result, headings, formats)]


def _explain(result: pd.DataFrame, cell: Cell, select_cells: pd.DataFrame) -> Step:
    """The rates are the same at every age, so all are shown."""
    working = [
        say(
            "Policy year {policy_year}: {deaths:.10g} on {exposure:.10g} give {q_raw:.8g}; "
            "second order {q_second_order:.8g}, first order {q_first_order:.8g}",
            **row,
        )
        for row in result.to_dict("records")
    ]
    working.append(say("The figure shown is the first order's, in policy year 1."))
    uses = [Trace("select_cells", nearest_cell(select_cells, cell.age))]
    return Step(result["q_first_order"].iloc[0], FORMULA, working, uses)


@stage(
    group="selection",
    title=say("Rates by policy year"),
    description=say(
        "A table by duration alone, in both orders: {formula}. From records whose age does not "
        "change on the anniversary, q_t = 1 − exp(−Σd / ΣE) on the time at risk E.",
        formula=FORMULA,
    ),
    columns={
        "policy_year": "The policy year, from 1. The last one stands for all later ones",
        "exposure": "Initial exposure, or the time at risk; by amount if the study is weighted so",
        "deaths": "Exits by the studied decrement, likewise",
        "exits": "Their number",
        "q_raw": "The raw rate",
        "low": "The lower end of its interval",
        "high": "The upper end of its interval",
        "q_second_order": "The best estimate",
        "q_first_order": "With the margin",
    },
    checks=[duration_exits],
    charts=_charts,
    summary=_summary,
    explain=_explain,
)
def duration_table(
    select_cells: Result, settings: DurationTableSettings, table: TableSettings
) -> Result:
    rows = _raw_rates(select_cells, settings)
    second = round_half_up(_graduated(rows, settings).to_numpy(), table.decimals)
    factor = 1 - settings.margin if table.risk == "survival" else 1 + settings.margin
    first = round_half_up(np.minimum(second * factor, 1.0), table.decimals)
    own = select_cells.basis
    return Result(
        rows.assign(q_second_order=second, q_first_order=first),
        {"policy_years": len(rows)},
        basis=Basis(own.decrement, base_year=own.base_year, select=True, weight=own.weight),
    )
