"""Where tables meet in Python, their bases are converted, or named in a warning."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from mortality_assets.message import Message, say
from mortality_assets.model.age_basis import on_age_basis
from mortality_assets.model.basis import Basis
from mortality_assets.model.tables import Table

_Table = TypeVar("_Table", bound=Table)

#: The decrement of a table that was combined from several, so that ``Life`` can follow it.
ALL_CAUSES = "all causes"


def not_of_deaths(basis: Basis) -> list[Message]:
    """A sentence, if the table is about to be valued as mortality and is none."""
    if (basis.decrement or "death").casefold() in ("death", ALL_CAUSES):
        return []
    return [
        say(
            "This is a table of {decrement}, but it is valued as if its rates were of death. "
            "Choose a mortality table or, if this is one, state its 'decrement'.",
            decrement=basis.words()["decrement"],
        )
    ]


def warn_if_unlike(bases: Mapping[str, Basis], parts: Iterable[str]) -> None:
    """One warning for each of these parts in which the named bases differ."""
    for part in parts:
        if any(
            part in one.differences(other) for one in bases.values() for other in bases.values()
        ):
            known = {name: own.words().get(part) for name, own in bases.items()}
            listed = "; ".join(f"{name}: {words}" for name, words in known.items() if words)
            remedy = (
                "Convert one with on_age_basis" if part == "age_basis" else "Choose like tables"
            )
            warnings.warn(
                f"The tables' bases differ ({listed}). {remedy}, or correct a wrong basis with "
                "with_basis.",
                stacklevel=3,
            )


def on_one_age_basis(tables: Sequence[_Table]) -> list[_Table]:
    """All count age as the first one does that says how."""
    first = next((table.basis for table in tables if table.basis.age_basis), Basis())
    return [
        on_age_basis(table, first.age_basis, first.age_changes_on)
        if first.age_basis and "age_basis" in first.differences(table.basis)
        else table
        for table in tables
    ]


def shared_basis(bases: Sequence[Basis]) -> Basis:
    """Of a table that is made from several: the parts that all of them know and agree on."""
    first = bases[0]
    unlike = {part for other in bases for part in first.differences(other)}
    kept = {part for part in first.known() if all(part in other.known() for other in bases)}
    kept -= unlike | ({"age_changes_on"} if "age_basis" in unlike else set())
    return Basis(**{part: value for part, value in first.known().items() if part in kept})
