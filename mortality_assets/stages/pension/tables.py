"""Each table of the pension basis in both orders, from a segment, a reference or a number."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.methods.pension.basis import AGES, on_grid
from mortality_assets.methods.pension.basis import spouse_ages as ages_of_spouses
from mortality_assets.model.age_basis import on_age_basis
from mortality_assets.model.partition import OTHER_SEX, Partition, Sex
from mortality_assets.model.rates import multiplied
from mortality_assets.model.tables import (
    GenerationTable,
    PeriodTable,
    SelectTable,
    Table,
    table_from_frame,
)
from mortality_assets.stages.asset import Need, name_in, segment_names, split_name
from mortality_assets.stages.by_age import figures_by_age
from mortality_assets.stages.contract import Asset, Cell, Given, Inputs, Source, Step, Trace, stage
from mortality_assets.stages.files_used import files_used, with_files_of
from mortality_assets.stages.lookup import rows_of
from mortality_assets.stages.projection import table_source
from mortality_assets.stages.result import Node, Result
from mortality_assets.stages.valuation import has_trend
from mortality_assets.study.pension import MORTALITIES, PensionSettings, PensionTable
from mortality_assets.study.segments import WHOLE, segment_key
from mortality_assets.study.settings import Settings

ORDERS = {2: "q_second_order", 1: "q_first_order"}
TITLES = {
    "active": say("Mortality of active lives"),
    "total": say("Mortality of all lives"),
    "disabled": say("Mortality of disabled lives"),
    "retired": say("Mortality of retired lives"),
    "survivor": say("Mortality of survivors"),
    "incidence": say("Incidence of disability"),
    "prevalence": say("Prevalence of disability"),
    "married": say("Probability of leaving a survivor"),
}
COLUMNS = {
    "birth_year": "Year of birth, in a generation table",
    "age": "Exact age",
    "q_second_order": "The best estimate",
    "q_first_order": "The rate on this table's safe side",
}
_DESCRIPTION = say(
    "One table of the pension basis, by exact age. Low mortality is safe, and so are a high "
    "incidence and a high probability of leaving a survivor."
)


def table_of(result: Result, order: int) -> PeriodTable | GenerationTable:
    kind = GenerationTable if "birth_year" in result.frame else PeriodTable
    return kind.from_frame(result.frame, ORDERS[order], basis=result.basis)


def _in_both_orders(role: str, choice: PensionTable, second: Table, first: Table) -> Result:
    figures: dict[str, Any] = {
        "select_left_out": isinstance(second, SelectTable) or bool(second.basis.select)
    }
    frames = []
    for table in (second, first):
        table = table.ultimate if isinstance(table, SelectTable) else table
        if table.basis.age_start:
            figures["converted_from"] = table.basis.words()["age_basis"]
            table = on_age_basis(table, "exact")
        frames.append((table.closed() if choice.close else table).to_frame())
    keys = [key for key in ("birth_year", "age") if key in frames[0] and key in frames[1]]
    frame = frames[0].merge(frames[1], on=keys, suffixes=("_second_order", "_first_order"))
    q, sign = frame["q_first_order"], -1 if role in MORTALITIES else 1
    frame["q_first_order"] = multiplied(q, 1 + sign * choice.margin)
    basis = second.basis.but(
        select=None, **{"age_basis": "exact"} if second.basis.age_basis else {}
    )
    return Result(frame, figures, basis=basis)


def _read(
    role: str, choice: PensionTable, final_age: int, inputs: Inputs, partition: Partition
) -> Result:
    if choice.rate is not None:
        q = on_grid(choice.rate, None)[0]
        table = PeriodTable(np.append(q[:final_age], 1) if role in MORTALITIES else q)
        return _in_both_orders(role, choice, table, table)
    if role == "survivor":
        partition = partition._replace(sex=OTHER_SEX[partition.sex])
    orders = choice.stated_order or 2, choice.stated_order or 1
    read = [
        table_source.read(choice.model_copy(update={"order": order}), inputs, partition)
        for order in orders
    ]
    second, first = (table_from_frame(one.frame, basis=one.basis) for one in read)
    both = _in_both_orders(role, choice, second, first)
    return with_files_of(replace(both, notes={"table": read[0].notes.get("table", "")}), *read)


def _summary() -> list[str]:
    """The report prints these rates with their segment, and in the pension basis."""
    return []


def _from_segment(role: str, assets: list[str]) -> Asset:
    """``assets`` are the segment's generation table, or its period tables in both orders."""

    def sex_of(given: Given) -> Sex:
        sex = OTHER_SEX[given.partition.sex] if role == "survivor" else given.partition.sex
        if Node(assets[0], given.partition._replace(sex=sex)) not in given.results:
            raise InputError(
                f"pension.survivor: the survivors are {sex}, and the study has no table for that "
                "sex. Add the sex, or name a table such as soa:N."
            )
        return sex

    def compute(given: Given, settings: PensionSettings) -> Result:
        view = Given(given.partition._replace(sex=sex_of(given)), given.results)
        columns = list(ORDERS.values()) if len(assets) == 1 else ["q", "q"]
        second, first = (
            table_from_frame(view.frame(name), column, basis=view[name].basis.but(order=None))
            for name, column in zip((assets[0], assets[-1]), columns, strict=True)
        )
        return _in_both_orders(role, getattr(settings, role) or PensionTable(), second, first)

    def explain(given: Given, result: Result, cell: Cell) -> Step:
        second, first = rows_of(result, cell).iloc[0][list(ORDERS.values())]
        line = say("Second order {second:.8g}, first order {first:.8g}", second=second, first=first)
        uses = [Trace(name, sex=sex_of(given)) for name in assets]
        return Step(float(first), say("q = the rate of the study's table"), [line], uses)

    declared = stage(
        name=f"pension_{role}",
        group="pension",
        title=TITLES[role],
        description=_DESCRIPTION,
        columns=COLUMNS,
        explain=explain,
        summary=_summary,
    )(compute)
    is_survivor = role == "survivor"
    return replace(declared, needs=[*declared.needs, *(Need(n, is_survivor) for n in assets)])


def asset_for(role: str, choice: PensionTable, settings: Settings, names: Collection[str]) -> Asset:
    segment, segments = choice.segment, [name.lower() for name in (*segment_names(names), WHOLE)]
    if choice.table and not segment and segment_key(choice.table).lower() in segments:
        segment = choice.table
    elif choice.table or choice.rate is not None:
        return Source(
            name=f"pension_{role}",
            group="pension",
            title=TITLES[role],
            description=_DESCRIPTION,
            columns=COLUMNS,
            read=partial(_read, role, choice, settings.final_age),
            section="pension",
            files=[choice.table] if choice.table else [],
            checks=[files_used, *[table_source.table_for_this_sex] * (role != "survivor")]
            if choice.table
            else [],
        )
    if not segment:
        raise InputError('name a table, a segment or a number, such as "soa:3538".')
    own = settings.of_segment(split_name(name_in(names, segment, "settings_segment"))[0])
    plain = ["generation_table"] if has_trend(own) else ["second_order_table", "first_order_table"]
    return _from_segment(role, [name_in(names, segment, name) for name in plain])


def _read_spouse_ages(settings: PensionSettings, inputs: Inputs, partition: Partition) -> Result:
    # One number is a difference, and so the survivor's age at the member's age 0.
    read = figures_by_age(settings.spouse_age, "spouse_age", inputs, partition.sex)
    ages, spouses = read.frame["age"], read.frame["value"]
    if (wrong := (ages > 0) & ((spouses < ages / 3) | (spouses > ages + 50))).any():
        raise InputError(
            f"pension.spouse_age: at age {ages[wrong].iloc[0]} the survivor's age is "
            f"{spouses[wrong].iloc[0]:g}. By age, give the survivor's age and no difference."
        )
    by_age = ages_of_spouses(dict(zip(ages, spouses, strict=True)))
    return replace(read, frame=pd.DataFrame({"age": AGES, "spouse_age": by_age}))


def spouse_ages(settings: PensionSettings) -> Source:
    files = getattr(settings.spouse_age, "file", None) or []
    return Source(
        name="spouse_ages",
        group="pension",
        title=say("The survivor's age"),
        description=say("The age of the survivor whom a death at each age leaves."),
        columns={"age": "The member's age at death", "spouse_age": "The survivor's age then"},
        read=partial(_read_spouse_ages, settings),
        section="pension",
        files=files,
        checks=[files_used] if files else [],
    )
