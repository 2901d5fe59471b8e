"""What the portfolio's assets check, draw, explain and say in the report."""

import pandas as pd

from mortality_assets.message import Message, joined, say
from mortality_assets.methods.portfolio.bases import FIRST, IN_FORCE, SECOND, STRESS
from mortality_assets.methods.portfolio.policies import FLOWS
from mortality_assets.stages.asset import split_name
from mortality_assets.stages.chart import Chart, Headline, Listing, Role, Series, Statement
from mortality_assets.stages.contract import BySex, Cell, Given, Rule, Step, Trace, Verdict, check
from mortality_assets.stages.portfolio.in_force import account_of
from mortality_assets.stages.result import Result
from mortality_assets.study.portfolio import PortfolioSettings

FORMULA = say("reserve = Σ over the years of discount × (expected benefits − expected premiums)")
_BASES = {SECOND: say("Second order"), FIRST: say("First order"), IN_FORCE: say("Table in force")}
_ROLES: dict[str, Role] = {SECOND: "second_order", FIRST: "first_order", IN_FORCE: "in_force"}
_YEARS_PRINTED = 10


def _label(basis: str, stress: str) -> Message:
    return say("Stress: {name}", name=stress) if basis == STRESS else _BASES[basis]


@check(say("Every policy is valued, on its own segment's table and with its premiums."))
def policies_valued(result: Result, policies_in_force: BySex[Result]) -> Verdict:
    by_sex, problems = next(iter(policies_in_force.values())).figures["policies_by_sex"], []
    others = {sex: count for sex, count in by_sex.items() if sex not in policies_in_force}
    if others and "all" not in policies_in_force:
        problems.append(
            say(
                "The reserves lack {count:,} policies, since the study has no table for their sex "
                "({sexes}). Add that sex, or the file's column 'sex'.",
                count=sum(others.values()),
                sexes=list(others),
            )
        )
    if count := result.figures["in_no_segment"]:
        problems.append(
            say(
                "{count:,} policies belong to no segment, and have the whole's table. Give the "
                "file the columns that choose the segments, or a column 'segment'.",
                count=count,
            )
        )
    if count := result.figures["taken_as_paid_up"]:
        problems.append(
            say(
                "{count:,} policies have neither a premium nor an issue date, so they are taken "
                "as paid up. Add a column 'premium' or 'issue_date'.",
                count=count,
            )
        )
    if count := result.figures["premium_unused"]:
        problems.append(
            say(
                "{count:,} annuities have a premium, but are taken as in payment, with none due. "
                "If they are deferred, add a column 'annuity_start'.",
                count=count,
            )
        )
    passed = say("All {count:,} policies are valued.", count=result.figures["policies"])
    return Verdict(not problems, joined(problems) or passed)


@check(say("The first-order reserve exceeds that on the table in force by at most the limit."))
def no_shortfall(result: Result, rule: Rule) -> Verdict:
    if "shortfall" not in result.figures:
        return Verdict(True, say("There is no table in force to compare the reserve with."))
    old = abs(result.frame["reserve"][result.frame["basis"] == IN_FORCE].sum())
    figures = {name: result.figures[name] for name in ("shortfall", "shortfall_by_policy")}
    passed = figures["shortfall"] <= (rule.limit + 1e-9) * old
    advice = "" if passed else say("Decide whether to strengthen the reserves.")
    return Verdict(passed, joined([_shortfall(result), advice]), figures)


def _shortfall(result: Result) -> Message:
    return say(
        "Against the table in force the first order changes the reserve by {total:+,.0f}. Counted "
        "only where a policy's reserve rises, the shortfall is {by_policy:,.0f}.",
        total=result.figures["shortfall"],
        by_policy=result.figures["shortfall_by_policy"],
    )


def _by_basis(values: pd.DataFrame) -> pd.DataFrame:
    totals = values.groupby(["basis", "stress"], sort=False).sum(numeric_only=True)
    return totals.assign(
        label=pd.Series([_label(*key) for key in totals.index], totals.index, object)
    )


def value_charts(result: pd.DataFrame) -> list[Chart]:
    if result.empty:
        return []
    totals = _by_basis(result)
    change = totals["reserve"].iloc[1:] - totals["reserve"].iloc[0]
    series = Series(say("Reserve"), list(totals["label"])[1:], change, "bars", role="change")
    return [Chart(say("The reserve against the second order's"), [series], "", say("Difference"))]


def flow_charts(result: pd.DataFrame) -> list[Chart]:
    series = []
    for basis, rows in result[result["basis"] != STRESS].groupby("basis", sort=False):
        flows = rows.groupby("year")[list(FLOWS)].sum()
        net = flows.sum(axis=1) - 2 * flows["premiums"]
        net = net[net.abs()[::-1].cumsum()[::-1] >= 1e-3 * net.abs().sum()]
        series.append(Series(_BASES[basis], net.index, net, role=_ROLES[basis]))
    title = say("Expected benefits less premiums")
    return [Chart(title, series, say("Years from the valuation date"), say("Amount"))] * bool(
        series
    )


def _uses(given: Given, result: Result, cell: Cell) -> tuple[Message, list[Trace]]:
    """The first rates that the policies of one age meet."""
    born = cell.birth_year or int(result.figures["date"][:4]) - cell.age
    uses = [Trace("policies_in_force")]
    for node, result in given.results.items():
        is_table = split_name(node.asset)[1] in (
            "first_order_table",
            "generation_table",
            "transition_table",
        )
        if is_table and node.partition == given.partition:
            rows = result.frame[result.frame["age"] == cell.age]
            by_cohort = "birth_year" in rows
            if len(rows[rows["birth_year"] == born] if by_cohort else rows):
                uses.append(Trace(node.asset, Cell(cell.age, born if by_cohort else None)))
    return say("The first rates of lives aged {age} are traced.", age=cell.age), uses


def explain_values(given: Given, result: Result, cell: Cell) -> Step:
    said, uses = _uses(given, result, cell)
    working = [
        say(
            "{basis}: {benefits:,.2f} − {premiums:,.2f} = {reserve:,.2f}",
            basis=row.label,
            benefits=row.value_of_benefits,
            premiums=row.value_of_premiums,
            reserve=row.reserve,
        )
        for row in _by_basis(result.frame).itertuples()
    ]
    shown = say("The figure shown is the first-order reserve of all policies.")
    return Step(result.figures["reserve_first_order"], FORMULA, [*working, shown, said], uses)


def explain_flows(given: Given, result: Result, cell: Cell) -> Step:
    (said, uses), flows = _uses(given, result, cell), result.frame
    first = flows[(flows["basis"] == FIRST) & (flows["year"] == 0)][list(FLOWS)].sum()
    line = say(
        "In the first year the first order expects {deaths:,.2f} on deaths, {maturities:,.2f} on "
        "maturities and {annuities:,.2f} in annuities, and {premiums:,.2f} in premiums.",
        **first,
    )
    formula = say("payment = Σ over the policies of amount × the probability that it falls due")
    return Step(None, formula, [line, said], uses)


def flow_summary(result: pd.DataFrame) -> list[Statement]:
    rows = result[(result["basis"] == SECOND) & (result["year"] < _YEARS_PRINTED)]
    flows = rows.groupby("year")[list(FLOWS)].sum()
    headings = {
        "year": say("Year"),
        "deaths": say("Death benefits"),
        "maturities": say("Maturities"),
        "annuities": say("Annuities and pensions"),
        "premiums": say("Premiums"),
    }
    shown = {name: text for name, text in headings.items() if name == "year" or flows[name].any()}
    caption = say("Expected payments of the first years, second order")
    return [
        say("The payments are net of costs. The exports hold them for every year and basis."),
        Listing(caption, flows.reset_index(), shown, dict.fromkeys(FLOWS, ",.0f"), appendix=True),
    ]


def summary(
    policies_in_force: Result, settings: PortfolioSettings, result: Result
) -> list[Statement]:
    figures = result.figures
    if not figures["policies"]:
        return [say("No policy is in force.")]
    said: list[Statement] = [
        account_of(policies_in_force),
        say(
            "Each policy is valued as on its nearest anniversary, just before that year's "
            "payments. The values are net of costs, and nobody lapses."
        ),
    ]
    if figures["with_net_premium"]:
        said.append(
            say("Premiums that are not given are net premiums on the table in force.")
            if "shortfall" in figures
            else say("Premiums that are not given are net premiums on the first order.")
        )
    if figures["members"]:
        said.append(
            say(
                "A member's disability pension is {disability:.0%} of the retirement pension, and "
                "the survivor's {survivor:.0%}.",
                disability=settings.disability_pension,
                survivor=settings.survivor_pension,
            )
        )
        if "shortfall" in figures:
            said.append(
                say("Of the members' tables, the table in force replaces that of retired lives.")
            )
    cost = say(
        "The {count:,} policies in force on {date} need a first-order reserve of {reserve:,.0f}.",
        count=figures["policies"],
        date=figures["date"],
        reserve=figures["reserve_first_order"],
    )
    said.append(Headline("cost", cost))
    if "shortfall" in figures:
        said += [_shortfall(result), Headline("safety", _shortfall(result))]
    headings = {
        "label": say("Basis"),
        "value_of_benefits": say("Benefits"),
        "value_of_premiums": say("Premiums"),
        "reserve": say("Reserve"),
    }
    formats = dict.fromkeys(list(headings)[1:], ",.0f")
    totals = _by_basis(result.frame).reset_index(drop=True)
    return [*said, Listing(say("Present values of the portfolio"), totals, headings, formats)]
