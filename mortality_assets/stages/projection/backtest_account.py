"""How ``backtest`` is checked, explained, drawn and summed up."""

import numpy as np
import pandas as pd

from mortality_assets.message import say
from mortality_assets.stages.chart import Chart, Listing, Series, Statement
from mortality_assets.stages.contract import Cell, Rule, Step, Trace, Verdict, check
from mortality_assets.stages.lookup import rows_at
from mortality_assets.stages.projection.inputs import TrendInputs
from mortality_assets.stages.projection.recorded import JUMP_OFFS
from mortality_assets.stages.result import Result
from mortality_assets.study.trend import CHOSEN, TrendMethod

FORMULA = say("error = the mean over ages and held-back years of |ln(projected q / observed q)|")
#: The study's trend and so many of the best others are drawn as lines.
_DRAWN = 5


@check(
    say("The study's trend misses by at most the limit more than the best candidate."),
    Rule(limit=0.03),
)
def backtest_error(result: Result, rule: Rule) -> Verdict:
    origins, each = result.figures["origins"], result.figures["by_origin"]
    by_origin = pd.DataFrame({name: pd.Series(each[name], origins[name]) for name in origins})
    best = by_origin.sub(by_origin[CHOSEN], axis=0).mean().idxmin()
    errors = by_origin.dropna(subset=best).mean()
    passed = errors[CHOSEN] <= errors[best] + rule.limit
    found = say(
        "Over the origins that both have, the study's trend misses by {own:.1%} on average, and "
        "the best model, '{name}', by {least:.1%}.",
        own=errors[CHOSEN],
        name=best,
        least=errors[best],
    )
    remedy = "" if passed else " " + say("Consider that model, or another window, in [trend].")
    return Verdict(passed, found + remedy, {"error": errors[CHOSEN], "best_error": errors[best]})


@check(
    say(
        "Over all origins, the share of the observed rates inside the band of the study's trend "
        "is at most the limit below the band's level."
    ),
    Rule(limit=0.15),
)
def band_holds(trend: TrendMethod, result: Result, rule: Rule) -> Verdict:
    inside = result.figures["by_horizon"][CHOSEN].get("inside")
    if inside is None or trend.fitting is None:
        return Verdict(True, say("The study's trend has no prediction band."))
    share, level = float(np.mean(inside)), trend.fitting.band_level
    found = say(
        "The {level:.0%} band held {share:.0%} of the observed rates.", level=level, share=share
    )
    if share >= level - rule.limit:
        return Verdict(True, found, {"inside": share})
    remedy = say("So the model understates the risk. Choose one that suits these data better.")
    return Verdict(False, found + " " + remedy, {"inside": share})


def explain(inputs: TrendInputs, result: Result, cell: Cell) -> Step:
    """In the cohort's year, or in the last year that was held back."""
    frame, figures = result.frame, result.figures
    year = frame["year"].max() if cell.birth_year is None else cell.birth_year + cell.age
    rows = rows_at(frame, age=cell.age, year=year)
    working = [
        say(
            "Each model saw the years up to {last}, and started from the {kind} rate.",
            last=figures["fitted_until"],
            kind=JUMP_OFFS[figures["jump_off"]],
        ),
        say("In {year} the observed rate is {q:.6g}.", year=year, q=rows["q_observed"].iloc[0]),
    ]
    working += [
        say(
            "{name}: projected {q:.6g}, ln(projected / observed) = {error:+.4f}; its error over "
            "all cells is {mean:.4f}",
            name=row.candidate,
            q=row.q_projected,
            error=row.error,
            mean=figures["error"][row.candidate],
        )
        for row in rows.itertuples()
    ]
    uses = [Trace(name) for name in sorted(inputs.results())]
    return Step(float(rows["q_projected"].iloc[0]), FORMULA, working, uses)


def _ranking(result: Result) -> pd.DataFrame:
    """Each candidate over all origins and horizons, the best first."""
    tests = {name: pd.DataFrame(own) for name, own in result.figures["by_horizon"].items()}
    means = pd.DataFrame({name: own.mean() for name, own in tests.items()}).T
    origins = {name: len(own) for name, own in result.figures["origins"].items()}
    ranking = means.assign(origins=pd.Series(origins)).rename_axis("candidate").reset_index()
    return ranking.sort_values(["error", "candidate"], ignore_index=True)


def summary(result: Result) -> list[Statement]:
    figures, ranking = result.figures, _ranking(result)
    columns = {
        "candidate": say("Model"),
        "origins": say("Origins"),
        "error": say("Mean error"),
        "bias": say("Bias"),
        "inside": say("Inside the band"),
    }
    statements: list[Statement] = [
        say(
            "Each model is fitted up to {first:g}, and again up to later years until {last:g}. Its "
            "projection at ages {ages} is then compared with what happened.",
            first=min(figures["origins"][CHOSEN]),
            last=figures["fitted_until"],
            ages=figures["ages"],
        ),
        say(
            "The study's trend misses by {own:.1%} on average, and the best model by {least:.1%}.",
            own=ranking.set_index("candidate")["error"][CHOSEN],
            least=ranking["error"].min(),
        ),
        Listing(
            say("The models in the back-test"),
            ranking,
            {name: heading for name, heading in columns.items() if name in ranking},
            {"error": ".1%", "bias": "+.1%", "inside": ".0%"},
            appendix=True,
        ),
    ]
    if skipped := figures.get("not_fitted"):
        names = [f"'{name}'" for name in sorted(skipped)]
        statements.append(say("These models cannot be fitted to the data: {names}.", names=names))
    return statements


def charts(inputs: TrendInputs, result: Result) -> list[Chart]:
    ranking, frame = _ranking(result), result.frame
    drawn = [CHOSEN, *ranking["candidate"][ranking["candidate"] != CHOSEN][:_DRAWN]]
    tests = {name: result.figures["by_horizon"][name] for name in drawn}
    ahead, error = say("Years ahead"), say("|ln(projected / observed)|")
    errors = [Series(name, own["horizon"], own["error"]) for name, own in tests.items()]
    inside = [
        Series(n, own["horizon"], own["inside"]) for n, own in tests.items() if "inside" in own
    ]
    bars = Series(say("Error"), ranking["candidate"].tolist(), ranking["error"], "bars")
    age = int(np.clip(75, frame["age"].min(), frame["age"].max()))
    coverage = Chart(say("Observed rates inside the band"), inside, ahead, say("Share"), "percent")
    return [
        Chart(say("The error by horizon"), errors, ahead, error, "percent"),
        Chart(say("The mean error of each model"), [bars], "", error, "percent"),
        _one_age(inputs.results()["population_history"].frame, result, drawn, age),
        *[coverage] * bool(inside),
    ]


def _one_age(history: pd.DataFrame, result: Result, names: list[str], age: int) -> Chart:
    fit_until, frame = result.figures["fitted_until"], result.frame[result.frame["age"] == age]
    series: list[Series] = []
    for name in names:
        rows = frame[frame["candidate"] == name]
        has_band = "low" in rows and rows["low"].notna().all()
        is_first_band = has_band and all(line.low is None for line in series)
        low, high = (rows["low"], rows["high"]) if is_first_band else (None, None)
        series.append(Series(name, rows["year"], rows["q_projected"], "line", low, high))
    seen = history[(history["age"] == age) & (history["year"] > fit_until - 20)]
    series.append(Series(say("Observed"), seen["year"], seen["q"], "points", role="observed"))
    title = say("Projected against observed at age {age}", age=age)
    return Chart(title, series, say("Year"), marks={say("Fitted up to here"): fit_until})
