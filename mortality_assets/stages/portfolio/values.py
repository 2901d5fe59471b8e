"""The assets ``cash_flows`` and ``portfolio_values``."""

from dataclasses import replace
from typing import Any

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.methods.portfolio.bases import FIRST, IN_FORCE, SECOND, tabulated
from mortality_assets.methods.portfolio.groups import MEMBERS, NET
from mortality_assets.methods.portfolio.policies import FLOWS, needs_net_premium
from mortality_assets.model.basis import Basis
from mortality_assets.stages.contract import Given, Stage, stage
from mortality_assets.stages.interest import interest_figure
from mortality_assets.stages.portfolio import account
from mortality_assets.stages.portfolio.parts import PortfolioLayout, ValuedPortfolio
from mortality_assets.stages.result import Result
from mortality_assets.study.portfolio import PortfolioSettings
from mortality_assets.study.segments import WHOLE

_KEYS = {
    "segment": "The segment whose tables are used, or the members' state",
    "basis": "second order, first order, in force, or a stress of the second order",
    "stress": "The name of the stress",
}
_VALUES = {
    "value_of_benefits": "The present value of the benefits",
    "value_of_premiums": "The present value of the premiums",
}
_VALUE_COLUMNS = _KEYS | {
    "policies": "The number of policies or members",
    "sum_insured": "Their sums insured and yearly annuities",
    **_VALUES,
    "reserve": "Benefits less premiums, net of costs",
    "shortfall": "The first-order reserve less that on the table in force",
    "shortfall_by_policy": "The same, counted for each policy where it is positive",
}
_FLOW_COLUMNS = _KEYS | {
    "year": "Whole years after the valuation date",
    "deaths": "The expected death benefits, due at the end of that year",
    "maturities": "The expected maturities, due at its start",
    "annuities": "The year's expected annuities and pensions",
    "premiums": "The expected premiums, due at its start",
    **_VALUES,
}


def _assumed(portfolio: ValuedPortfolio) -> dict[str, Any]:
    """How many policies each assumption bears on."""
    groups = portfolio.groups
    without_premium = (groups["premium_class"] == NET) & (groups["paying"] > 0)
    segments = portfolio.segment_of_groups
    has_parts = any(own.method for own in portfolio.segments.values())
    annuities = groups["kind"] == "annuity"
    none_deferred = not groups["start"][annuities].any()
    counted = {
        "premium_unused": annuities
        & (groups["premium"] > 0)
        & (groups["paying"] == 0)
        & none_deferred,
        "with_net_premium": needs_net_premium(groups),
        "taken_as_paid_up": without_premium & ~needs_net_premium(groups),
        "in_no_segment": (segments == WHOLE).reindex(groups.index, fill_value=False) & has_parts,
        "members": groups["kind"].isin(MEMBERS),
    }
    return {name: int(groups["policies"][rows].sum()) for name, rows in counted.items()}


def _totals(values: pd.DataFrame) -> dict[str, float]:
    plain = values[values["stress"] == ""]
    reserves = plain.groupby("basis")["reserve"].sum()
    is_whole = (plain["basis"] == IN_FORCE).sum() == (plain["basis"] == FIRST).sum()
    bases = [basis for basis in (SECOND, FIRST, *[IN_FORCE] * bool(is_whole)) if basis in reserves]
    totals = {f"reserve_{basis.replace(' ', '_')}": reserves[basis] for basis in bases}
    return totals | dict(values.filter(like="shortfall").sum())


def stages_for(layout: PortfolioLayout) -> list[Stage]:
    def valued(given: Given, settings: PortfolioSettings) -> tuple[ValuedPortfolio, Any]:
        portfolio = ValuedPortfolio(layout, given, settings)
        try:
            parts = list(portfolio.valued())
        except InputError as error:
            advice = " For birth years, widen 'birth_years' in [generations]."
            raise InputError(f"{error}{advice * ('no birth year' in str(error))}") from None
        return portfolio, tabulated("segment", parts) if parts else None

    @stage(
        group="portfolio",
        title=say("The portfolio's cash flows"),
        description=say(
            "The expected payments of each year, summed over the policies in force, on each "
            "basis. They are net of costs, and nobody lapses."
        ),
        columns=_FLOW_COLUMNS,
        explain=account.explain_flows,
        charts=account.flow_charts,
        summary=account.flow_summary,
    )
    def cash_flows(policies_in_force: Result, settings: PortfolioSettings, given: Given) -> Result:
        _, found = valued(given, settings)
        frame = found.cash_flows if found else pd.DataFrame(columns=[*_KEYS, "year", *FLOWS])
        return Result(frame, {"date": str(settings.date)}, basis=Basis("death"))

    @stage(
        group="portfolio",
        title=say("The portfolio's reserves"),
        description=say(
            "The reserves of the policies in force on each basis, each policy on its own segment's "
            "table: {formula}.",
            formula=account.FORMULA,
        ),
        columns=_VALUE_COLUMNS,
        explain=account.explain_values,
        charts=account.value_charts,
        summary=account.summary,
        checks=[account.policies_valued, account.no_shortfall],
    )
    def portfolio_values(
        policies_in_force: Result, settings: PortfolioSettings, given: Given
    ) -> Result:
        portfolio, found = valued(given, settings)
        frame = found.values if found else pd.DataFrame(columns=[*_KEYS, "policies", "reserve"])
        figures = {
            "date": str(settings.date),
            "interest": interest_figure(portfolio.terms.interest),
            "policies": int(policies_in_force.frame["policies"].sum()),
            **_totals(frame),
            **_assumed(portfolio),
        }
        return Result(frame, figures, basis=Basis("death"))

    return [replace(own, needs=layout.with_needs(own)) for own in (cash_flows, portfolio_values)]
