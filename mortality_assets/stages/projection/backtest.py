"""The asset ``backtest``."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.errors import MortalityError
from mortality_assets.methods.trend.backtesting import Backtest, backtest
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.history import History
from mortality_assets.methods.trend.lines import known_trend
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
from mortality_assets.stages.projection import fitting
from mortality_assets.stages.projection.recorded import rows_at
from mortality_assets.stages.result import Result
from mortality_assets.study import trend as methods
from mortality_assets.study.trend import (
    CHOSEN,
    BacktestSettings,
    FittedTrend,
    TrendMethod,
    TrendSettings,
)
from mortality_assets.text import spans

FORMULA = "error = the mean over ages and held-back years of |ln(projected q / observed q)|"


def compute(given: Given) -> Result:
    settings: BacktestSettings = given.settings("backtest", BacktestSettings)
    chosen = given.settings("trend", TrendSettings)
    shared = _shared_keys(settings, chosen)
    history = fitting.population(given)
    fit_until = history.last_year - settings.horizon
    history = history.between_ages(*shared["ages"]).weighted(shared["year_weights"])

    tests: dict[str, Backtest] = {}
    skipped = {}
    for name, trend in _candidates(settings, chosen, shared, history.has_counts).items():
        model = partial(_model, given, trend, shared["years"])
        level = getattr(trend, "level", 0.95)
        try:
            tests[name] = backtest(
                history, model, fit_until, jump_off=settings.jump_off, level=level
            )
        except MortalityError as error:
            if name == CHOSEN or settings.candidates:
                raise type(error)(
                    f"the trend '{name}', fitted up to {fit_until}: {error}"
                ) from None
            skipped[name] = str(error)
    frame = pd.concat(test.to_frame().assign(candidate=name) for name, test in tests.items())
    figures = _figures(tests, fit_until) | {"jump_off": settings.jump_off}
    return Result(
        frame[["candidate", *frame.columns.drop("candidate")]],
        figures | ({"not_fitted": skipped} if skipped else {}),
    )


def _shared_keys(settings: BacktestSettings, chosen: TrendMethod) -> dict[str, Any]:
    """The window, the ages and the weights of the years, from ``[backtest]`` or ``[trend]``."""
    own = chosen if isinstance(chosen, FittedTrend) else methods.LogLinearTrend(method="log-linear")
    years = settings.years or (own.window[1] - own.window[0] + 1 if own.window else own.years)
    ages = settings.ages or own.ages
    return {"years": years, "window": None, "ages": ages, "year_weights": own.year_weights}


def _candidates(
    settings: BacktestSettings, chosen: TrendMethod, shared: dict[str, Any], has_counts: bool
) -> dict[str, TrendMethod]:
    """All are fitted to the same ages. A listed candidate may have a window of its own."""
    others = dict(sorted(settings.candidates.items())) or _plain_models(has_counts)
    candidates = {CHOSEN: chosen, **others}
    for name, trend in candidates.items():
        if isinstance(trend, FittedTrend):
            has_window = name != CHOSEN and bool(trend.years or trend.window)
            window = {} if has_window else {"years": shared["years"], "window": None}
            candidates[name] = trend.model_copy(update=window | {"ages": shared["ages"]})
    return candidates


def _plain_models(has_counts: bool) -> dict[str, TrendMethod]:
    models: dict[str, TrendMethod] = {
        "none": methods.NoTrend(method="none"),
        "log-linear": methods.LogLinearTrend(method="log-linear"),
        "log-linear, anchored": methods.LogLinearTrend(method="log-linear", anchored=True),
        "stepwise": methods.StepwiseTrend(method="stepwise"),
        "cohort": methods.CohortTrend(method="cohort"),
        "synthesis": methods.SynthesisTrend(method="synthesis"),
        "lee-carter": methods.LeeCarterTrend(method="lee-carter"),
    }
    if has_counts:
        models["lee-carter, poisson"] = methods.LeeCarterTrend(method="lee-carter", fit="poisson")
    return models


def _model(given: Given, trend: TrendMethod, years: int | None, past: History) -> TrendFit:
    """The second-order trend as a study of that time would have shaped it."""
    if isinstance(trend, FittedTrend):
        fit = fitting.fit_model(trend, fitting.window(past, trend))
    else:
        fit = known_trend(past.latest(years) if years else past, fitting.unfitted(trend, given))
    start = fitting.over_age(fit.trend, trend)
    target = fitting.target_trend(start, trend, given, past)
    shaped = fitting.over_time(start, target, trend, fit.history.last_year)
    # As a plain fit, it projects with the factors, as the generation table does.
    plain = TrendFit(
        history=fit.history, trend=shaped, q_fitted=fit.q_fitted, interpolated=fit.interpolated
    )
    return replace(plain, volatility=fit.volatility)


def _figures(tests: dict[str, Backtest], fit_until: float) -> dict[str, Any]:
    observed = tests[CHOSEN].observed
    covered = {name: test.coverage for name, test in tests.items() if test.coverage is not None}
    return {
        "fitted_until": fit_until,
        "held_back": observed.year_list,
        "ages": spans(observed.ages),
        "best": min(tests, key=lambda name: tests[name].error),
        "error": {name: test.error for name, test in tests.items()},
        "bias": {name: test.bias for name, test in tests.items()},
        **({"inside_band": covered} if covered else {}),
    }


def _chosen_trend_holds(_given: Given, result: Result, rule: Rule) -> Verdict:
    errors, best = result.figures["error"], result.figures["best"]
    figures = {"error": errors[CHOSEN], "best_error": errors[best]}
    found = f"In {result.figures['held_back']} the study's trend misses by {errors[CHOSEN]:.1%}"
    if errors[CHOSEN] <= errors[best] + rule.limit:
        return Verdict(True, f"{found} on average; the best misses by {errors[best]:.1%}.", figures)
    return Verdict(
        False,
        f"{found} on average, and '{best}' by only {errors[best]:.1%}. Consider that model, or "
        "another window, in [trend].",
        figures,
    )


def explain(given: Given, result: Result, cell: Cell) -> Step:
    """In the cohort's year, or in the last year that was held back."""
    frame, figures = result.frame, result.figures
    year = frame["year"].max() if cell.birth_year is None else cell.birth_year + cell.age
    rows = rows_at(frame, age=cell.age, year=year)
    working = [
        f"Each model saw the years up to {figures['fitted_until']}, and started from the "
        f"{figures['jump_off']} rate.",
        f"In {year} the observed rate is {rows['q_observed'].iloc[0]:.6g}.",
    ]
    working += [
        f"{row.candidate}: projected {row.q_projected:.6g}, ln(projected / observed) = "
        f"{row.error:+.4f}; its error over all cells is {figures['error'][row.candidate]:.4f}"
        for row in rows.itertuples()
    ]
    inputs = {"population_history", *fitting.trend_inputs([given.settings("trend", TrendSettings)])}
    uses = [Trace(name) for name in sorted(inputs)]
    return Step(float(rows["q_projected"].iloc[0]), FORMULA, working, uses)


def charts(given: Given, result: Result) -> list[Chart]:
    frame, figures = result.frame, result.figures
    names = sorted(figures["error"], key=lambda name: (figures["error"][name], name))
    errors = Series("Error", names, [figures["error"][name] for name in names], "bars")
    title = f"Mean absolute error in {figures['held_back']}"
    bias = frame.groupby(["candidate", "year"])["error"].mean()
    return [
        _one_age(given, result, int(np.clip(75, frame["age"].min(), frame["age"].max()))),
        Chart(title, [errors], "", "|ln(projected / observed)|", "percent"),
        Chart(
            "Bias by year, over all ages",
            [Series(name, bias[name].index, bias[name]) for name in frame["candidate"].unique()],
            "Year",
            "ln(projected / observed)",
            "percent",
            levels=[0],
        ),
    ]


def _one_age(given: Given, result: Result, age: int) -> Chart:
    fit_until = result.figures["fitted_until"]
    seen = given.frame("population_history").query(f"age == {age} and year > {fit_until - 20}")
    series, banded = [], False
    for name, rows in result.frame[result.frame["age"] == age].groupby("candidate", sort=False):
        line = Series(
            name, rows["year"], rows["q_projected"], "line" if name == CHOSEN else "dashed"
        )
        if not banded and "low" in rows and rows["low"].notna().all():
            line = replace(line, label=f"{name}, with its band", low=rows["low"], high=rows["high"])
            banded = True
        series.append(line)
    # Last, so that each model has the same colour as in the chart of the bias.
    series.append(Series("Observed", seen["year"], seen["q"], "points"))
    marks = {"Fitted up to here": fit_until}
    return Chart(f"Projected against observed at age {age}", series, "Year", marks=marks)


def stage(trend: TrendMethod) -> Stage:
    inputs = sorted({"population_history", *fitting.trend_inputs([trend])})
    return Stage(
        name="backtest",
        group="projection",
        description="Each trend model is fitted without the population's last years, projected, "
        f"and compared with what happened: {FORMULA}. No rate depends on it.",
        columns={
            "candidate": f"The model; '{CHOSEN}' is the study's own second-order trend",
            "year": "A calendar year that was held back",
            "age": "Age in completed years",
            "q_projected": "The model's rate",
            "q_observed": "The population's rate",
            "error": "ln(projected / observed)",
            "low": "The lower end of Lee-Carter's prediction band",
            "high": "Its upper end",
        },
        needs=[settings_of("backtest"), settings_of("trend"), *inputs],
        compute=compute,
        explain=explain,
        charts=charts,
        checks=[
            Check(
                "backtest_error",
                "The study's trend misses by at most the limit more than the best candidate.",
                _chosen_trend_holds,
                Rule(limit=0.03),
            )
        ],
    )
