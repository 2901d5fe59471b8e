"""The same cells in .xlsx, .xls and .ods. All figures are invented."""

import zipfile
from datetime import date
from typing import NamedTuple

import openpyxl
import pytest
import xlwt

from mortality_assets import exposure_from_records, load_table, read_aggregates
from mortality_assets.sources.tables import read_table
from tests.sources.forms import opendocument, refusal, remarked, values, workbook

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class Percent(NamedTuple):
    value: float


class Tall(NamedTuple):
    """A cell that is merged with the one below it."""

    value: str


def xlsx(folder, rows):
    book = openpyxl.Workbook()
    for r, row in enumerate(rows, 1):
        for c, cell in enumerate(row, 1):
            written = book.active.cell(r, c, getattr(cell, "value", cell))
            if isinstance(cell, Percent):
                written.number_format = "0.00%"
    for r, row in enumerate(rows, 1):
        for c in (c for c, cell in enumerate(row, 1) if isinstance(cell, Tall)):
            book.active.merge_cells(start_row=r, end_row=r + 1, start_column=c, end_column=c)
    book.save(folder / "data.xlsx")
    return folder / "data.xlsx"


def xls(folder, rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    formats = {Percent: "0.00%", date: "DD.MM.YYYY"}
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            style = xlwt.easyxf(num_format_str=formats.get(type(cell), "General"))
            if isinstance(cell, Tall):
                sheet.write_merge(r, r + 1, c, c, cell.value)
            elif cell is not None:
                sheet.write(r, c, getattr(cell, "value", cell), style)
    book.save(folder / "data.xls")
    return folder / "data.xls"


def ods_cell(cell):
    if cell is None:
        return "<table:table-cell/>"
    value = getattr(cell, "value", cell)
    attributes = {
        Percent: f'office:value-type="percentage" office:value="{value}"',
        date: f'office:value-type="date" office:date-value="{value}"',
        Tall: 'office:value-type="string" table:number-rows-spanned="2"',
        str: 'office:value-type="string"',
    }.get(type(cell), f'office:value-type="float" office:value="{value}"')
    if str(value).startswith("="):
        return f'<table:table-cell table:formula="of:{value}"/>'
    comment = "<office:annotation><text:p>Checked</text:p></office:annotation>"
    return f"<table:table-cell {attributes}>{comment}<text:p>{value}</text:p></table:table-cell>"


def ods(folder, rows):
    empty = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    xml = "".join(f"<table:table-row>{''.join(map(ods_cell, row))}{empty}" for row in rows)
    rest = f'<table:table-row table:number-rows-repeated="1048000">{empty}'
    return opendocument(folder, {"Sheet": xml + rest}).uri


every_format = pytest.mark.parametrize("write", [xlsx, xls, ods])


@every_format
def test_a_cell_shown_in_per_cent_is_not_divided_again(tmp_path, write):
    rows = [["Alter", "qx in %"], [60, Percent(0.0085)], [61, 0.93], [62, Percent(1)]]
    assert load_table(write(tmp_path, rows)).q.tolist() == [0.0085, 0.0093, 1]


@every_format
def test_a_merged_label_holds_for_its_rows_only(tmp_path, write):
    rows = [[40, Tall("A"), 10, 1], [41, None, 20, 2], [42, None, 30, 3], [43, "A", 40, 4]]
    found = read_aggregates(write(tmp_path, [["age", "product", "exposure", "deaths"], *rows]))
    assert found["product"].tolist() == ["A", "A", "", "A"]


@every_format
def test_records_with_real_dates(tmp_path, write):
    header = ["sex", "birth_date", "issue_date", "exit_date", "exit_reason"]
    record = ["f", date(1960, 1, 1), date(2010, 1, 1), date(2020, 7, 1), "death"]
    found = exposure_from_records(write(tmp_path, [header, record]), 2020).frame
    assert values(found[["sex", "age", "exposure", "deaths"]]) == [("female", 60, 1, 1)]


@pytest.mark.parametrize("write", [xlsx, ods])
def test_a_formula_without_a_value_is_never_an_empty_cell(tmp_path, write):
    header = ["sex", "birth_date", "issue_date", "death_date"]
    file = write(tmp_path, [header, ["f", date(1960, 1, 1), date(2010, 1, 1), "=C2+400"]])
    assert "formula without its value" in refusal(exposure_from_records, file, 2011)
    rows = [["age", "exposure", "deaths"], [40, 10, 1], ["Total", "=SUM(B2)", "=SUM(C2)"]]
    assert len(read_aggregates(write(tmp_path, rows))) == 1


@pytest.mark.parametrize(("saved_value", "is_read"), [("0", False), ("0.02", True)])
def test_formulas_that_a_library_saved_as_zero(tmp_path, saved_value, is_read):
    source = zipfile.ZipFile(xlsx(tmp_path, [["age", "q"], [60, 0.01], [61, "=B2*2"]]))
    with zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as target:
        for name in source.namelist():
            text = source.read(name).decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
            target.writestr(name, text.replace("<v></v>", f"<v>{saved_value}</v>"))
    if is_read:
        assert load_table(tmp_path / "saved.xlsx").q.tolist() == [0.01, 0.02]
    else:
        assert "Open the workbook" in refusal(load_table, tmp_path / "saved.xlsx")


@pytest.mark.parametrize(
    ("header", "value", "number_format", "right"),
    [("q", 8.5, '0.0" ‰"', 0.0085), ("q", 0.85, "0.00\\%", 0.0085), ("q in ‰", 8.5, "0.0", 0.0085)],
)
def test_a_format_that_only_adds_a_sign(tmp_path, header, value, number_format, right):
    book = openpyxl.Workbook()
    book.active.append(["age", header])
    book.active.append([60, value])
    book.active["B2"].number_format = number_format
    book.save(tmp_path / "data.xlsx")
    assert load_table(tmp_path / "data.xlsx").q.tolist() == [right]


def test_a_hidden_sheet_is_named_and_can_be_chosen(tmp_path):
    file = workbook(tmp_path, {"New": [["age", "q"], [60, 0.1]], "Old": [["age", "q"], [60, 0.2]]})
    book = openpyxl.load_workbook(file.uri)
    book["Old"].sheet_state = "hidden"
    book.save(file.uri)
    found, warnings = remarked(read_table, file.uri)
    assert found.rate(60) == 0.1 and "hidden sheets 'Old'" in warnings
    assert load_table(file.uri, sheet="old").rate(60) == 0.2
