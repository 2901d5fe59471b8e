"""What the check ``bases_agree`` says of the population's data, on the asset that follows them."""

from collections.abc import Mapping

from mortality_assets.message import Message, say
from mortality_assets.model.partition import Sex
from mortality_assets.stages.result import Result


def unlike_population(population_data: Mapping[Sex, Result], sex: Sex) -> list[Message]:
    """The problems for this sex, given the data of every sex."""
    problems = []
    men, women = (population_data.get(name) for name in ("male", "female"))
    if men and women and men.frame[["age", "q"]].equals(women.frame[["age", "q"]]):
        problems.append(
            say(
                "The same population rates serve men and women. Give the data a column 'sex', or "
                "name a file or a table for each, as in {{ male = …, female = … }}."
            )
        )
    if population_data[sex].notes.get("ultimate_only"):
        problems.append(
            say(
                "The population is a select table, whose select rates are left out. To keep them, "
                "name it in [base_table] or [calibration]."
            )
        )
    return problems
