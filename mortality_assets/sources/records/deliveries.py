"""The layouts of all files of a delivery, which must go together."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePath

from mortality_assets.errors import InputError
from mortality_assets.files import Location, is_url
from mortality_assets.message import say
from mortality_assets.methods.exposure.calendars import Days
from mortality_assets.sources.core.codes import sex_named_in
from mortality_assets.sources.core.names import positions_named, unknown_header
from mortality_assets.sources.core.remarks import assume, collecting, leave_out
from mortality_assets.sources.records.headers import EXIT_COLUMNS, RECORDS
from mortality_assets.sources.records.layout import (
    RecordLayout,
    claims_layout,
    layout_of,
)
from mortality_assets.sources.records.money import MONEY_UNITS
from mortality_assets.sources.records.reasons import MayBeSnapshots
from mortality_assets.sources.records.rows import Rows
from mortality_assets.sources.records.snapshots.key_dates import named_date
from mortality_assets.sources.records.tables import open_tables
from mortality_assets.study.experience import RecordReading


def _tables(
    files: Sequence[Location], reading: RecordReading, shared_map: bool = False
) -> list[Rows]:
    RECORDS.check_names(reading.columns)
    # A worker on another machine has a working folder of its own.
    paths = {f: os.path.abspath(f.uri) for f in files if f.is_file and not is_url(f.uri)}
    located = [replace(file, uri=paths[file]) if file in paths else file for file in files]
    return _with_named_sexes(
        [rows for file in located for rows in open_tables(file, reading, shared_map=shared_map)]
    )


def _with_named_sexes(tables: list[Rows]) -> list[Rows]:
    """Men and women may come in sheets or files of their own, without a column of the sex."""
    named = {
        rows: sex_named_in(rows.sheet or "") or sex_named_in(PurePath(rows.file.name).name)
        for rows in tables
        if "sex" not in rows and rows.file.is_file
    }
    if not {"male", "female"} <= set(named.values()):
        return tables
    for rows, sex in named.items():
        if sex:
            said = say("By its name, all its lives are men.")
            said = said if sex == "male" else say("By its name, all its lives are women.")
            assume(rows.place, said, harmless=True)
    return [replace(rows, sex=named.get(rows)) for rows in tables]


def _alike(layouts: list[RecordLayout]) -> list[RecordLayout]:
    first = layouts[0]
    for other in layouts[1:]:
        names = f"{first.rows.place} and {other.rows.place}"
        if other.calendar != first.calendar or bool(other.issue_age) != bool(first.issue_age):
            raise InputError(
                f"{names} give time in different ways. Use dates, decimal years or ages in all."
            )
        if other.rows.has_sex != first.rows.has_sex:
            raise InputError(f"Only one of {names} gives the sex. Add a column 'sex' to the other.")
        if other.age_rule != first.age_rule:
            raise InputError(
                f"{names} do not name the same way of counting age. If both count alike, say how "
                "with 'age_basis'."
            )
    if all(layout.amounts for layout in layouts):
        return layouts
    return [replace(layout, amounts=False) for layout in layouts]


def _account_for_columns(layouts: Sequence[RecordLayout], *also_read: str) -> None:
    """Once for all files with the same columns."""
    unread: dict[tuple[str, ...], RecordLayout] = {}
    for layout in layouts:
        read = {*layout.columns, *also_read}
        unread.setdefault(tuple(h for n, h in layout.rows.headers.items() if n not in read), layout)
    for headers, layout in unread.items():
        if headers:
            said = say("These columns are not needed: {headers}.", headers=list(headers[:30]))
            leave_out(layout.rows.place, said, harmless=True)
        if "life_id" in layout.rows and "life_id" not in layout.columns:
            said = say("Each policy counts as a life of its own. 'several_policies' changes that.")
            assume(layout.rows.place, said, harmless=True)


def _check_settings(layouts: Sequence[RecordLayout], reading: RecordReading) -> None:
    """Each column that the settings name is in some file."""
    rows = layouts[0].rows
    for name in reading.codes:
        if not any(own.rows.means(name, column) for own in layouts for column in own.rows.headers):
            raise unknown_header(rows.place, "codes", name, rows.headers.values())
    for name in reading.leave_out or ():
        if not any(o.rows.sheet or positions_named(name, o.rows.header.cells) for o in layouts):
            raise unknown_header(rows.place, "leave_out", name, rows.header.cells)
    for name, unit in reading.units.items():
        is_time = any(own.rows.means(name, column) for own in layouts for column in own.units)
        is_amount = any(
            "sum_insured" in o.rows and o.rows.means(name, "sum_insured") for o in layouts
        )
        if unit not in ("days", "months", "years") * is_time + MONEY_UNITS * is_amount:
            raise InputError(
                f"{rows.place}: in records, 'units' takes days, months or years for a column of "
                "ages or of follow-up, and one, thousands or millions for the sum insured. "
                f"Remove {name!r} from it, or correct it."
            )


def are_snapshots(files: Sequence[Location], reading: RecordReading) -> bool:
    """Whether each table lists policies by number on a key date, and says nothing of exits."""
    with collecting():
        return all(map(_is_snapshot, _tables(files, reading, shared_map=True)))


def _is_snapshot(rows: Rows) -> bool:
    is_dated = "as_of" in rows or named_date(rows) is not None
    return is_dated and "policy_id" in rows and EXIT_COLUMNS.isdisjoint(rows.headers)


def record_layouts(
    files: Sequence[Location], reading: RecordReading, amounts: bool | None
) -> list[RecordLayout]:
    """Beside a table with exits, one without holds the policies in force."""
    tables = _tables(files, reading)
    has_exits = [not EXIT_COLUMNS.isdisjoint(rows.headers) for rows in tables]
    layouts = []
    for rows, has_own in zip(tables, has_exits, strict=True):
        is_keyed = (
            "as_of" in rows and not has_own and (len(tables) == 1 or has_exits.count(False) > 1)
        )
        if is_keyed or (_is_snapshot(rows) and len(tables) > 1 and not any(has_exits)):
            raise MayBeSnapshots(
                f"{rows.place}: has a key date and no exits, so it is a snapshot. Name it under "
                "'snapshots', and the claims under 'file'."
            )
        layouts.append(layout_of(rows, reading, amounts, has_own or not any(has_exits)))
        if not has_own:
            said = say("It has no column of exits, so all its policies are taken to be in force.")
            assume(rows.place, said, harmless=rows.headers.keys() <= RECORDS.headers.keys())
    dates = reading.complete_from or reading.complete_until or reading.reported_by
    if dates and not layouts[0].calendar.dated:
        raise InputError(
            f"{tables[0].place}: has ages and no dates, so 'complete_from', 'complete_until' "
            "and 'reported_by' cannot apply. Remove them."
        )
    layouts = _alike(layouts)
    _check_settings(layouts, reading)
    _account_for_columns(layouts)
    return layouts


def snapshot_layouts(
    snapshots: Sequence[Location],
    claims: Sequence[Location],
    reading: RecordReading,
    amounts: bool | None,
) -> tuple[list[RecordLayout], list[tuple[RecordLayout, RecordLayout]]]:
    """The snapshots; and the claims as they must be read, each beside its fullest layout."""
    plain = reading.model_copy(update={"reported_by": None})
    tables = _tables(snapshots, reading, shared_map=True)
    layouts = _alike(
        [layout_of(r, reading if "report_date" in r else plain, amounts, False) for r in tables]
    )
    first = layouts[0]
    for layout in layouts:
        layout.rows.require("policy_id")
    if not isinstance(first.calendar, Days):
        raise InputError(f"{first.rows.place}: snapshots need dates. Write them like 2020-12-31.")
    if not claims and all(EXIT_COLUMNS.isdisjoint(own.rows.headers) for own in layouts):
        raise InputError(
            f"{first.rows.place}: the snapshots do not say who died. Name the claims under 'file'."
        )
    pairs = []
    for rows in _tables(claims, reading, shared_map=True):
        needed = claims_layout(rows, reading)
        pairs.append((needed, _as_records(rows, reading, first) or needed))
        if reading.joint_lives and pairs[-1][1] is needed:
            raise InputError(
                f"{rows.place}: with 'joint_lives', a claim must say whose it is. Give it the "
                "snapshots' columns, such as sex, birth and issue."
            )
    _check_settings([*layouts, *(fullest for _, fullest in pairs)], reading)
    _account_for_columns(layouts, "as_of")
    _account_for_columns([fullest for _, fullest in pairs])
    return layouts, pairs


def _as_records(rows: Rows, reading: RecordReading, like: RecordLayout) -> RecordLayout | None:
    """The layout of claims that have all the columns of the snapshots."""
    with collecting(), suppress(InputError):
        layout = layout_of(rows, reading, like.amounts or None, needs_exits=False)
        return _alike([like, replace(layout, amounts=like.amounts, age_rule=like.age_rule)])[1]
    return None
