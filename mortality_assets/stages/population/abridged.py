"""With ``abridged = true``: the bands as the source ``abridged_data``, and their spreading."""

from functools import partial

from mortality_assets.message import say
from mortality_assets.model.partition import Partition
from mortality_assets.stages.contract import Cell, Source, Step, Trace, stage
from mortality_assets.stages.files_used import files_used
from mortality_assets.stages.lookup import rows_at
from mortality_assets.stages.population.observed import COLUMNS, covers
from mortality_assets.stages.population.pooling import pooled, slice_of
from mortality_assets.stages.population.population_data import (
    POOLED_COLUMNS,
    charts,
    population_fits,
    summary,
)
from mortality_assets.stages.result import Result
from mortality_assets.study.population import PopulationSettings
from mortality_assets.text import spans

_METHOD = say(
    "Counts are spread by the penalised composite link model, the exposure first. Probabilities "
    "are spread by interpolating the cumulative force. Each band keeps its own figures."
)


def _explain(result: Result, cell: Cell) -> Step:
    frame = result.frame
    rows = rows_at(frame, age=cell.age)
    q, first = float(rows["q"].iloc[0]), int(rows.get("band", rows["age"]).iloc[0])
    band = frame[frame.get("band", frame["age"]) == first]
    working = [
        say(
            "Age {age} lies in the band {ages}, whose rates give a probability of {whole:.6g} for "
            "all its years.",
            age=cell.age,
            ages=spans(band["age"]),
            whole=1 - (1 - band["q"]).prod(),
        ),
        say("Its own rate is q = {q:.8g}.", q=q),
    ]
    return Step(q, _METHOD, working, [Trace("abridged_data", Cell(first))])


@stage(
    group="population",
    title=say("The population's data"),
    description=say("The population's rates by single age, pooled over the period.")
    + " "
    + _METHOD,
    columns=POOLED_COLUMNS,
    explain=_explain,
    checks=[population_fits],
    charts=charts,
    summary=summary,
)
def population_data(partition: Partition, abridged_data: Result) -> Result:
    spread = pooled(abridged_data, partition.sex)
    return Result(spread.frame, spread.figures, basis=spread.basis)


def source(settings: PopulationSettings) -> Source:
    return Source(
        name="abridged_data",
        group="population",
        title=say("The population's bands of ages"),
        description=say(
            "The population's figures for bands of ages, in the years that are pooled."
        ),
        columns={"year": "The first calendar year", "last_year": "The last calendar year"}
        | COLUMNS
        | {
            "age": "The first age of the band",
            "last_age": "Its last age; empty in an open band",
            "q": "The probability of death within the band",
        },
        checks=[files_used],
        read=partial(slice_of, settings),
        section="population",
        covers=partial(covers, settings),
    )
