"""Where the bases of the tables in ``[base_table]`` meet each other's and the study's."""

from mortality_assets.message import Message, say
from mortality_assets.model.basis import Basis
from mortality_assets.stages.bases import bases_check, bases_verdict, unlike
from mortality_assets.stages.contract import Verdict
from mortality_assets.stages.projection.table_source import COHORTS, LEFT_OUT, SELECTION, TREND
from mortality_assets.stages.result import Result
from mortality_assets.study.monitoring import SelectSettings
from mortality_assets.study.trend import TrendMethod


def _meeting(name: str, source: Result, wanted: Basis) -> tuple[list[Message], list[Message]]:
    """What is unlike, and what is converted, where a given table serves in this basis."""
    given = source.basis.but(base_year=source.notes.get("own_year"))
    problems = unlike(
        name, given, say("the study's table"), wanted, ["decrement", "order", "base_year"]
    )
    if problems:
        problems.append(
            say("Name another table, or state its true 'decrement' or 'base_year' beside its name.")
        )
    if given.birth_year:
        problems.append(
            say(
                "The rates of {name} are those of the birth year {year}, so they hold a trend "
                "already. Name the table of one calendar year.",
                name=name,
                year=given.birth_year,
            )
        )
    if "age_basis" not in given.differences(wanted):
        return problems, []
    ages = {"own": given.words()["age_basis"], "other": wanted.words()["age_basis"]}
    return problems, [
        say("The rates of {name} are converted from {own} to {other}.", name=name, **ages)
    ]


def _select_years(source: Result) -> int:
    return int(source.frame["duration"].nunique()) if "duration" in source.frame else 0


@bases_check
def table_fits_study(
    base_table: Result,
    blended_base_table: Result | None,
    trend: TrendMethod,
    select: SelectSettings | None,
    result: Result,
) -> Verdict:
    # Without a trend, no rate depends on the year.
    wanted = result.basis if trend.moves_rates else result.basis.but(base_year=None)
    problems, settled = _meeting(say("the base table"), base_table, wanted)
    if blended_base_table is not None:
        more, converted = _meeting(say("the blended table"), blended_base_table, result.basis)
        problems, settled = problems + more, settled + converted
        if _select_years(blended_base_table):
            problems.append(
                say(
                    "The select rates of the blended table are left out. Make it the base table, "
                    "or add [select]."
                )
            )
    left_out = set(base_table.notes.get(LEFT_OUT, ()))
    if left_out & {TREND, COHORTS} and not trend.has_trend:
        problems.append(
            say(
                "The base table's study has a trend, which is left out. Name that study in [trend] "
                'too, with method = "given", or set kind = "period" in [base_table].'
            )
        )
    if select is not None and _select_years(base_table):
        settled.append(say("The factors of [select] replace the base table's select rates."))
    elif _select_years(base_table):
        settled.append(say("These are the ultimate rates, and select_table has the select ones."))
    elif SELECTION in left_out and select is None:
        problems.append(
            say(
                "The select rates of the base table's study are left out. "
                'Set kind = "select" in [base_table], or add [select].'
            )
        )
    return bases_verdict(problems, settled)


@bases_check
def first_order_fits(
    first_order_base_table: Result, base_table: Result, trend: TrendMethod, result: Result
) -> Verdict:
    wanted = result.basis if trend.moves_rates else result.basis.but(base_year=None)
    problems, settled = _meeting(say("the given first order"), first_order_base_table, wanted)
    first, second = _select_years(first_order_base_table), _select_years(base_table)
    if first != second:
        problems.append(
            say(
                "The first order has {first} select years and the second order {second}, so both "
                "take the selection of the second order. Name two tables of the same kind.",
                first=first,
                second=second,
            )
        )
    return bases_verdict(problems, settled)
