"""The stream of batches that policy records go through."""

import pickle
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from pyarrow import parquet

from mortality_assets.files import Location
from mortality_assets.sources.core.content import blocks
from mortality_assets.sources.core.dates import DateStyle, to_dates
from mortality_assets.sources.core.names import Vocabulary
from mortality_assets.sources.core.numbers import to_numbers
from mortality_assets.sources.records import rows as rows_module
from mortality_assets.sources.records.tables import open_tables
from mortality_assets.study.reading import Reading
from tests.sources.forms import refusal, saved, workbook

VOCABULARY = Vocabulary({"policy_id": ["id"], "born": [], "exit": [], "amount": []})


def open_rows(file, reading, vocabulary):
    return open_tables(file, reading, vocabulary)[0]


def batches(file, **reading):
    rows = open_rows(file, Reading(**reading), VOCABULARY)
    return list(rows.batches(list(rows.headers)))


def dates(file, name="born", **reading):
    found = [batch.dates(name) for batch in batches(file, **reading)]
    return [
        "none" if missing else "wrong" if wrong else str(np.datetime64(int(day), "D"))
        for each in found
        for day, missing, wrong in zip(each.days, each.missing, each.wrong, strict=True)
    ]


def column(tmp_path, *cells):
    return saved(tmp_path, "id;born\n" + "".join(f"{n};{cell}\n" for n, cell in enumerate(cells)))


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(rows_module, "blocks", lambda file, encoding: blocks(file, encoding, 256))


@pytest.mark.parametrize(
    "text",
    [
        "2020-12-31",
        "31.12.2020",
        "20201231",
        "2020/12/31",
        "31/12/2020",
        "12/31/2020",
        "31-12-2020",
        "31. 12. 2020",
        "2020-12-31 23:59:59",
        "2020-12-31T23:59:59.000Z",
        "2020-12-31T00:00:00+01:00",
        "31.12.2020 0:00",
        "12/31/2020 11:59 PM",
        "31DEC2020",
        "31DEC2020:00:00:00",
        "31-Dec-2020",
        "31. Dezember 2020",
        "December 31, 2020",
        "20201231.0",
        "20201231235959",
        "'20201231",
    ],
)
def test_ways_to_write_a_date(tmp_path, text):
    assert dates(column(tmp_path, text)) == ["2020-12-31"]


def test_no_date_and_wrong_dates(tmp_path):
    none = ["", "00000000", "99991231", "9999-12-31", "00.00.0000", "31.12.9999", "NULL", "0"]
    for text in none:
        assert dates(column(tmp_path, text, "")) == ["none", "none"], text
    for text in ["30.02.2020", "2020-13-01", "soon", "20201301", "2020-12"]:
        assert dates(column(tmp_path, text)) == ["wrong"], text


def test_an_unknown_day_is_the_15th_and_is_flagged(tmp_path):
    file = column(tmp_path, "00.03.1950", "19500300", "01.03.1950")
    assert dates(file) == ["1950-03-15", "1950-03-15", "1950-03-01"]
    assert batches(file)[0].dates("born").day_unknown.tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("text", "setting", "right"),
    [
        ("03/04/2020", {"date_order": "dmy"}, "2020-04-03"),
        ("03/04/2020", {"date_order": "mdy"}, "2020-03-04"),
        ("03.04.45", {"two_digit_years_from": 1930}, "1945-04-03"),
        ("03.04.29", {"two_digit_years_from": 1930}, "2029-04-03"),
        ("44196", {"serial_dates": "excel"}, "2020-12-31"),
        ("22280", {"serial_dates": "sas"}, "2020-12-31"),
    ],
)
def test_an_ambiguous_date_is_a_question_that_a_setting_answers(tmp_path, text, setting, right):
    file = column(tmp_path, text)
    message = refusal(dates, file)
    assert all(part in message for part in ("row 2", "'born'", *setting))
    assert text not in message
    assert dates(file, **setting) == [right]


def test_a_late_row_or_another_column_settles_the_whole_column(tmp_path, small_blocks):
    assert dates(column(tmp_path, *["03/04/2020"] * 100, "03/14/2020"))[0] == "2020-03-04"
    assert dates(saved(tmp_path, "born;exit\n03/04/2020;14/03/2021\n")) == ["2020-04-03"]
    assert dates(column(tmp_path, "14/03/2020", "03/14/2020")) == ["2020-03-14", "wrong"]
    first = batches(column(tmp_path, *["1.234"] * 100, "7,5"))[0]
    assert len(first) < 100 and first.numbers("born").values[0] == 1234


@given(st.lists(st.none() | st.dates(date(1800, 1, 1), date(2400, 1, 1)), max_size=20))
def test_every_date_survives_every_way_of_writing_it(days):
    right = [(day - date(1970, 1, 1)).days for day in days if day]
    for form in ("%Y-%m-%d", "%d.%m.%Y", "%Y%m%d", "%d/%m/%Y 00:00"):
        cells = pa.array([day and day.strftime(form) for day in days], pa.string())
        found = to_dates(cells, DateStyle("dmy"), lambda: None)
        assert found.days[~found.missing].tolist() == right


@given(st.decimals(-(10**9), 10**9, places=4), st.sampled_from([",.", ".,", "'.", " ,"]))
def test_every_number_survives_every_way_of_writing_it(number, marks):
    text = f"{number:,}".translate(str.maketrans(",.", marks))
    cells = pa.array([text, text + " %", text + "‰", f"€ {text}"])
    right = [float(number.scaleb(power)) for power in (0, -2, -3, 0)]
    assert to_numbers(cells, lambda: marks[1]).values.tolist() == right


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_row_numbers_hold_across_blocks_of_an_untidy_file(tmp_path, small_blocks, end, encoding):
    lines, right = ["Bestand", "", "id;born;name"], []
    for number in range(150):
        lines += {7: [""], 13: [";;"], 19: ["id;born;name"]}.get(number % 25, [])
        right.append(len(lines) + 1)
        name = {3: ['"two', 'lines"'], 20: ["Jörg"]}.get(number % 40, [" A "])
        lines += [f"{len(lines) + 1};1950-01-02;{name[0]}", *name[1:]]
    lines += ["", "Summe;;150", "Quelle: Bestand 2020"]
    found = batches(saved(tmp_path, end.join(lines).encode(encoding)))
    assert len(found) > 5
    assert np.concatenate([batch.rows for batch in found]).tolist() == right
    assert np.concatenate([b.numbers("policy_id").values for b in found]).tolist() == right
    assert {text for b in found for text in b.labels("name").texts} == {"A", "Jörg", "two\nlines"}


def test_a_record_cut_short_is_kept_and_one_too_long_is_refused(tmp_path):
    assert dates(saved(tmp_path, "id,born,exit\nP1,1950-01-02,\nP2")) == ["1950-01-02", "none"]
    assert "row 2: 3 cells" in refusal(batches, saved(tmp_path, "id,amount\n1,12,5\n"))


@pytest.mark.parametrize(("epoch", "serial"), [(None, 44196), (CALENDAR_MAC_1904, 42734)])
def test_workbook_dates_are_real_serial_or_text(tmp_path, epoch, serial):
    rows = [["id", "born"], [1, datetime(2020, 12, 31, 9)], [2, serial], [3, "31.12.2020"]]
    sheets = {"Notes": [["None"]], "Data": [["Title"], *rows, ["Source: us"]]}
    assert dates(workbook(tmp_path, sheets, epoch=epoch)) == ["2020-12-31"] * 3


def test_parquet_by_row_group_in_any_process(tmp_path):
    table = pa.table(
        {
            "id": ["a", "b", "c"],
            "born": pa.array([20201231, 0, None]),
            "exit": pa.array([1609455600] * 3, pa.timestamp("s", "Europe/Berlin")),
            "amount": [Decimal("0.10"), Decimal("1.234"), None],
        }
    )
    parquet.write_table(table, tmp_path / "a.parquet", row_group_size=2)
    file = Location.of(tmp_path / "a.parquet")
    assert dates(file) == ["2020-12-31", "none", "none"]
    assert dates(file, "exit") == ["2021-01-01"] * 3
    rows = open_rows(file, Reading(), VOCABULARY)
    rows, parts = pickle.loads(pickle.dumps((rows, list(rows.parts()))))
    first, second = (
        next(rows.read(part, ["policy_id", "amount"], ["policy_id"])) for part in parts
    )
    assert first.numbers("amount").values.tolist() == [0.1, 1.234]
    assert (second.rows.tolist(), second.labels("policy_id").texts) == ([3], ["c"])


def test_small_row_groups_share_a_part_and_keep_their_row_numbers(tmp_path):
    parquet.write_table(pa.table({"id": range(1, 1001)}), tmp_path / "a.parquet", row_group_size=7)
    file = Location.of(tmp_path / "a.parquet")
    assert len(list(open_rows(file, Reading(), VOCABULARY).parts())) == 16
    found = batches(file)
    assert np.concatenate([batch.rows for batch in found]).tolist() == list(range(1, 1001))
    assert all((batch.numbers("policy_id").values == batch.rows).all() for batch in found)
