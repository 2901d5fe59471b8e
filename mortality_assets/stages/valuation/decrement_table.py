"""The source ``other_decrements`` and the asset ``decrement_table``."""

import re
from functools import partial

import pandas as pd

from mortality_assets.errors import InputError, MortalityError
from mortality_assets.methods.decrements.table import decrement_table
from mortality_assets.model.partition import Partition
from mortality_assets.model.tables import PeriodTable
from mortality_assets.stages.chart import Chart, Series
from mortality_assets.stages.contract import (
    Asset,
    Cell,
    Given,
    Inputs,
    Source,
    Stage,
    Step,
    Trace,
    settings_of,
)
from mortality_assets.stages.result import Origin, Result
from mortality_assets.study.experience import ExperienceSettings
from mortality_assets.study.valuation import DecrementsSettings
from mortality_assets.text import spans

FORMULAS = {
    "approximate": "α = α′·(1 − ½·the sum of the other independent rates)",
    "saxer": "α = α′·(1 − β′/2) / (1 − α′β′/4)",
    "proportional": "α = (1 − Π(1 − α′ⱼ))·α′ / Σα′ⱼ",
    "constant-force": "α = (1 − Π(1 − α′ⱼ))·ln(1 − α′) / Σ ln(1 − α′ⱼ)",
}
_OWN_TABLE = {1: "first_order_table", 2: "second_order_table"}


def _column_name(cause: str) -> str:
    return re.sub(r"[\W_]+", "_", cause.lower()).strip("_") or "other"


def own_cause(experience: ExperienceSettings | None) -> str:
    return _column_name(experience.decrement) if experience else "death"


def read(settings: DecrementsSettings, inputs: Inputs, partition: Partition) -> Result:
    frames: list[pd.DataFrame] = []
    origins: set[Origin] = set()
    for name, choice in sorted(settings.tables.items()):
        order = choice.order if "order" in choice.model_fields_set else settings.order
        period = choice.period or str(partition.period)
        try:
            table = inputs.table(
                choice.model_copy(update={"order": order, "period": period}), partition.sex
            )
        except InputError as error:
            raise InputError(f"[decrements] tables.{name}: {error}") from None
        if {"birth_year", "duration"} & set(table.frame):
            raise InputError(
                f"[decrements] tables.{name}: {choice.table} is a select or generation table. "
                "Name a table with one rate for each age."
            )
        frames.append(table.frame.assign(cause=_column_name(name))[["cause", "age", "q"]])
        origins.update(table.origins)
    return Result(pd.concat(frames), origins=tuple(sorted(origins)))


def compute(given: Given) -> Result:
    settings = given.settings("decrements", DecrementsSettings)
    has_experience = settings_of("experience") in given
    own = own_cause(given.settings("experience", ExperienceSettings) if has_experience else None)
    tables = {own: PeriodTable.from_frame(given.frame(_OWN_TABLE[settings.order]))}
    for cause, rows in given.frame("other_decrements").groupby("cause"):
        tables[cause] = PeriodTable.from_frame(rows)
    try:
        table = decrement_table(tables, method=settings.method)
    except MortalityError as error:
        raise type(error)(f"[decrements]: {error}") from None
    frame = table.to_frame()
    figures = {
        "method": settings.method,
        "causes": list(tables),
        "first_age": table.total.first_age,
        "last_age": table.total.last_age,
    }
    shares = {f"share_leaving_by_{c}": frame[f"d_{c}"].sum() / frame["l"].iloc[0] for c in tables}
    return Result(frame, figures | shares)


def charts(_given: Given, result: Result) -> list[Chart]:
    frame, causes = result.frame, result.figures["causes"]
    rates = [Series(cause, frame["age"], frame[f"q_{cause}"]) for cause in causes]
    rates.append(Series("all causes", frame["age"], frame["q"], "dashed"))
    return [Chart("Dependent rates", rates, y_scale="log")]


def explain(given: Given, result: Result, cell: Cell) -> Step:
    by_age, causes = result.frame.set_index("age"), result.figures["causes"]
    if cell.age not in by_age.index:
        raise InputError(f"decrement_table has no age {cell.age}: it has {spans(by_age.index)}.")
    row, settings = by_age.loc[cell.age], given.settings("decrements", DecrementsSettings)
    working = [
        f"{cause}: α′ = {row[f'independent_{cause}']:.8g} gives α = {row[f'q_{cause}']:.8g}"
        for cause in causes
    ]
    if row["q"] == 1:
        working.append("Everybody leaves at this age, so the dependent rates are scaled to 1.")
    parts = " + ".join(f"{row[f'q_{cause}']:.8g}" for cause in causes)
    working.append(f"q = {parts} = {row['q']:.8g}")
    uses = [Trace(_OWN_TABLE[settings.order]), Trace("other_decrements")]
    return Step(float(row["q"]), f"q = Σα, with {FORMULAS[settings.method]}", working, uses)


def _columns(causes: list[str]) -> dict[str, str]:
    columns = {
        "age": "Age in completed years",
        "l": "Lives that remain, of 100,000 at the first age",
        "q": "The rate of leaving by any cause",
    }
    for cause in causes:
        columns[f"independent_{cause}"] = "α′, the rate of this cause acting alone"
        columns[f"q_{cause}"] = "α, the rate of leaving by this cause while all act"
        columns[f"d_{cause}"] = "The lives that leave by this cause"
    return columns


def assets(settings: DecrementsSettings, experience: ExperienceSettings | None) -> list[Asset]:
    causes = [own_cause(experience)]
    for name, choice in sorted(settings.tables.items()):
        if not choice.table:
            raise InputError(f"[decrements] tables.{name}: add 'table', a study's folder or file.")
        if _column_name(name) in causes:
            raise InputError(
                f"[decrements] tables.{name}: there is a cause '{_column_name(name)}' already. "
                "List each of the other causes once; this study's own is included."
            )
        causes.append(_column_name(name))
    source = Source(
        name="other_decrements",
        group="inputs",
        description="The independent rates of the other causes that `[decrements]` names.",
        columns={"cause": "The cause", "age": "Age in completed years", "q": "Its rate"},
        read=partial(read, settings),
        section="decrements",
    )
    stage = Stage(
        name="decrement_table",
        group="valuation",
        description="The multiple-decrement table, at the ages that all causes have. Each "
        f"independent rate α′ becomes a dependent rate: {FORMULAS[settings.method]}.",
        columns=_columns(causes),
        needs=[
            settings_of("decrements"),
            *([settings_of("experience")] if experience else []),
            _OWN_TABLE[settings.order],
            "other_decrements",
        ],
        compute=compute,
        charts=charts,
        explain=explain,
    )
    return [source, stage]
