"""``mortality value``."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mortality_assets.cli.options import JsonOption, PeriodOption, SexOption
from mortality_assets.cli.reading import ReadOption, reading_from

if TYPE_CHECKING:
    from mortality_assets.methods.valuation.policies import Valuation
    from mortality_assets.model.tables import Table


class Product(StrEnum):
    TERM = "term"
    ENDOWMENT = "endowment"
    WHOLE_LIFE = "whole-life"
    PURE_ENDOWMENT = "pure-endowment"
    ANNUITY = "annuity"


class Kind(StrEnum):
    PERIOD = "period"
    GENERATION = "generation"
    SELECT = "select"


def _option(help_text: str, *names: str, **limits: Any) -> Any:
    return typer.Option(*names, help=help_text, **limits)


def command(
    table: Annotated[
        str, typer.Argument(metavar="TABLE", help="soa:N, a file, a study's folder or an example.")
    ],
    product: Annotated[Product, _option("What the policy pays.")],
    age: Annotated[float, _option("Age at issue.")],
    interest: Annotated[float, _option("As a fraction: 0.0225 for 2.25 %.")],
    term: Annotated[int | None, _option("Years of cover or of payments. Default: life.")] = None,
    sum_insured: Annotated[float, _option("The sum insured, or yearly annuity.", "--sum")] = 1.0,
    sex: SexOption = None,
    birth_year: Annotated[int | None, _option("Reads a study's generation table.")] = None,
    order: Annotated[int, _option("A study's first or second order.", min=1, max=2)] = 1,
    period: PeriodOption = None,
    kind: Annotated[Kind | None, _option("Which of a study's tables to read.")] = None,
    duration: Annotated[int, _option("On a select table: whole years since selection.")] = 0,
    deferred: Annotated[int, _option("Years until the benefits start.")] = 0,
    premium_term: Annotated[int | None, _option("Years of premiums; 0 is a single one.")] = None,
    payments: Annotated[int, _option("An annuity's payments a year.")] = 1,
    immediate: Annotated[bool, _option("Pay an annuity in arrears.", "--immediate")] = False,
    close: Annotated[bool, _option("End an open table with q = 1.", "--close")] = False,
    read: ReadOption = None,
    as_json: JsonOption = False,
) -> None:
    """Value a policy: present value, net premium and reserves.

    Premiums are yearly in advance, and death benefits fall due at the end of the year.
    """
    from mortality_assets.cli.output import note, print_json
    from mortality_assets.methods.valuation import Life, value
    from mortality_assets.model.tables import SelectTable
    from mortality_assets.text import spans

    choice = reading_from(read).model_dump(exclude_unset=True) | {"order": order, "period": period}
    rates = _load(table, sex, kind, birth_year, choice)
    if duration and not isinstance(rates, SelectTable):
        note("Warning: this is no select table, so --duration has no effect.")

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


def _load(
    table: str, sex: str | None, kind: Kind | None, birth_year: int | None, choice: dict[str, Any]
) -> "Table":
    """A birth year asks for a study's generation table, with select factors or without."""
    from mortality_assets.cli.output import note
    from mortality_assets.derivation.study import open_study
    from mortality_assets.derivation.tables import load_table
    from mortality_assets.model.tables import GenerationTable
    from mortality_assets.stages.valuation import has_trend
    from mortality_assets.study.examples import study_folder

    folder = study_folder(table)
    if folder and birth_year is not None and kind is not Kind.PERIOD:
        if kind is Kind.SELECT:
            return load_table(table, sex, kind="select", birth_year=birth_year, **choice)
        return load_table(table, sex, kind="generation", **choice)

    rates = load_table(table, sex, kind=kind.value if kind else None, **choice)
    if not isinstance(rates, GenerationTable):
        if birth_year is not None:
            note("Warning: this is no generation table, so --birth-year has no effect.")
        elif folder and any(map(has_trend, open_study(folder).graph.settings.values())):
            note("Warning: this ignores the study's trend. Give --birth-year to use it.")
    return rates


def _show(valuation: "Valuation", table: str, age: float, decimals: int) -> None:
    from mortality_assets.cli.output import say

    say(f"Table          {table}")
    say(f"Present value  {valuation.present_value:.{decimals}f}")
    say(f"Net premium    {valuation.net_premium:.{decimals}f}")
    say(f"\nDuration {'Age':>6} {'Reserve':>14}")
    for duration, reserve in enumerate(valuation.reserves):
        say(f"{duration:8} {age + duration:6g} {reserve:14.{decimals}f}")
