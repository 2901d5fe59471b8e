"""The asset ``portfolio_risk``: the portfolio's reserve on the paths of ``[simulation]``."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from mortality_assets.message import say
from mortality_assets.methods.pension.model import STATES
from mortality_assets.methods.portfolio.bases import FIRST, IN_FORCE, SECOND
from mortality_assets.methods.portfolio.policies import Discounting, contracts_of, is_select
from mortality_assets.methods.portfolio.simulated import members_on_paths, policies_on_paths
from mortality_assets.methods.trend.simulation import Paths
from mortality_assets.model.arrays import Floats
from mortality_assets.model.partition import MAX_AGE
from mortality_assets.stages.chart import Chart, Headline, Listing, Series, Statement
from mortality_assets.stages.contract import Given, Stage, Step, Trace, stage
from mortality_assets.stages.portfolio.parts import PortfolioLayout, ValuedPortfolio
from mortality_assets.stages.projection.inputs import reading
from mortality_assets.stages.projection.simulated import Simulation
from mortality_assets.stages.result import Result
from mortality_assets.study.portfolio import PortfolioSettings
from mortality_assets.study.trend import TrendMethod

_FORMULA = say("On each path, its ratios to the central projection multiply all rates of death")
#: So many paths are valued at a time, which bounds the memory.
_PATHS_AT_ONCE = 100


def _valuers(portfolio: ValuedPortfolio) -> Iterator[Callable[[Floats, int], Floats]]:
    """For each part of the portfolio, what gives its reserve from the paths' ratios."""
    terms = portfolio.terms
    parts = [(groups, tables) for _, groups, tables in portfolio.policy_parts()]
    if len(survivors := portfolio.of_state("survivor")):
        parts.append((survivors.assign(kind="annuity"), portfolio.survivor_tables()))
    for groups, tables in parts:
        premiums = terms.premiums(groups, tables.get(IN_FORCE) or tables[FIRST])
        by_duration = is_select(tables[SECOND], groups["birth_year"].iloc[0])
        contracts = contracts_of(groups, by_duration, premiums)
        discounting = Discounting.at(terms.interest, terms.payments)
        yield partial(
            policies_on_paths, contracts, contracts.lives.rates(tables[SECOND]), discounting
        )
    if len(members := portfolio.of_state(*STATES)):
        rates = portfolio.member_rates(members)[SECOND]
        yield partial(members_on_paths, members, rates, portfolio.shares, terms.interest)


def _reserves(portfolio: ValuedPortfolio, paths: Paths) -> Floats:
    valuers, reserves = list(_valuers(portfolio)), np.zeros(paths.count)
    if not valuers:
        return reserves
    own, spouses = portfolio.groups["birth_year"], portfolio.largest_age_difference
    born = np.arange(own.min() - spouses, own.max() + spouses + 1)
    ages = np.tile(np.arange(MAX_AGE + 1), (len(born), 1))
    for block, central, rates in paths.blocks(
        ages, born[:, None] + ages, [len(born)] * ages.shape[1]
    ):
        ratios = np.stack([(q / central[:, [age]]).T for age, q in enumerate(rates)], axis=-1)
        for first in range(0, len(ratios), _PATHS_AT_ONCE):
            some = slice(first, first + _PATHS_AT_ONCE)
            reserves[block][some] = sum(valuer(ratios[some], born[0]) for valuer in valuers)
    return reserves


def _explain(result: Result) -> Step:
    working = [
        say("On {level:.1%} of the paths the reserve is at most {reserve:,.2f}.", **row)
        for _, row in result.frame.iterrows()
    ]
    uses = [Trace("portfolio_values"), Trace("settings_simulation")]
    return Step(float(result.frame["reserve"].iloc[-1]), _FORMULA, working, uses)


def _charts(result: Result) -> list[Chart]:
    shares = np.linspace(0, 1, len(result.figures["distribution"]) + 2)[1:-1]
    series = Series(say("Paths"), result.figures["distribution"], shares, role="second_order")
    title, label = say("The reserve on the simulated paths"), say("Share of the paths")
    return [Chart(title, [series], say("Reserve"), label, "percent")]


def _summary(result: Result) -> list[Statement]:
    said = say(
        "The first-order reserve is enough on {level:.1%} of the simulated paths.",
        level=result.figures["first_order_level"],
    )
    headings = {"level": say("Level"), "reserve": say("Reserve")}
    formats = {"level": ".1%", "reserve": ",.0f"}
    return [
        said,
        Headline("margins", said),
        Listing(say("Quantiles of the reserve"), result.frame, headings, formats),
    ]


def stage_for(layout: PortfolioLayout, model: TrendMethod) -> Stage:
    @stage(
        group="portfolio",
        title=say("The risk in the portfolio's reserve"),
        description=say(
            "Quantiles of the second-order reserve of this sex. {formula}. The chance of single "
            "deaths is not in them.",
            formula=_FORMULA,
        ),
        columns={"level": "The share of the paths with a lower reserve", "reserve": "The quantile"},
        explain=_explain,
        charts=_charts,
        summary=_summary,
        costly=True,
    )
    def portfolio_risk(
        portfolio_values: Result,
        policies_in_force: Result,
        settings: PortfolioSettings,
        simulation: Simulation,
        given: Given,
    ) -> Result:
        reserves = _reserves(ValuedPortfolio(layout, given, settings), simulation.paths())
        levels = sorted(set(simulation.settings.levels))
        first_order = portfolio_values.figures.get("reserve_first_order", 0)
        figures = {
            "first_order_level": np.mean(reserves <= first_order),
            "distribution": np.quantile(reserves, np.linspace(0, 1, 41)[1:-1]),
        }
        return Result(
            pd.DataFrame({"level": levels, "reserve": np.quantile(reserves, levels)}), figures
        )

    own = reading(portfolio_risk, [model])
    return replace(own, needs=layout.with_needs(own))
