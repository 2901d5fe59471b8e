"""The asset ``tail_candidates``: other tails beside the chosen one. No rate depends on it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError, MortalityError
from mortality_assets.message import joined, say
from mortality_assets.methods.curve import as_curve
from mortality_assets.methods.life import survival
from mortality_assets.methods.splice import join_steps
from mortality_assets.model.interest import Interest, discount_factors
from mortality_assets.model.partition import Partition
from mortality_assets.stages.chart import Chart, Listing, Series, Statement
from mortality_assets.stages.contract import Cell, Needs, Step, stage
from mortality_assets.stages.interest import interest_figure, interest_of
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.body import Body, with_tail
from mortality_assets.stages.table.tail import curve_points
from mortality_assets.stages.table.tail_fit import FittedTail, fit_tail
from mortality_assets.study.candidates import CHOSEN, CandidatesSettings
from mortality_assets.study.table import TableSettings
from mortality_assets.study.tail import TailMethod
from mortality_assets.study.valuation import ImpactSettings
from mortality_assets.text import spans

_ANNUITY_AGE = 65
_SHOWN_AGES = (100, 110, 120)

_COLUMNS = {
    "candidate": f"The candidate's name; {CHOSEN} is the chosen tail",
    "method": "The model",
    "support": "The ages it is fitted on",
    "from_age": "The age at which it takes over",
    "degrees_of_freedom": "The number of parameters that least squares is free to choose",
    "squared_error": "Σ(model − curve)², for all candidates over the same ages; empty for a model "
    "that exists only from its join",
    "smoothness": "√Σ(Δ³q)² of the resulting table, from the first of those ages on",
    "step_at_join": "The relative jump at the join, beyond the slope on either side",
    "largest_move_with_support": "The largest relative move of a rate when the support shifts",
    **{f"q_{age}": f"The rate at age {age}" for age in _SHOWN_AGES},
    "annuity": "The annuity due at the reference age, at the interest of [impact]",
    "annuity_change": "The annuity's relative difference from that of the first row",
    "failure": "Why the candidate gives no valid tail",
}


@dataclass(frozen=True)
class Tails(Needs):
    body: Body
    chosen: TailMethod | None
    candidates: CandidatesSettings
    table: TableSettings
    impact: ImpactSettings
    spot_rates: Result | None
    partition: Partition

    def fits(self) -> Iterator[tuple[str, TailMethod, FittedTail | str]]:
        """Each candidate with its fit, or with the reason why there is none."""
        chosen = [(CHOSEN, self.chosen)] if self.chosen else []
        for name, method in [*chosen, *sorted(self.candidates.tail.items())]:
            try:
                yield (
                    name,
                    method,
                    fit_tail(method, self.body.frame, self.table, self.partition.sex),
                )
            except MortalityError as error:
                yield name, method, str(error)


def _compared_ages(body: pd.DataFrame, tails: list[FittedTail]) -> tuple[int, int]:
    """The first support in the list or, if nothing is fitted, the ages before the first join."""
    supports = [tail.support for tail in tails if tail.support]
    last = min([body["age"].max(), *(tail.rates.first_age - 1 for tail in tails)])
    return supports[0] if supports else (int(last) - 10, int(last))


def _measures(
    method: TailMethod,
    fitted: FittedTail,
    body: pd.DataFrame,
    compared: tuple[int, int],
    annuity_age: int,
    interest: Interest,
) -> dict[str, Any]:
    first, last = fitted.rates.first_age, fitted.rates.last_age
    q = as_curve(with_tail(body, fitted.rates.to_frame())).reindex(range(last + 1))
    comparable = method.holds_before_join and body["age"].between(*compared).any()
    for_life = np.append(q.loc[annuity_age:], [1.0] * fitted.closes)
    return {
        "support": "{}–{}".format(*fitted.support) if fitted.support else "",
        "from_age": first,
        "squared_error": fitted.model.squared_error(body, compared) if comparable else np.nan,
        "smoothness": np.sqrt(np.nansum(np.diff(q.loc[compared[0] :], 3) ** 2)),
        "step_at_join": join_steps(q, [first]).get(first),
        "largest_move_with_support": fitted.largest_shift_effect,
        **{f"q_{age}": q.get(age) for age in _SHOWN_AGES},
        "annuity": survival(for_life) @ discount_factors(interest, np.arange(len(for_life))),
    }


def _charts(tails: Tails, result: Result) -> list[Chart]:
    series = [curve_points(tails.body.frame, result.figures["compared_on_ages"][0] - 3)]
    series += [
        Series(name, fitted.rates.ages, fitted.rates.q, "line" if name == CHOSEN else "dashed")
        for name, _, fitted in tails.fits()
        if isinstance(fitted, FittedTail)
    ]
    return [Chart(say("Candidate tails"), series)]


def _explain(tails: Tails, cell: Cell) -> Step:
    working, covered = [], set[int]()
    for name, method, fitted in tails.fits():
        if isinstance(fitted, str):
            working.append(joined([name, fitted], ": "))
            continue
        covered.update(fitted.rates.ages.tolist())
        if cell.age in fitted.rates.ages:
            q = fitted.rates.rate(cell.age)
            how = "max_q" if q == method.max_q else fitted.model.working(cell.age)
            working.append(
                f"{name} ({method.method}): " + say("q = {how} = {q:.10g}", how=how, q=q)
            )
    if covered and cell.age not in covered:
        raise InputError(f"No candidate tail has age {cell.age}. Choose one of {spans(covered)}.")
    return Step(None, say("Each candidate's own formula, fitted on the same curve"), working)


def _summary(result: Result) -> list[Statement]:
    columns = {
        "candidate": say("Candidate"),
        "method": say("Method"),
        "q_100": say("q at 100"),
        "q_110": say("q at 110"),
        "annuity_change": say("Change in the annuity"),
    }
    formats = {"q_100": ".3f", "q_110": ".3f", "annuity_change": "+.2%"}
    caption = say("Other tails for the same curve. No rate depends on them.")
    return [Listing(caption, result.frame, columns, formats)]


@stage(
    group="table",
    title=say("Other tails"),
    description=say(
        "The tails of [candidates.tail] beside the chosen one, each fitted on the same curve: "
        "fit Σ(model − curve)², smoothness √Σ(Δ³q)², stability, and the effect on an annuity."
    ),
    columns=_COLUMNS,
    explain=_explain,
    charts=_charts,
    summary=_summary,
)
def tail_candidates(tails: Tails) -> Result:
    body, fits = tails.body.frame, list(tails.fits())
    valid = [fitted for _, _, fitted in fits if isinstance(fitted, FittedTail)]
    compared = _compared_ages(body, valid)
    annuity_age = min([max(_ANNUITY_AGE, body["age"].min()), *(t.rates.first_age for t in valid)])
    interest, rows = interest_of(tails.impact.interest, tails.spot_rates), []
    for name, method, fitted in fits:
        row: dict[str, Any] = {"candidate": name, "method": method.method, "support": ""}
        if isinstance(fitted, str):
            rows.append(row | {"failure": fitted})
            continue
        free = 0
        if fitted.support:
            free = len(fitted.model.parameters()) - len(method.conditions(tails.partition.sex))
        row |= {"degrees_of_freedom": free, "failure": ""}
        rows.append(row | _measures(method, fitted, body, compared, annuity_age, interest))
    frame = pd.DataFrame(rows).reindex(columns=list(_COLUMNS))
    numbers = frame.columns.difference(["candidate", "method", "support", "failure"])
    frame = frame.astype(dict.fromkeys(numbers, "float64"))
    frame["annuity_change"] = frame["annuity"] / frame["annuity"].iloc[0] - 1
    figures = {
        "compared_on_ages": compared,
        "annuity_age": annuity_age,
        "interest": interest_figure(interest),
        "candidates_that_fail": len(fits) - len(valid),
    }
    return Result(frame, figures)
