"""What is converted, and what is unlike, where experience meets a table."""

from collections.abc import Iterable

import pandas as pd

from mortality_assets.message import Message, joined, say
from mortality_assets.model.basis import Basis
from mortality_assets.model.tables import GenerationTable, SelectTable, Table
from mortality_assets.stages.bases import unlike
from mortality_assets.stages.monitoring.expected import GenerationBy, age_shift
from mortality_assets.stages.monitoring.expected_table import ExpectedTable

#: What fails ``bases_agree``, and what was converted or assumed.
Remarks = tuple[list[Message], list[Message]]
_EXPERIENCE = say("the experience")


def together(remarks: Iterable[Remarks]) -> Remarks:
    """Each sentence once."""
    found = list(remarks)
    problems = dict.fromkeys(sentence for own, _ in found for sentence in own)
    return list(problems), list(dict.fromkeys(sentence for _, own in found for sentence in own))


def meeting(cells: pd.DataFrame, basis: Basis, table: Table, name: str) -> Remarks:
    """For cells of this basis that ``with_rates`` gives a table's rates. ``name`` is a message."""
    remedy = say("Choose a table of the same decrement, or correct 'decrement'.")
    differences = unlike(_EXPERIENCE, basis, name, table.basis, ["decrement"])
    problems = [joined([sentence, remedy]) for sentence in differences]
    if born := table.basis.birth_year:
        problems.append(
            say(
                "All lives are compared with the rates of those born in {year}. "
                "Use the whole generation table for {name}.",
                year=born,
                name=name,
            )
        )
    parts = _ages(basis, table.basis, name), _weights(cells, table.basis, name)
    return together([(problems, []), *parts, _selection(cells, basis, table, name)])


def _ages(basis: Basis, table: Basis, name: str) -> Remarks:
    own, others = basis.words().get("age_basis"), table.words().get("age_basis")
    if age_shift(table, basis):
        converted = say(
            "The rates of {name} are converted from {others} to the experience's {own}. "
            "If the data count age otherwise, state their 'age_basis'.",
            name=name,
            others=others,
            own=own,
        )
        return [], [converted]
    if basis.age_start and not others:
        silent = say(
            "The experience counts {own}, and {name} does not say how it counts age. "
            "State the table's 'age_basis': half a year of age is about 5 % of the deaths.",
            name=name,
            own=own,
        )
        return [silent], []
    if table.age_start and not own:
        silent = say(
            "The experience does not say how it counts age, and {name} counts {others}. "
            "State the experience's 'age_basis': half a year of age is about 5 % of the deaths.",
            name=name,
            others=others,
        )
        return [silent], []
    return [], []


def _weights(cells: pd.DataFrame, table: Basis, name: str) -> Remarks:
    if table.weight != "amount":
        return [], []
    if "exposure_amount" in cells:
        return [], [
            say("As {name} is weighted by amount, A/E by amount is like for like.", name=name)
        ]
    by_count = say(
        "The experience is by count, and {name} is weighted by amount, which usually gives lower "
        "rates. Add the amounts to the data, or use a table by count.",
        name=name,
    )
    return [by_count], []


def _selection(cells: pd.DataFrame, basis: Basis, table: Table, name: str) -> Remarks:
    if isinstance(table, SelectTable) and "policy_year" not in cells:
        ultimate = say(
            "The experience has no policy years, so the select rates of {name} are left out and "
            "its ultimate rates are used. Add a column policy_year, or issue_date to records.",
            name=name,
        )
        return [ultimate], []
    if basis.select and not isinstance(table, SelectTable) and not table.basis.select:
        early = say(
            "The experience stems from the first policy years alone, and {name} has no select "
            "rates. Use a select table, or all policy years.",
            name=name,
        )
        return [early], []
    return [], []


def expected_meeting(
    cells: pd.DataFrame,
    basis: Basis,
    expected: ExpectedTable,
    name: str,
    generation_by: GenerationBy,
) -> Remarks:
    """The same for every class, and how the rates are carried through time."""
    found: list[Remarks] = []
    used = set(expected.classes_of(cells).tolist())
    for position, own in enumerate(expected.tables):
        if position not in used:
            if own.when:
                empty = say(
                    "No life is in the class {label}. Check its labels against the data.",
                    label=own.label,
                )
                found.append(([empty], []))
            continue
        found.append(meeting(cells, basis, own.table, name))
        year = own.table.basis.base_year
        if own.improvement is not None:
            carried = say(
                "The improvement scale carries {name} on from its base year {year:.6g}.",
                name=name,
                year=year,
            )
            found.append(([], [carried]))
        elif year and not isinstance(own.table, GenerationTable) and year != basis.base_year:
            found.append(([], [_without_trend(name, year)]))
        if own.changes_with_time:
            found.append(([], [_READ_AT[generation_by]]))
    return together(found)


def _without_trend(name: str, year: float) -> Message:
    return say("The rates of {name} belong to {year:.6g}, and get no trend.", name=name, year=year)


_READ_AT = {
    "calendar-year": say("Rates that change with time are read in the calendar year of exposure."),
    "birth-year": say("Rates that change with time are read at the birth year, as a tariff does."),
}
