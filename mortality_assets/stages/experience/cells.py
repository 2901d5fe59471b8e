"""``experience_cells`` and ``select_cells``: the experience in detail, to compare with tables."""

from mortality_assets.message import say
from mortality_assets.model.partition import Partition, Period
from mortality_assets.stages.contract import Cell, Step, Trace, settings_of, stage
from mortality_assets.stages.experience.basis import basis_of
from mortality_assets.stages.experience.estimates import cells, inflation_figure
from mortality_assets.stages.experience.experience import AGE, AMOUNT_COLUMNS
from mortality_assets.stages.lookup import rows_at
from mortality_assets.stages.result import Result
from mortality_assets.study.experience import ExperienceSettings

_AXES = {
    "age": AGE,
    "year": "Calendar year",
    "birth_year": "Year of birth",
    "policy_year": "Policy year, from 1",
}
_COLUMNS = {
    **_AXES,
    "exposure": "Initial exposure",
    "deaths": "Deaths, or exits by the studied decrement",
    "central_exposure": "Years lived",
    **AMOUNT_COLUMNS,
}
_FORMULA = say("exposure and deaths = Σ over the lives or delivered rows in each cell")


def _cells(data: Result, settings: ExperienceSettings, period: Period, groups: list[str]) -> Result:
    by = [name for name in _AXES if name in data.frame] + groups
    frame = cells(data, settings, period, by)
    figures = {"groups": groups, "weight": settings.weight, "kind": data.figures["kind"]}
    figures |= inflation_figure(data, settings, period)
    return Result(frame, figures, basis=basis_of(data, settings, period))


def _explain(result: Result, cell: Cell) -> Step:
    rows = rows_at(result.frame, age=cell.age)
    exposure = rows["exposure"].sum()
    working = say(
        "The {count:,} cell(s) at this age hold exposure {exposure:,.10g} and {deaths:,.10g} "
        "deaths.",
        count=len(rows),
        exposure=exposure,
        deaths=rows["deaths"].sum(),
    )
    uses = [Trace("experience_data"), Trace(settings_of("experience"))]
    return Step(float(exposure), _FORMULA, [working], uses)


def _summary() -> list[str]:
    """The report tells these deaths as the experience."""
    return []


@stage(
    group="experience",
    title=say("The experience in detail"),
    description=say(
        "Initial exposure and deaths by age and, where the data have them, by calendar year, "
        "birth year, policy year and group, after the policy-year filter and the year weights."
    ),
    columns=_COLUMNS,
    explain=_explain,
    summary=_summary,
    on_demand=True,
)
def experience_cells(
    experience_data: Result, settings: ExperienceSettings, partition: Partition
) -> Result:
    groups = list(experience_data.figures["groups"])
    return _cells(experience_data, settings, partition.period, groups)


@stage(
    group="experience",
    title=say("The experience in all policy years"),
    description=say(
        "Initial exposure and deaths in every policy year, also in those that the policy-year "
        "filter leaves out of the table."
    ),
    columns=_COLUMNS,
    explain=_explain,
    summary=_summary,
    on_demand=True,
)
def select_cells(
    experience_data: Result, settings: ExperienceSettings, partition: Partition
) -> Result:
    unfiltered = settings.model_copy(update={"min_policy_year": 1, "max_policy_year": None})
    return _cells(experience_data, unfiltered, partition.period, [])
