"""The asset ``tail_candidates``: other tails beside the chosen one. No rate depends on it."""

from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError, MortalityError
from mortality_assets.methods.curve import as_curve
from mortality_assets.methods.life import annuity_due
from mortality_assets.methods.splice import join_steps
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import Cell, Given, Stage, Step, settings_of
from mortality_assets.stages.result import Result
from mortality_assets.stages.table.body import body_needs, joined_curve, with_tail
from mortality_assets.stages.table.tail import curve_points
from mortality_assets.stages.table.tail_fit import FittedTail, fit_tail, largest_shift_effect
from mortality_assets.study.candidates import CHOSEN, CandidatesSettings
from mortality_assets.study.settings import Settings
from mortality_assets.study.table import TableSettings
from mortality_assets.study.tail import ConstrainedTail, SupportedTail, Tail, TailSettings
from mortality_assets.text import spans

_ANNUITY_AGE, _INTEREST = 65, 0.0225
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
    "annuity": "The annuity due at the reference age, at 2.25 %",
    "annuity_change": "The annuity's relative difference from that of the first row",
    "failure": "Why the candidate gives no valid tail",
}


def _fit_all(given: Given, body: pd.DataFrame) -> list[tuple[str, Tail, FittedTail | str]]:
    """Each candidate with its fit, or with the reason why there is none."""
    listed = sorted(given.settings("candidates", CandidatesSettings).tail.items())
    if settings_of("tail") in given:
        listed.insert(0, (CHOSEN, given.settings("tail", TailSettings)))
    table = given.settings("table", TableSettings)
    fits: list[tuple[str, Tail, FittedTail | str]] = []
    for name, settings in listed:
        try:
            fits.append((name, settings, fit_tail(settings, body, table, given.partition.sex)))
        except MortalityError as error:
            fits.append((name, settings, str(error)))
    return fits


def _compared_ages(body: pd.DataFrame, tails: list[FittedTail]) -> tuple[int, int]:
    """The first support in the list or, if nothing is fitted, the ages before the first join."""
    supports = [tail.support for tail in tails if tail.support]
    last = min([body["age"].max(), *(tail.rates.first_age - 1 for tail in tails)])
    return supports[0] if supports else (int(last) - 10, int(last))


def _degrees_of_freedom(settings: Tail, fitted: FittedTail) -> int:
    if fitted.support is None:
        return 0
    fixed = 0
    if isinstance(settings, ConstrainedTail):
        has_point = settings.through is not None or settings.method == "destatis"
        fixed = settings.keep_value + settings.keep_slope + has_point
    return len(fitted.model.parameters()) - fixed


def _measures(
    settings: Tail,
    fitted: FittedTail,
    body: pd.DataFrame,
    compared: tuple[int, int],
    annuity_age: int,
) -> dict[str, Any]:
    first, last = fitted.rates.first_age, fitted.rates.last_age
    q = as_curve(with_tail(body, fitted.rates.to_frame())).reindex(range(last + 1))
    comparable = isinstance(settings, SupportedTail) and body["age"].between(*compared).any()
    for_life = np.append(q.loc[annuity_age:], [1.0] * fitted.closes)
    return {
        "support": "{}–{}".format(*fitted.support) if fitted.support else "",
        "from_age": first,
        "squared_error": fitted.model.squared_error(body, compared) if comparable else np.nan,
        "smoothness": np.sqrt(np.nansum(np.diff(q.loc[compared[0] :], 3) ** 2)),
        "step_at_join": join_steps(q, [first]).get(first),
        "largest_move_with_support": largest_shift_effect(fitted),
        **{f"q_{age}": q.get(age) for age in _SHOWN_AGES},
        "annuity": annuity_due(for_life, _INTEREST)[0],
    }


def compute(given: Given) -> Result:
    body = joined_curve(given)
    fits = _fit_all(given, body)
    tails = [fitted for _, _, fitted in fits if isinstance(fitted, FittedTail)]
    compared = _compared_ages(body, tails)
    annuity_age = min([max(_ANNUITY_AGE, body["age"].min()), *(t.rates.first_age for t in tails)])
    rows = []
    for name, settings, fitted in fits:
        row: dict[str, Any] = {"candidate": name, "method": settings.method, "support": ""}
        if isinstance(fitted, str):
            rows.append(row | {"failure": fitted})
        else:
            row |= {"degrees_of_freedom": _degrees_of_freedom(settings, fitted), "failure": ""}
            rows.append(row | _measures(settings, fitted, body, compared, annuity_age))
    frame = pd.DataFrame(rows).reindex(columns=list(_COLUMNS))
    numbers = frame.columns.difference(["candidate", "method", "support", "failure"])
    frame = frame.astype(dict.fromkeys(numbers, "float64"))
    frame["annuity_change"] = frame["annuity"] / frame["annuity"].iloc[0] - 1
    figures = {
        "compared_on_ages": compared,
        "annuity_age": annuity_age,
        "candidates_that_fail": len(fits) - len(tails),
    }
    return Result(frame, figures)


def _charts(given: Given, result: Result) -> list[Chart]:
    body = joined_curve(given)
    series = [curve_points(body, result.figures["compared_on_ages"][0] - 3)]
    series += [
        Series(name, fitted.rates.ages, fitted.rates.q, "line" if name == CHOSEN else "dashed")
        for name, _, fitted in _fit_all(given, body)
        if isinstance(fitted, FittedTail)
    ]
    return [Chart("Candidate tails", series)]


def _explain(given: Given, _result: Result, cell: Cell) -> Step:
    working, covered = [], set[int]()
    for name, settings, fitted in _fit_all(given, joined_curve(given)):
        if isinstance(fitted, str):
            working.append(f"{name}: {fitted}")
            continue
        covered.update(fitted.rates.ages.tolist())
        if cell.age in fitted.rates.ages:
            q = fitted.rates.rate(cell.age)
            how = "max_q" if q == settings.max_q else fitted.model.working(cell.age)
            working.append(f"{name} ({settings.method}): q = {how} = {q:.10g}")
    if covered and cell.age not in covered:
        raise InputError(f"No candidate tail has age {cell.age}. Choose one of {spans(covered)}.")
    return Step(None, "Each candidate's own formula, fitted on the same curve", working)


def tail_candidates_stage(settings: Settings) -> Stage:
    chosen = [settings_of("tail")] * (settings.tail is not None)
    return Stage(
        name="tail_candidates",
        group="table",
        description=(
            "The tails of [candidates.tail] beside the chosen one, each fitted on the same curve: "
            "fit Σ(model − curve)², smoothness √Σ(Δ³q)², stability, and the effect on an annuity."
        ),
        columns=_COLUMNS,
        needs=[*body_needs(settings), *chosen, settings_of("candidates"), settings_of("table")],
        compute=compute,
        charts=_charts,
        explain=_explain,
    )
