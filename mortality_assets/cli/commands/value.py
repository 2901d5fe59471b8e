"""``mortality value``."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mortality_assets.cli.options import JsonOption, PeriodOption
from mortality_assets.cli.set_option import SetOption, naming_the_flag, reading_keys
from mortality_assets.cli.table_options import KindOption, TableArgument, chosen_table

if TYPE_CHECKING:
    from mortality_assets.methods.valuation.policies import Valuation


class Product(StrEnum):
    TERM = "term"
    ENDOWMENT = "endowment"
    WHOLE_LIFE = "whole-life"
    PURE_ENDOWMENT = "pure-endowment"
    ANNUITY = "annuity"


def _option(help_text: str, *names: str, **limits: Any) -> Any:
    return typer.Option(*names, help=help_text, **limits)


@naming_the_flag()
def command(
    table: TableArgument,
    product: Annotated[Product, _option("What the policy pays.")],
    age: Annotated[float, _option("Age at issue.")],
    interest: Annotated[float, _option("As a fraction: 0.0225 for 2.25 %.")],
    term: Annotated[int | None, _option("Years of cover or of payments. Default: life.")] = None,
    sum_insured: Annotated[float, _option("The sum insured, or yearly annuity.", "--sum")] = 1.0,
    sex: Annotated[str | None, _option("male, female or unisex, if there are several.")] = None,
    birth_year: Annotated[int | None, _option("Reads a study's generation table.")] = None,
    order: Annotated[int, _option("A study's first or second order.", min=1, max=2)] = 1,
    period: PeriodOption = None,
    kind: KindOption = None,
    duration: Annotated[int, _option("On a select table: whole years since selection.")] = 0,
    deferred: Annotated[int, _option("Years until the benefits start.")] = 0,
    premium_term: Annotated[int | None, _option("Years of premiums; 0 is a single one.")] = None,
    payments: Annotated[int, _option("An annuity's payments a year.")] = 1,
    immediate: Annotated[bool, _option("Pay an annuity in arrears.", "--immediate")] = False,
    close: Annotated[bool, _option("End an open table with q = 1.", "--close")] = False,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Value a policy: present value, net premium and reserves.

    Premiums are yearly in advance, and death benefits fall due at the end of the year.
    """
    from mortality_assets.cli.output import note, print_json
    from mortality_assets.methods.valuation import Life, value
    from mortality_assets.model.tables import GenerationTable, SelectTable
    from mortality_assets.study.examples import study_folder
    from mortality_assets.text import spans

    keys = {"order": order, "period": period, "kind": kind and kind.value}
    keys |= reading_keys(assignments)
    rates, doubts = chosen_table(table, sex, keys, "--birth-year", birth_year)
    # A study's select table is cut from its generation table, so there the birth year counts.
    is_of_a_study = isinstance(rates, SelectTable) and study_folder(table) is not None
    if birth_year is not None and not (isinstance(rates, GenerationTable) or is_of_a_study):
        doubts.append("this is no generation table, so --birth-year has no effect.")
    if duration and not isinstance(rates, SelectTable):
        doubts.append("this is no select table, so --duration has no effect.")
    for doubt in doubts:
        note(f"Warning: {doubt}")

    valuation = value(
        Life(rates.closed() if close else rates, age, birth_year=birth_year, duration=duration),
        product.value,
        interest=interest,
        term=term,
        sum_insured=sum_insured,
        deferred=deferred,
        premium_term=premium_term,
        payments=payments,
        immediate=immediate,
    )
    if negative := [year for year, reserve in enumerate(valuation.reserves) if reserve < 0]:
        note(f"Warning: the reserve is negative at duration {spans(negative)}.")
    if as_json:
        print_json(
            {
                "present_value": valuation.present_value,
                "net_premium": valuation.net_premium,
                "reserves": valuation.reserves,
            }
        )
    else:
        _show(valuation, rates.name or table, age, decimals=2 if sum_insured >= 1000 else 6)


def _show(valuation: "Valuation", table: str, age: float, decimals: int) -> None:
    from mortality_assets.cli.output import say

    say(f"Table          {table}")
    say(f"Present value  {valuation.present_value:.{decimals}f}")
    say(f"Net premium    {valuation.net_premium:.{decimals}f}")
    say(f"\nDuration {'Age':>6} {'Reserve':>14}")
    for duration, reserve in enumerate(valuation.reserves):
        say(f"{duration:8} {age + duration:6g} {reserve:14.{decimals}f}")
