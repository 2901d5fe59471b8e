"""The asset ``graduated_rates``."""

from mortality_assets.errors import InputError
from mortality_assets.stages.contract import Cell, Given, Stage, Step, Trace, settings_of
from mortality_assets.stages.graduation.fitting import graduate
from mortality_assets.stages.result import Result
from mortality_assets.study.graduation import GraduationSettings


def compute(given: Given) -> Result:
    fit = graduate(given.frame("raw_rates"), given.settings("graduation", GraduationSettings))
    return Result(fit.to_frame().dropna(subset="q"), {"degrees_of_freedom": fit.degrees_of_freedom})


def explain(given: Given, result: Result, cell: Cell) -> Step:
    q = result.frame.set_index("age")["q"].get(cell.age)
    if q is None:
        raise InputError(f"graduated_rates has no age {cell.age}.")
    formula = given.settings("graduation", GraduationSettings).formula
    return Step(q, formula, [f"q = {q:.8g}"], [Trace("raw_rates")])


STAGE = Stage(
    name="graduated_rates",
    group="graduation",
    description="The raw rates, graduated.",
    columns={"age": "Age", "q_raw": "The raw rate", "q": "The graduated rate"},
    needs=["raw_rates", settings_of("graduation")],
    compute=compute,
    explain=explain,
)
