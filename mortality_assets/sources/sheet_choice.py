"""Which sheets of a workbook are read. Each of the others is named, or asked about."""

import re
from collections.abc import Sequence

from mortality_assets.errors import InputError
from mortality_assets.message import say
from mortality_assets.sources.core import limits
from mortality_assets.sources.core.grid import Grid
from mortality_assets.sources.core.keys import age_of
from mortality_assets.sources.core.layout import Request
from mortality_assets.sources.core.names import folded, listed, shown
from mortality_assets.sources.core.remarks import Question, collecting, leave_out
from mortality_assets.sources.core.workbook import Workbook
from mortality_assets.sources.formats import offices, plain
from mortality_assets.sources.formats.plain.band import holds_data
from mortality_assets.sources.formats.plain.titles import year_in
from mortality_assets.sources.grids import recognised
from mortality_assets.study.reading import Reading


def continues(head: Grid, before: Grid) -> bool:
    """Whether a sheet has no header, and the columns of the sheet before it."""
    return len(head.columns) == len(before.columns) > 1 and holds_data(head.cells(0))


def _could_hold_data(head: Grid, headers: plain.Headers) -> bool:
    """Whether a sheet that was not understood has rows of figures, and headers or ages."""
    rows = head.head()
    data = [cells for cells in rows if holds_data(cells)]
    ages = [age for cells in data if (age := age_of(next(filter(None, cells)))) and age.years < 150]
    scores = (headers.score(cells) for cells in rows if not holds_data(cells))
    return bool(data) and (max(scores, default=0) > 1 or len(ages) > max(2, len(data) / 2))


def _ask_about_header(
    book: Workbook, earlier: list[str], later: list[str], found: list[str], reading: Reading
) -> None:
    """Ask if the first of the later sheets has no header, and may continue the one before it."""
    before = book.grid(earlier[-1], limits.HEAD_ROWS)
    continuing = [title for title in later if continues(book.grid(title, 1), before)]
    if later[0] in continuing:
        raise Question(
            book.grid(later[0], 1).place,
            f"has no header, and may continue the sheet {shown(earlier[-1])}.",
            {"sheet": [title for title in book.titles if title in found + continuing]},
            {"leave_out": [*(reading.leave_out or ()), *continuing]},
        )


def _sheets_with_data(
    book: Workbook, titles: list[str], request: Request, reading: Reading
) -> list[str]:
    found: list[str] = []
    faults: dict[str, InputError] = {}
    heads = {title: book.grid(title, limits.HEAD_ROWS) for title in titles}
    for title, head in heads.items():
        try:
            with collecting():
                recognised(head, request, reading)
            found.append(title)
        except InputError as fault:
            faults[title] = fault
    for title in faults:
        if earlier := [each for each in found if titles.index(each) < titles.index(title)]:
            later = [each for each in faults if titles.index(each) >= titles.index(title)]
            _ask_about_header(book, earlier, later, found, reading)
    headers = plain.Headers(request, reading)
    unclear = [title for title in faults if _could_hold_data(heads[title], headers)]
    if unclear and found and _belongs(faults[unclear[0]], [*found, *unclear]):
        raise _with_way_out(faults[unclear[0]])
    if unclear and len(unclear) + len(found) > 1:
        raise which_sheet(book, [title for title in titles if title in found + unclear], request)
    if not found:
        scores = {
            t: max(map(headers.score, heads[t].head()), default=-1) for t in unclear or faults
        }
        raise faults[max(scores, key=scores.__getitem__)]
    if others := [title for title in faults if heads[title].has_figures()]:
        message = say(
            "The sheets {sheets} are left out: they hold figures, but no table that we recognise.",
            sheets=listed(others, 30),
        )
        leave_out(book.file.name, message)
    return found


def _belongs(fault: InputError, titles: list[str]) -> bool:
    """Whether a sheet that is not understood seems part of the data, and not another table."""
    has_choices = isinstance(fault, Question) and len(fault.answers) > 1
    return not has_choices or all(year_in([title]) for title in titles)


def _with_way_out(fault: InputError) -> InputError:
    aside = "If the sheet does not belong to the data, name it in 'leave_out'."
    if isinstance(fault, Question):
        return Question(fault.place, f"{fault.cause} {aside}", *fault.answers)
    return InputError(f"{fault} {aside}")


def which_sheet(
    book: Workbook, titles: Sequence[str], request: Request, together: Sequence[str] = ()
) -> Question:
    return Question(
        book.file.name,
        f"the sheets {listed(titles)} could each hold the {request.kind}. If several belong "
        "together, list them in 'sheet'.",
        *[{"sheet": list(together)}] * (len(together) > 1),
        *({"sheet": title} for title in titles),
    )


def chosen_sheets(book: Workbook, request: Request, reading: Reading) -> list[str]:
    """The sheets to read. All others are accounted for."""
    unwanted = [
        title for title in book.titles if folded(title) in map(folded, reading.leave_out or ())
    ]
    titles = [title for title in book.sheets(reading.sheet) if title not in unwanted]
    if not titles:
        raise InputError(
            f"{book.file.name}: no visible sheet is left to read. Name one in 'sheet'."
        )
    by_setting = say("The settings choose the others.")
    known = (titles, by_setting) if reading.sheet else offices.sheets(titles)
    if not reading.sheet and (own := [t for t in titles if re.fullmatch(request.sheets, t)]):
        known = own, say("They hold the other results of the exported study.")
    titles, reason = known or (titles, by_setting)
    others = [title for title in book.titles if title not in titles]
    hidden = [t for t in others if not (book.titles[t] or reading.sheet or t in unwanted)]
    if meant := [title for title in others if title not in hidden]:
        message = say("The sheets {sheets} are left out.", sheets=listed(meant, 30))
        leave_out(book.file.name, message + " " + reason, harmless=True)
    if hidden := [title for title in hidden if book.grid(title, limits.HEAD_ROWS).has_figures()]:
        message = say(
            "The hidden sheets {sheets} are left out. 'sheet' can name them.", sheets=listed(hidden)
        )
        leave_out(book.file.name, message)
    return (
        titles if known or len(titles) == 1 else _sheets_with_data(book, titles, request, reading)
    )
