"""The source ``other_decrements`` and the asset ``decrement_table``."""

import re
import warnings
from dataclasses import replace
from functools import partial

import pandas as pd

from mortality_assets.errors import InputError, placed
from mortality_assets.message import say
from mortality_assets.methods.decrements import table as decrements
from mortality_assets.model.basis import Basis
from mortality_assets.model.partition import Partition
from mortality_assets.model.tables import PeriodTable
from mortality_assets.stages.bases import bases_check, bases_verdict, unlike
from mortality_assets.stages.chart import Chart, Listing, Series, Statement
from mortality_assets.stages.contract import (
    Asset,
    Cell,
    Inputs,
    Source,
    Step,
    Trace,
    Verdict,
    stage,
)
from mortality_assets.stages.files_used import files_used
from mortality_assets.stages.lookup import row_at
from mortality_assets.stages.projection.table_source import LEFT_OUT, with_tables_of
from mortality_assets.stages.result import Result
from mortality_assets.stages.valuation.orders import (
    ORDERS,
    BeyondPeriodTable,
    OwnTables,
    unused_tables,
)
from mortality_assets.study.table import TableSettings
from mortality_assets.study.valuation import DecrementsSettings

FORMULAS = {
    "approximate": say("α = α′·(1 − ½·the sum of the other independent rates)"),
    "saxer": "α = α′·(1 − β′/2) / (1 − α′β′/4)",
    "proportional": "α = (1 − Π(1 − α′ⱼ))·α′ / Σα′ⱼ",
    "constant-force": "α = (1 − Π(1 − α′ⱼ))·ln(1 − α′) / Σ ln(1 − α′ⱼ)",
}


def column_name(cause: str) -> str:
    return re.sub(r"[\W_]+", "_", cause.lower()).strip("_") or "other"


def _read(settings: DecrementsSettings, inputs: Inputs, partition: Partition) -> Result:
    tables = {}
    for name, choice in sorted(settings.tables.items()):
        order = choice.stated_order or settings.order
        period, kind = choice.period or str(partition.period), choice.kind or settings.kind
        chosen = choice.model_copy(update={"order": order, "period": period, "kind": kind})
        with placed(f"[decrements] tables.{name}"):
            table = tables[column_name(name)] = inputs.table(chosen, partition.sex)
        if {"birth_year", "duration"} & set(table.frame):
            raise InputError(
                f"[decrements] tables.{name}: {choice.table} is a select or generation table. "
                "Name a table with one rate for each age."
            )
    frame = pd.concat([own.frame.assign(cause=name) for name, own in tables.items()])
    figures = {"bases": {name: own.basis.known() for name, own in tables.items()}}
    return with_tables_of(Result(frame[["cause", "age", "q"]], figures), list(tables.values()))


def _basis_of(other_decrements: Result, cause: str) -> Basis:
    return Basis(**other_decrements.figures.get("bases", {}).get(cause, {}))


@bases_check
def bases_agree(
    result: Result, settings: DecrementsSettings, other_decrements: Result, study: BeyondPeriodTable
) -> Verdict:
    problems, settled = [], []
    own_cause, *others = result.figures["causes"]
    own = Basis(**result.figures["basis_of_own_cause"])
    for cause in others:
        other, name = _basis_of(other_decrements, cause), say("the table of {cause}", cause=cause)
        problems += unlike(say("this study"), own, name, other, ["order", "weight"])
        if column_name(other.decrement or cause) == own_cause:
            problems.append(
                say(
                    "The table of {cause} has this study's own decrement, which so counts twice. "
                    "Choose another table, or state its 'decrement'.",
                    cause=cause,
                )
            )
        if "age_basis" in own.differences(other):
            ages = own.words()["age_basis"]
            settled.append(
                say("The rates of {name} are converted to {ages}.", name=name, ages=ages)
            )
    if study.has_trend or study.has_select_rates or other_decrements.notes.get(LEFT_OUT):
        left_out = say("Ultimate period tables are combined, without their trend or select rates.")
        if settings.kind:
            settled.append(left_out)
        else:
            problems += [left_out, say('If that is meant, set kind = "period" in [decrements].')]
    return bases_verdict(problems, settled)


def _charts(result: Result) -> list[Chart]:
    frame = result.frame
    rates = [Series(cause, frame["age"], frame[f"q_{cause}"]) for cause in result.figures["causes"]]
    rates.append(Series(say("all causes"), frame["age"], frame["q"], "dashed"))
    return [Chart(say("Dependent rates"), rates, y_scale="log")]


def _summary(result: Result) -> list[Statement]:
    figures = result.figures
    combined = say(
        "The independent rates of {causes} are combined to dependent ones, at ages {first_age} to "
        "{last_age}.",
        **{name: figures[name] for name in ("causes", "first_age", "last_age")},
    )
    shares = [
        say("{share:.1%} by {cause}", share=figures[f"share_leaving_by_{cause}"], cause=cause)
        for cause in figures["causes"]
    ]
    leaving = say("Of the lives at the first age, these shares leave: {shares}.", shares=shares)
    rates = {f"q_{cause}": cause for cause in figures["causes"]} | {"q": say("all causes")}
    headings, formats = {"age": say("Age"), **rates}, dict.fromkeys(rates, ".6f")
    listing = Listing(say("Dependent rates"), result.frame, headings, formats, appendix=True)
    return [combined, leaving, listing]


def _explain(result: Result, cell: Cell, settings: DecrementsSettings) -> Step:
    row = row_at(result, cell.age)
    working = [
        say(
            "{cause}: α′ = {independent:.8g} gives α = {dependent:.8g}",
            cause=cause,
            independent=row[f"independent_{cause}"],
            dependent=row[f"q_{cause}"],
        )
        for cause in result.figures["causes"]
    ]
    if row["q"] == 1:
        working.append(say("Everybody leaves at this age, so the dependent rates are scaled to 1."))
    working.append(say("q = Σα = {q:.8g}", q=row["q"]))
    uses = [Trace(f"{ORDERS[settings.order]}_table"), Trace("other_decrements")]
    formula = say("q = Σα, with {formula}", formula=FORMULAS[settings.method])
    return Step(float(row["q"]), formula, working, uses)


@stage(
    group="valuation",
    title=say("Several decrements"),
    description=say(
        "The multiple-decrement table, at the ages that all causes have. Each independent rate α′ "
        "becomes a dependent rate α, by the method in `[decrements]`."
    ),
    columns={
        "age": "Age in completed years",
        "l": "Lives that remain, of 100,000 at the first age",
        "q": "The rate of leaving by any cause",
    },
    checks=[bases_agree],
    charts=_charts,
    summary=_summary,
    explain=_explain,
)
def decrement_table(
    settings: DecrementsSettings, table: TableSettings, own: OwnTables, other_decrements: Result
) -> Result:
    first = own.ultimate(settings.order)
    assert isinstance(first, PeriodTable)
    tables = {column_name(table.decrement): first}
    for cause, rows in other_decrements.frame.groupby("cause"):
        tables[cause] = PeriodTable.from_frame(rows, basis=_basis_of(other_decrements, cause))
    with warnings.catch_warnings(action="ignore"):  # bases_agree names what is unlike
        combined = decrements.decrement_table(tables, method=settings.method)
    frame = combined.to_frame()
    figures = {
        "method": settings.method,
        "causes": list(tables),
        "first_age": combined.total.first_age,
        "last_age": combined.total.last_age,
        "basis_of_own_cause": first.basis.known(),
    }
    shares = {f"share_leaving_by_{c}": frame[f"d_{c}"].sum() / frame["l"].iloc[0] for c in tables}
    return Result(frame, figures | shares, basis=combined.total.basis)


def declare(settings: DecrementsSettings, decrement: str) -> list[Asset]:
    causes = [column_name(decrement)]
    for name, choice in sorted(settings.tables.items()):
        if not choice.table:
            raise InputError(f"[decrements] tables.{name}: add 'table', a study's folder or file.")
        if column_name(name) in causes:
            raise InputError(
                f"[decrements] tables.{name}: there is a cause '{column_name(name)}' already. "
                "List each of the other causes once; this study's own is included."
            )
        causes.append(column_name(name))
    columns = dict(decrement_table.columns)
    for cause in causes:
        columns[f"independent_{cause}"] = "α′, the rate of this cause acting alone"
        columns[f"q_{cause}"] = "α, the rate of leaving by this cause while all act"
        columns[f"d_{cause}"] = "The lives that leave by this cause"
    source = Source(
        name="other_decrements",
        group="inputs",
        description=say("The independent rates of the other causes that `[decrements]` names."),
        columns={"cause": "The cause", "age": "Age in completed years", "q": "Its rate"},
        read=partial(_read, settings),
        section="decrements",
        checks=[files_used],
    )
    other_order = "second_order_table" if settings.order == 1 else "first_order_table"
    unused = [other_order, *unused_tables(generations=False, select=False)]
    return [source, replace(decrement_table, columns=columns).without(*unused)]
