"""The asset ``population_curve``."""

from pydantic import TypeAdapter

from mortality_assets.errors import InputError
from mortality_assets.stages.contract import Cell, Given, Stage, Step, Trace, settings_of
from mortality_assets.stages.graduation.fitting import graduate
from mortality_assets.stages.result import Result
from mortality_assets.study.graduation import GraduationSettings


def _settings(given: Given) -> GraduationSettings:
    keys = given[settings_of("population")].figures.get("graduation") or {"method": "none"}
    return TypeAdapter(GraduationSettings).validate_python(keys)


def compute(given: Given) -> Result:
    data = given.frame("population_data")
    fit = graduate(
        data.assign(exposure=data["population"].fillna(data["exposure"])), _settings(given)
    )
    q = fit.to_frame().set_index("age")["q"].combine_first(data.set_index("age")["q"])
    return Result(q.dropna().reset_index())


def explain(given: Given, result: Result, cell: Cell) -> Step:
    q = result.frame.set_index("age")["q"].get(cell.age)
    if q is None:
        raise InputError(f"population_curve has no age {cell.age}.")
    return Step(q, _settings(given).formula, [f"q = {q:.8g}"], [Trace("population_data")])


STAGE = Stage(
    name="population_curve",
    group="graduation",
    description="The population's rates, graduated. Other ages stay as observed.",
    columns={"age": "Age", "q": "The graduated rate"},
    needs=["population_data", settings_of("population")],
    compute=compute,
    explain=explain,
)
