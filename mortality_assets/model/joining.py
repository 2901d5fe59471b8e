"""Two tables as one: those of employees and of annuitants, say."""

import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.model.age_basis import on_age_basis
from mortality_assets.model.basis import Basis
from mortality_assets.model.tables import (
    GenerationTable,
    SelectTable,
    Table,
    table_from_frame,
)


def join_tables(younger: Table, older: Table, age: int) -> Table:
    """The first table below ``age``, and the second from there on.

    The second is converted to the first one's age basis. If either is a generation table, so is
    the result, for the birth years that both have. The joined table has no part of a basis in
    which the two differ.
    """
    if isinstance(older, SelectTable) or isinstance(younger, SelectTable):
        raise InputError("A select table cannot be joined at an age. Join its ultimate rates.")
    if not (
        younger.first_age < age <= younger.last_age + 1 and older.first_age <= age <= older.last_age
    ):
        raise InputError(
            f"The tables do not meet at age {age}: the first has ages {younger.first_age}–"
            f"{younger.last_age}, and the second {older.first_age}–{older.last_age}. "
            "Choose an age at which the second can follow the first."
        )
    different = younger.basis.differences(older.basis)
    if "decrement" in different:
        raise InputError(
            f"A table of {younger.basis.words()['decrement']} cannot be joined to one of "
            f"{older.basis.words()['decrement']}."
        )
    if "age_basis" in different and younger.basis.age_basis:
        older = on_age_basis(older, younger.basis.age_basis, younger.basis.age_changes_on)
    parts = [younger.to_frame().query("age < @age"), older.to_frame().query("age >= @age")]
    cohorts = [set(one.birth_years) for one in (younger, older) if isinstance(one, GenerationTable)]
    if cohorts:
        born = pd.DataFrame({"birth_year": sorted(set.intersection(*cohorts))})
        if born.empty:
            raise InputError("The two generation tables have no birth year in common.")
        parts = [part.merge(born, "inner" if "birth_year" in part else "cross") for part in parts]
    mixed = dict.fromkeys(younger.basis.differences(older.basis))
    basis: Basis = older.basis.updated(younger.basis).but(**mixed)
    name = f"{younger.name}, then from age {age} {older.name}"
    return table_from_frame(pd.concat(parts), name=name, basis=basis)
