"""The source ``ratio_tables`` and the asset ``table_ratios``: this table against others."""

from functools import partial

import pandas as pd

from mortality_assets.errors import InputError, placed
from mortality_assets.message import joined, say
from mortality_assets.model.age_basis import on_age_basis
from mortality_assets.model.basis import Basis
from mortality_assets.model.partition import Partition
from mortality_assets.model.tables import PeriodTable
from mortality_assets.stages.bases import bases_check, bases_verdict, unlike
from mortality_assets.stages.chart import Chart, Series, Statement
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
from mortality_assets.stages.files_used import files_used, with_files_of
from mortality_assets.stages.lookup import rows_at
from mortality_assets.stages.result import Result
from mortality_assets.study.report import RatiosSettings
from mortality_assets.study.settings import Settings

_ADULT_AGES = (20, 90)


def _read(settings: RatiosSettings, inputs: Inputs, partition: Partition) -> Result:
    """Of a select table the ultimate rates, and of a generation table those of the period."""
    tables, frames, parts = {}, [], {}
    for name, choice in settings.tables.items():
        order = choice.stated_order or settings.order
        with placed(f"[ratios] tables.{name}"):
            table = tables[name] = inputs.table(
                choice.model_copy(update={"order": order}), partition.sex
            )
        frame, year = table.frame, int(partition.period.middle)
        parts[name] = {"ultimate": "duration" in frame, "year": "birth_year" in frame and year}
        if "duration" in frame:
            frame = frame[frame["duration"].isna()]
        if "birth_year" in frame:
            frame = frame[frame["birth_year"] + frame["age"] == year].sort_values("age")
        if frame.empty:
            raise InputError(f"[ratios] tables.{name}: it has no rates for {year}. Name another.")
        frames.append(frame[["age", "q"]].assign(table=name))
    figures = {"bases": {name: own.basis.known() for name, own in tables.items()}, "parts": parts}
    return with_files_of(
        Result(pd.concat(frames)[["table", "age", "q"]], figures), *tables.values()
    )


def _bases(ratio_tables: Result) -> dict[str, Basis]:
    return {name: Basis(**known) for name, known in ratio_tables.figures["bases"].items()}


@bases_check
def bases_agree(result: Result, ratio_tables: Result) -> Verdict:
    problems, settled = [], []
    for name, basis in _bases(ratio_tables).items():
        problems += unlike(say("this study"), result.basis, name, basis, ["decrement"])
        if "age_basis" in result.basis.differences(basis):
            ages = result.basis.words()["age_basis"]
            settled.append(
                say("The rates of {name} are converted to {ages}.", name=name, ages=ages)
            )
    return bases_verdict(problems, settled)


def _charts(result: pd.DataFrame) -> list[Chart]:
    series = [Series(str(n), r["age"], r["ratio"]) for n, r in result.groupby("table", sort=False)]
    title = say("This table in per cent of others")
    return [Chart(title, series, y_label=say("Ratio"), y_scale="percent", levels=[1.0])]


def _summary(result: Result, ratio_tables: Result) -> list[Statement]:
    told: list[Statement] = []
    for name, whole in result.frame.groupby("table", sort=False):
        adult = whole[whole["age"].between(*_ADULT_AGES)]
        rows, part = adult if len(adult) else whole, ratio_tables.figures["parts"][name]
        if part["year"]:
            told.append(say("{name} is read for the year {year}.", name=name, year=part["year"]))
        if part["ultimate"]:
            told.append(say("Of {name}, the ultimate rates are taken.", name=name))
        told.append(
            say(
                "At ages {first} to {last}, the rates of the {order} lie between {low:.0%} and "
                "{high:.0%} of {name}.",
                first=rows["age"].min(),
                last=rows["age"].max(),
                order=result.basis.words()["order"],
                low=rows["ratio"].min(),
                high=rows["ratio"].max(),
                name=name,
            )
        )
    return told


def _explain(result: Result, cell: Cell) -> Step:
    rows = rows_at(result.frame, age=cell.age)
    working = [
        joined([row.table, f"{row.own:.6g} / {row.other:.6g} = {row.ratio:.6g}"], ": ")
        for row in rows.itertuples()
    ]
    own = "first_order_table" if result.basis.order == 1 else "second_order_table"
    formula = say("This table's rate, divided by the other's.")
    return Step(rows["ratio"].iloc[0], formula, working, [Trace(own), Trace("ratio_tables")])


@stage(
    group="valuation",
    title=say("Comparison with other tables"),
    description=say("The period table's rates, divided by those of each table in `[ratios]`."),
    columns={
        "table": "The other table's name",
        "age": "Age",
        "own": "This table's rate",
        "other": "The other table's rate, on this table's age basis",
        "ratio": "own / other",
    },
    checks=[bases_agree],
    charts=_charts,
    summary=_summary,
    explain=_explain,
)
def table_ratios(
    first_order_table: Result,
    second_order_table: Result,
    ratio_tables: Result,
    settings: RatiosSettings,
) -> Result:
    own = first_order_table if settings.order == 1 else second_order_table
    frames = []
    for name, basis in _bases(ratio_tables).items():
        rows = ratio_tables.frame[ratio_tables.frame["table"] == name]
        table = PeriodTable.from_frame(rows, basis=basis)
        if own.basis.age_basis and "age_basis" in own.basis.differences(basis):
            table = on_age_basis(table, own.basis.age_basis, own.basis.age_changes_on)
        other = table.to_frame().rename(columns={"q": "other"})
        both = own.frame[["age", "q"]].rename(columns={"q": "own"}).merge(other, on="age")
        # A closing rate of 1 is a convention, and no level.
        both = both[(both["other"] > 0) & (both["other"] < 1) & (both["own"] < 1)]
        if both.empty:
            raise InputError(f"tables.{name} has no age in common with this table. Name another.")
        frames.append(both.assign(table=name, ratio=both["own"] / both["other"]))
    frame = pd.concat(frames)[["table", "age", "own", "other", "ratio"]]
    return Result(frame, basis=own.basis.but(order=settings.order))


def declare(settings: Settings) -> list[Asset]:
    if settings.ratios is None:
        return []
    source = Source(
        name="ratio_tables",
        group="inputs",
        title=say("Tables to compare with"),
        description=say("The rates of each table in `[ratios]`."),
        columns={"table": "The table's name", "age": "Age", "q": "The table's rate"},
        read=partial(_read, settings.ratios),
        section="ratios",
        checks=[files_used],
    )
    return [source, table_ratios]
