"""What ``impact`` says in the report and in ``explain``."""

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import Message, say
from mortality_assets.methods.valuation.stress import Stress
from mortality_assets.stages.chart import Headline, Listing, Statement
from mortality_assets.stages.contract import Cell, Step, Trace
from mortality_assets.stages.interest import interest_of, interest_words
from mortality_assets.stages.result import Result
from mortality_assets.stages.valuation.model_points import stresses
from mortality_assets.stages.valuation.orders import OwnTables
from mortality_assets.study.table import TableSettings
from mortality_assets.study.valuation import ImpactSettings
from mortality_assets.text import spans

SECOND, FIRST, IN_FORCE, STRESS = "second order", "first order", "in force", "stress"
BASIS_WORDS = {
    SECOND: say("second order"),
    FIRST: say("first order"),
    IN_FORCE: say("in force"),
    STRESS: say("stress"),
}
#: The remedy in the note of a value that lacks because its table is open.
CLOSE = "close = true in [impact]"
FORMULA = say("P = present value of the benefits / ä, with ä = Σ vᵗ·ₜpₓ over the years of premiums")
_COVERED = {"yes": say(", covered by the margin"), "no": say(", beyond the margin")}


def _premiums(frame: pd.DataFrame) -> pd.DataFrame:
    plain = frame[frame["basis"].isin([SECOND, FIRST, IN_FORCE])]
    return plain.pivot_table("net_premium", "model_point", "basis", sort=False)


def premium_changes(frame: pd.DataFrame) -> tuple[Message, pd.Series]:
    """The table that the first order is set against, and each net premium's change from it."""
    premiums = _premiums(frame)
    other = IN_FORCE if IN_FORCE in premiums else SECOND
    first, before = (own for _, own in premiums.reindex(columns=[FIRST, other]).items())
    name = say("the table in force") if other == IN_FORCE else say("the second order")
    return name, (first / before - 1).dropna()


def _described(name: str, stress: Stress) -> Message:
    sizes = [size + (stress.kind == "relative") for _, size in stress.profile]
    size = say("{size:g}", size=sizes[0])
    if len(set(sizes)) > 1:
        size = say("{low:g} to {high:g}, by age,", low=min(sizes), high=max(sizes))
    lasting = say("in the first year") if stress.years == 1 else say("in all years")
    if stress.years not in (None, 1):
        lasting = say("in the first {years} years", years=stress.years)
    figures = {"name": name, "size": size, "lasting": lasting}
    if stress.kind == "relative":
        return say("The {name} stress multiplies the rates by {size} {lasting}.", **figures)
    return say("The {name} stress adds {size} to the rates {lasting}.", **figures)


def summary(
    result: Result, table: TableSettings, settings: ImpactSettings, spot_rates: Result | None
) -> list[Statement]:
    frame, shocks = result.frame, stresses(settings, table.risk)
    premiums = _premiums(frame)
    best = frame[frame["basis"] == SECOND].set_index("model_point")
    rows = best[["sum_insured", "life_expectancy"]].join(premiums).reset_index()
    of_cohorts = "cohort" in set(best.get("life_expectancy_of", ()))
    headings = {"model_point": say("Model point"), "sum_insured": say("Sum")}
    headings |= {name: BASIS_WORDS[name] for name in premiums}
    headings["life_expectancy"] = (
        say("Cohort life expectancy") if of_cohorts else say("Period life expectancy")
    )
    formats = dict.fromkeys(premiums, ",.2f") | {"sum_insured": ",.0f", "life_expectancy": ".1f"}
    said: list[Statement] = [
        say(
            "The model points are valued net of costs, at {interest}.",
            interest=interest_words(interest_of(settings.interest, spot_rates)),
        ),
        Listing(
            say("Net premiums, and the best estimate of life expectancy"), rows, headings, formats
        ),
    ]
    other, changes = premium_changes(frame)
    if len(changes):
        cost = say(
            "The model points' net premiums differ by {low:+.1%} to {high:+.1%} between {other} "
            "and the first order.",
            low=changes.min(),
            high=changes.max(),
            other=other,
        )
        said.append(Headline("cost", cost))
    for name, own in frame[frame["covered"] != ""].groupby("stress", sort=False):
        covered = say(
            "The first order covers the {name} stress for {covered} of {tested} model points.",
            name=name,
            covered=(own["covered"] == "yes").sum(),
            tested=len(own),
        )
        said += [_described(name, shocks[name]), covered, Headline("margins", covered)]
    return said


def explain(result: Result, cell: Cell, own: OwnTables) -> Step:
    """The first-order net premium of the first model point of that age."""
    frame = result.frame.dropna(subset="net_premium")
    rows = frame[frame["age"] == cell.age]
    if cell.birth_year is not None and "birth_year" in rows:
        rows = rows[rows["birth_year"] == cell.birth_year]
    firsts = rows[rows["basis"] == FIRST]
    if firsts.empty:
        born = "" if cell.birth_year is None else f" born {cell.birth_year}"
        raise InputError(
            f"impact has no model point aged {cell.age}{born}. "
            f"Choose one of the ages {spans(frame['age'])}."
        )
    first = firsts.iloc[0]
    name, interest = first["model_point"], result.figures["interest"]
    working = [
        say("{name}, with vᵗ = (1 + r)^−t at the spot rate r of the term t", name=name)
        if isinstance(interest, str)
        else say("{name}, v = 1/(1 + {interest:g})", name=name, interest=interest)
    ]
    for row in rows[rows["model_point"] == name].itertuples():
        basis = BASIS_WORDS.get(row.basis, row.basis)
        line = say(
            "{basis}: P = {value:.6f} / {annuity:.6f} = {premium:.6f}",
            basis=say("{name} stress", name=row.stress) if row.stress else basis,
            value=row.present_value,
            annuity=row.present_value / row.net_premium if row.net_premium else np.nan,
            premium=row.net_premium,
        )
        working.append(line + _COVERED[row.covered] if row.covered else line)
    working.append(
        say("The figure shown is the first order's P. Of its rates, the first is traced.")
    )
    if own.generation_table:
        asset = "select_generation_table" if own.select else "generation_table"
        source = Trace(asset, Cell(cell.age, int(first["birth_year"])))
    else:
        source = Trace("select_table" if own.select else "first_order_table", Cell(cell.age))
    return Step(float(first["net_premium"]), FORMULA, working, [source])
