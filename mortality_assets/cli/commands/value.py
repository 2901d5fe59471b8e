"""``mortality value``."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

from mortality_assets.cli.options import JsonOption, PeriodOption, option
from mortality_assets.cli.set_option import SetOption, assigned, naming_the_flag
from mortality_assets.cli.table_options import (
    BaseYearOption,
    ImprovementOption,
    KindOption,
    SegmentOption,
    TableArgument,
    chosen_table,
)

if TYPE_CHECKING:
    from mortality_assets.methods.valuation.policies import Valuation
    from mortality_assets.methods.valuation.single import Life
    from mortality_assets.model.tables import Table


class Product(StrEnum):
    TERM = "term"
    ENDOWMENT = "endowment"
    WHOLE_LIFE = "whole-life"
    PURE_ENDOWMENT = "pure-endowment"
    ANNUITY = "annuity"


@naming_the_flag()
def command(
    table: TableArgument,
    product: Annotated[Product, option("What the policy pays.")],
    age: Annotated[float, option("Age at issue, as the table counts it.")],
    interest: Annotated[float | None, option("As a fraction: 0.0225 for 2.25 %.")] = None,
    curve: Annotated[
        str | None, option("Spot rates instead: the columns term and rate.", metavar="FILE")
    ] = None,
    term: Annotated[int | None, option("Years of cover or of payments. Default: life.")] = None,
    sum_insured: Annotated[float, option("The sum insured, or yearly annuity.", "--sum")] = 1.0,
    sex: Annotated[str | None, option("male, female or unisex, if there are several.")] = None,
    birth_year: Annotated[int | None, option("Reads a study's generation table.")] = None,
    order: Annotated[int, option("A study's first or second order.", min=1, max=2)] = 1,
    period: PeriodOption = None,
    kind: KindOption = None,
    segment: SegmentOption = None,
    join: Annotated[
        tuple[int, str] | None,
        option("From this age on, another table follows.", metavar="AGE TABLE"),
    ] = None,
    improvement: ImprovementOption = None,
    base_year: BaseYearOption = None,
    duration: Annotated[int, option("On a select table: whole years since selection.")] = 0,
    deferred: Annotated[int, option("Years until the benefits start.")] = 0,
    premium_term: Annotated[int | None, option("Years of premiums; 0 is a single one.")] = None,
    payments: Annotated[int, option("An annuity's payments a year.")] = 1,
    immediate: Annotated[bool, option("Pay an annuity in arrears.", "--immediate")] = False,
    close: Annotated[bool, option("End an open table with q = 1.", "--close")] = False,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Value a policy: present value, net premium and reserves.

    Premiums are yearly in advance, and death benefits fall due at the end of the year.
    """
    from mortality_assets.cli.output import note, print_json
    from mortality_assets.errors import InputError
    from mortality_assets.methods.valuation import Life, value
    from mortality_assets.methods.valuation.bases import not_of_deaths
    from mortality_assets.model.tables import GenerationTable, SelectTable
    from mortality_assets.sources.spot_rates import read_spot_rates
    from mortality_assets.text import spans

    rate_or_curve = interest if curve is None else read_spot_rates(curve)
    if rate_or_curve is None or (curve and interest is not None):
        raise InputError("Give either --interest, such as 0.0225, or --curve with spot rates.")
    keys = assigned(
        assignments,
        table=table,
        order=order,
        period=period,
        kind=kind and kind.value,
        segment=segment,
        join=join and {"age": join[0], "table": join[1]},
        improvement=improvement,
        base_year=base_year,
    )
    expected, warnings = chosen_table(keys, sex, "--birth-year", birth_year)
    chosen = expected.tables[-1]
    if chosen.improvement is not None and birth_year is None:
        raise InputError("An improvement follows a life through the years. Give --birth-year.")
    rates = chosen.table if birth_year is None else chosen.for_cohort(birth_year)
    if birth_year not in (None, rates.basis.birth_year) and not isinstance(rates, GenerationTable):
        warnings.append("this is no generation table, so --birth-year has no effect.")
    if base_year and chosen.improvement is None:
        warnings.append("without --improvement, --base-year changes no rate.")
    if duration and not isinstance(rates, SelectTable):
        warnings.append("this is no select table, so --duration has no effect.")
    for warning in [*warnings, *not_of_deaths(rates.basis)]:
        note(f"Warning: {warning}")

    # What Python would warn of has been said.
    valued = (rates.closed() if close else rates).with_basis(decrement=None, birth_year=None)
    life = Life(valued, age, birth_year=birth_year, duration=duration)
    valuation = value(
        life,
        product.value,
        interest=rate_or_curve,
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
        _show_table(rates, life, table, birth_year)
        _show(valuation, age, decimals=2 if sum_insured >= 1000 else 6)


def _show_table(table: "Table", life: "Life", reference: str, birth_year: int | None) -> None:
    from mortality_assets.cli.output import say
    from mortality_assets.methods.valuation.single import expectation_of

    say(f"Table          {table.name or reference}")
    say(f"Basis          {table.basis.describe()}")
    if life.curves.closed.all():
        born = table.basis.birth_year or birth_year
        is_cohort = expectation_of(table) == "cohort"
        whose = f"of the cohort born in {born}" if is_cohort else "of the period, with no trend"
        say(f"Expectation    {life.expectation():.2f} years of life, {whose}")


def _show(valuation: "Valuation", age: float, decimals: int) -> None:
    from mortality_assets.cli.output import say

    say(f"Present value  {valuation.present_value:.{decimals}f}")
    say(f"Net premium    {valuation.net_premium:.{decimals}f}")
    say(f"\nDuration {'Age':>6} {'Reserve':>14}")
    for duration, reserve in enumerate(valuation.reserves):
        say(f"{duration:8} {age + duration:6g} {reserve:14.{decimals}f}")
