"""The asset ``backtest``."""

from collections.abc import Iterator
from dataclasses import fields, replace
from functools import partial
from typing import Any

import pandas as pd

from mortality_assets.errors import MortalityError
from mortality_assets.message import say
from mortality_assets.methods.trend.backtesting import Backtest, backtest, by_horizon
from mortality_assets.methods.trend.fit import TrendFit
from mortality_assets.methods.trend.history import History
from mortality_assets.methods.trend.lines import known_trend
from mortality_assets.stages.contract import stage
from mortality_assets.stages.projection import backtest_account as account
from mortality_assets.stages.projection.inputs import TrendInputs
from mortality_assets.stages.result import Result
from mortality_assets.study.trend import CHOSEN, BacktestSettings, TrendData, TrendMethod
from mortality_assets.study.trend_orders import shaped
from mortality_assets.text import spans

#: The ages of a study whose own trend is not fitted.
_AGES = 0, 100


def _shared_keys(settings: BacktestSettings, chosen: TrendMethod) -> dict[str, Any]:
    """The window and the ages, from ``[backtest]`` or ``[trend]``."""
    if (own := chosen.fitting) is None:
        return {"years": settings.years, "window": None, "ages": settings.ages or _AGES}
    years = settings.years or (own.window[1] - own.window[0] + 1 if own.window else own.years)
    return {"years": years, "window": None, "ages": settings.ages or own.ages}


def _candidates(
    settings: BacktestSettings, chosen: TrendMethod, shared: dict[str, Any]
) -> Iterator[tuple[str, TrendMethod]]:
    """All are fitted to the same ages. A listed candidate may have a window of its own."""
    for name, trend in {CHOSEN: chosen, **settings.others()}.items():
        keys: dict[str, Any] = {}
        if own := trend.fitting:
            has_window = name != CHOSEN and bool(own.years or own.window)
            keys = {"ages": shared["ages"]} if has_window else shared
            if shared["ages"] != own.ages:
                keys = keys | {"below": None, "above": None}
        yield name, trend.model_copy(update=keys)


def _model(trend: TrendMethod, data: TrendData, years: int | None, past: History) -> TrendFit:
    """The second-order trend as a study of that time would have shaped it."""
    data = TrendData(past, data.frames)
    estimate = trend.estimate(data)
    fit = estimate.fit or known_trend(past.latest(years) if years else past, estimate.trend)
    # As a plain fit, it projects with the factors, as the generation table does.
    plain = {part.name: getattr(fit, part.name) for part in fields(TrendFit)}
    plain |= {"trend": shaped(trend, estimate, data, fit.history.last_year).trend}
    return replace(TrendFit(**plain), fitted=fit.rates)


def _from_each_origin(
    inputs: TrendInputs, settings: BacktestSettings, trend: TrendMethod, shared: dict[str, Any]
) -> Iterator[Backtest | MortalityError]:
    """The latest origin first. Each is judged on the ``horizon`` years after it."""
    data, chosen = inputs.data(trend), inputs.trend.fitting
    assert data.history is not None
    last, model = data.history.last_year, partial(_model, trend, data, shared["years"])
    history = data.history.between_ages(*shared["ages"])
    history = history.weighted(chosen.year_weights if chosen else {})
    level = trend.fitting.band_level if trend.fitting else 0.95
    for back in range(0, settings.origins * settings.step, settings.step):
        try:
            seen, origin = history.window(last=last - back), last - back - settings.horizon
            yield backtest(seen, model, origin, jump_off=settings.jump_off, level=level)
        except MortalityError as error:
            yield error


@stage(
    name="backtest",
    group="projection",
    title=say("Back-test of the trend"),
    description=say(
        "Each trend model is fitted without the population's last years, projected, and compared "
        "with what happened: {formula}. The rows are those of the latest origin, and the figures "
        "by horizon are of all origins. No rate depends on it.",
        formula=account.FORMULA,
    ),
    columns={
        "candidate": f"The model; '{CHOSEN}' is the study's own second-order trend",
        "year": "A calendar year that was held back",
        "age": "Age in completed years",
        "q_projected": "The model's rate",
        "q_observed": "The population's rate",
        "error": "ln(projected / observed)",
        "low": "The lower end of a stochastic model's prediction band for the observed rate",
        "high": "Its upper end",
    },
    explain=account.explain,
    charts=account.charts,
    summary=account.summary,
    checks=[account.backtest_error, account.band_holds],
    costly=True,
)
def back_test(settings: BacktestSettings, inputs: TrendInputs) -> Result:
    shared = _shared_keys(settings, inputs.trend)
    tests: dict[str, list[Backtest]] = {}
    skipped: dict[str, str] = {}
    usable: list[float] = []
    for name, trend in _candidates(settings, inputs.trend, shared):
        outcomes = _from_each_origin(inputs, settings, trend, shared)
        latest = next(outcomes)
        if isinstance(latest, MortalityError):
            if name == CHOSEN or settings.candidates:
                until = (
                    inputs.results()["population_history"].frame["year"].max() - settings.horizon
                )
                raise type(latest)(f"the trend '{name}', fitted up to {until}: {latest}") from None
            skipped[name] = str(latest)
            continue
        # Only the origins that the study's own trend has, so that all are judged on the same years.
        by_origin = {
            latest.fit_until - n * settings.step: test for n, test in enumerate([latest, *outcomes])
        }
        fitted = {year: test for year, test in by_origin.items() if isinstance(test, Backtest)}
        usable = usable or list(fitted)
        tests[name] = [fitted[year] for year in usable if year in fitted]
        skipped |= {f"{name}, {y:g}": str(by_origin[y]) for y in usable if y not in fitted}
    frame = pd.concat(own[0].to_frame().assign(candidate=name) for name, own in tests.items())
    figures = _figures(tests) | {"jump_off": settings.jump_off}
    return Result(
        frame[["candidate", *frame.columns.drop("candidate")]],
        figures | ({"not_fitted": skipped} if skipped else {}),
    )


def _figures(tests: dict[str, list[Backtest]]) -> dict[str, Any]:
    latest = {name: own[0] for name, own in tests.items()}
    covered = {name: test.coverage for name, test in latest.items() if test.coverage is not None}
    return {
        "fitted_until": latest[CHOSEN].fit_until,
        "held_back": latest[CHOSEN].observed.year_list,
        "ages": spans(latest[CHOSEN].observed.ages),
        "best": min(latest, key=lambda name: latest[name].error),
        "error": {name: test.error for name, test in latest.items()},
        "bias": {name: test.bias for name, test in latest.items()},
        **({"inside_band": covered} if covered else {}),
        "origins": {name: [test.fit_until for test in own] for name, own in tests.items()},
        "by_origin": {name: [test.error for test in own] for name, own in tests.items()},
        "by_horizon": {name: by_horizon(own).to_dict("list") for name, own in tests.items()},
    }
