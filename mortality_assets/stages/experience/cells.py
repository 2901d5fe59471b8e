"""``experience_cells`` and ``select_cells``: the experience in detail, to compare with tables."""

from mortality_assets.stages.contract import Cell, Given, Stage, Step, Trace, settings_of
from mortality_assets.stages.experience.estimates import cells
from mortality_assets.stages.experience.experience import AMOUNT_COLUMNS, row_at
from mortality_assets.stages.result import Result
from mortality_assets.study.experience import ExperienceSettings

_AXES = {
    "age": "Age in completed years",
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
_FORMULA = "exposure and deaths = Σ over the lives or delivered rows in each cell"


def _cells(given: Given, settings: ExperienceSettings, groups: list[str]) -> Result:
    data = given["experience_data"]
    by = [name for name in _AXES if name in data.frame] + groups
    frame = cells(data, settings, given.partition.period, by)
    return Result(frame, {"groups": groups, "weight": settings.weight})


def compute(given: Given) -> Result:
    settings = given.settings("experience", ExperienceSettings)
    return _cells(given, settings, list(given["experience_data"].figures["groups"]))


def compute_select(given: Given) -> Result:
    settings = given.settings("experience", ExperienceSettings)
    unfiltered = settings.model_copy(update={"min_policy_year": 1, "max_policy_year": None})
    return _cells(given, unfiltered, [])


def explain(_given: Given, result: Result, cell: Cell) -> Step:
    row_at(result, cell.age)
    rows = result.frame[result.frame["age"] == cell.age]
    exposure, deaths = rows["exposure"].sum(), rows["deaths"].sum()
    working = [f"{len(rows):,} cell(s) hold exposure {exposure:,.10g} and {deaths:,.10g} deaths"]
    uses = [Trace("experience_data"), Trace(settings_of("experience"))]
    return Step(float(exposure), _FORMULA, working, uses)


EXPERIENCE_CELLS = Stage(
    name="experience_cells",
    group="experience",
    description="Initial exposure and deaths by age and, where the data have them, by calendar "
    "year, birth year, policy year and group, after the policy-year filter and the year weights: "
    f"{_FORMULA}.",
    columns=_COLUMNS,
    needs=["experience_data", settings_of("experience")],
    compute=compute,
    explain=explain,
    on_demand=True,
)

SELECT_CELLS = Stage(
    name="select_cells",
    group="experience",
    description="Initial exposure and deaths in every policy year, also in those that the "
    f"policy-year filter leaves out of the table: {_FORMULA}.",
    columns=_COLUMNS,
    needs=["experience_data", settings_of("experience")],
    compute=compute_select,
    explain=explain,
    on_demand=True,
)
