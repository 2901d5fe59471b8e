import io
import json
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest
from pymort import MortXML

from mortality_assets.derivation.derive import derive
from mortality_assets.model.basis import Basis
from mortality_assets.model.tables import GenerationTable, PeriodTable, SelectTable
from mortality_assets.publish.exports.sheets import Sheet, distinctly_named, to_workbook
from mortality_assets.publish.exports.xtbml import to_xtbml
from mortality_assets.sources.tables import read_table
from mortality_assets.study.reading import Reading
from tests.publish.support import refresh
from tests.support import edit

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # in pymort

RANDOM = np.random.default_rng(9)
PERIOD = PeriodTable([1e-9, *RANDOM.random(8), 1.0], 20, "Männer <A & B>")
SELECT = SelectTable(RANDOM.random((3, 5)), 20, PERIOD)
GENERATION = GenerationTable(RANDOM.random((4, 6)), 1950, 60)


@pytest.fixture(scope="module")
def expected(built):
    derivation = derive(built.folder)
    return lambda asset, sex="male": derivation.frame(asset, sex, "2013-2015")


@pytest.fixture
def export(mortality, built, tmp_path):
    def run(name, *options, status=0):
        outcome = mortality(
            "export", built.folder, "--out", tmp_path / name, *options, "--home", built.home
        )
        assert outcome.status == status, outcome.err
        return outcome.err if status else tmp_path / name

    return run


def through_pymort(table):
    return [part.Values["vals"] for part in MortXML(to_xtbml(table).decode("ascii")).Tables]


def test_pymort_reads_a_period_table_unchanged():
    (values,) = through_pymort(PERIOD)
    assert values.to_dict() == dict(zip(PERIOD.ages, PERIOD.q, strict=True))
    assert MortXML(to_xtbml(PERIOD).decode()).ContentClassification.TableName == PERIOD.name


def test_pymort_reads_a_select_table_by_issue_age_and_policy_year():
    select, ultimate = through_pymort(SELECT)
    assert len(select) == 15 and ultimate.tolist() == PERIOD.q.tolist()
    for (issue_age, year), q in select.items():
        assert q == SELECT.rate(issue_age + year - 1, duration=year - 1)


def test_pymort_reads_a_generation_table_by_age_and_calendar_year():
    (values,) = through_pymort(GENERATION)
    assert len(values) == 24
    for (age, year), q in values.items():
        assert q == GENERATION.rate(age, birth_year=year - age)


@pytest.mark.parametrize("table", [PERIOD, SELECT, GENERATION], ids=lambda t: type(t).__name__)
def test_our_own_reader_gets_the_table_back(table, tmp_path):
    (tmp_path / "t.xml").write_bytes(to_xtbml(table))
    pd.testing.assert_frame_equal(
        read_table(tmp_path / "t.xml").to_frame(), table.to_frame(), check_exact=True
    )


@pytest.mark.parametrize(
    "arguments", [("t.csv",), ("t.csv", "--german"), ("t.parquet",), ("t.xml", "--sex", "female")]
)
def test_a_file_is_the_first_order_table_and_reads_back(export, expected, arguments):
    table = read_table(export(*arguments), "female")
    assert table.q.tolist() == expected("first_order_table", "female")["q"].tolist()
    basis = table.basis
    assert (basis.decrement, basis.order, basis.base_year) == ("death", 1, 2014)


def test_a_workbooks_sheets_read_back_with_their_basis(export):
    path = export("w.xlsx")
    period = read_table(path, "male", Reading(sheet="second_order_table")).basis
    assert (period.decrement, period.order, period.base_year) == ("death", 2, 2014)
    cohorts = read_table(path, "male", Reading(sheet="generation_1st_male")).basis
    assert (cohorts.decrement, cohorts.order) == ("death", 1)


def test_xtbml_keeps_any_basis_and_leaves_no_heading_empty(tmp_path):
    basis = Basis("lapse", 2, 2002.5, "last", "new-year", False, "amount")
    content = to_xtbml(PeriodTable([0.1, 0.2], basis=basis))
    (tmp_path / "t.xml").write_bytes(content)
    assert read_table(tmp_path / "t.xml").basis == basis
    assert all(part.text.strip() for part in ElementTree.fromstring(content)[0])


def test_german_csv_keeps_every_digit(export, expected):
    path = export("g.csv", "--german", "--asset", "generation_table", "--order", 2, "--sex", "male")
    assert path.read_bytes().startswith(b"\xef\xbb\xbfsex;birth_year;age;q;decrement;order;")
    assert b"\r\nmale;1938;55;0," in path.read_bytes()
    frame = pd.read_csv(path, sep=";", decimal=",")
    assert frame["q"].tolist() == expected("generation_table")["q_second_order"].tolist()


def test_a_folder_holds_every_stage_with_its_provenance(export, expected):
    folder = export("all", "--format", "parquet")
    assert {"raw_rates", "tail", "impact", "provenance"} < {p.stem for p in folder.iterdir()}
    table = pq.read_table(folder / "graduated_rates.parquet")
    assert (
        table.to_pandas().query("sex == 'male'")["q"].tolist()
        == expected("graduated_rates")["q"].tolist()
    )
    assert json.loads(table.schema.metadata[b"provenance"])["period"] == "2013-2015"
    assert len(list(export("xml", "--format", "xtbml").glob("*.xml"))) == 8


@pytest.mark.slow
def test_a_studys_select_table_is_exported(mortality, study, home, tmp_path):
    edit(study / "study.toml", "[tail]", "[select]\nfactors = [0.5, 0.8]\n\n[tail]")
    store = refresh(study, home)
    mortality(
        "export", study, "--asset", "select_table", "--sex", "male", "--out", tmp_path / "s.xml"
    )
    frame = store.load(store.node("select_table", "male", "2013-2015")).frame
    stored = SelectTable.from_frame(frame, "q_first_order")
    assert read_table(tmp_path / "s.xml").to_frame().equals(stored.to_frame())


def test_the_workbook_has_real_numbers_and_provenance(export, expected):
    book = openpyxl.load_workbook(export("w.xlsx"))
    assert {"raw_rates", "graduated_rates", "tail", "margins", "provenance"} < set(book.sheetnames)
    header, *rows = book["graduated_rates"].iter_rows(min_row=4, values_only=True)
    rates = [row[header.index("q")] for row in rows if row[0] == "male"]
    assert rates == expected("graduated_rates")["q"].tolist()
    assert book["first_order_table"]["C5"].number_format.endswith(".000000")
    matrix = book["generation_1st_male"]
    cohorts = expected("generation_table").set_index(["birth_year", "age"])["q_first_order"]
    assert matrix["D9"].value == cohorts[matrix["D4"].value, matrix["A9"].value]
    assert book["input_files"]["A5"].value == "insured.csv"


@pytest.mark.parametrize(
    "text", ["<r><t>x</t></r>", "<r>&</r>", "=1+1", "{=1+1}", "https://a.example"]
)
def test_a_workbooks_text_stays_text(text):
    content = to_workbook([Sheet("labels", text, text, pd.DataFrame({text: [text]}))], text)
    sheet = openpyxl.load_workbook(io.BytesIO(content))["labels"]
    cells = [sheet[place] for place in ("A1", "A2", "A4", "A5")]
    assert {(cell.value, cell.data_type, cell.hyperlink) for cell in cells} == {(text, "s", None)}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("t.xml",), "one sex"),
        (("t.xml", "--sex", "male", "--asset", "impact"), "none of these"),
        (("t.csv", "--format", "xlsx"), "end in .xlsx"),
        (("t.csv", "--asset", "tails"), "Did you mean 'tail'"),
        (("t.csv", "--asset", "tail", "--order", 1), "Leave out --order"),
        (("t.parquet", "--german"), "style of CSV"),
        (("t.csv", "--period", "1990"), "2010-2012, 2013-2015"),
        (("t",), "Choose --format"),
    ],
)
def test_a_wrong_request_gets_a_remedy(export, arguments, message):
    assert message in export(*arguments, status=2)


def test_nothing_stored_gets_a_remedy(mortality, built, tmp_path):
    outcome = mortality("export", built.folder, "--out", tmp_path / "t.csv")
    assert outcome.status == 2 and "mortality run" in outcome.err


@pytest.mark.slow
def test_after_a_blocked_run_the_last_good_derivation_is_exported(
    mortality, study, home, expected, tmp_path
):
    edit(study / "insured.csv", "\nmale,2014,70,20000", "\nmale,2014,70,1000")
    check = '[checks.move_from_previous]\nseverity = "blocking"\nlimit = 0.001\n\n[tail]'
    edit(study / "study.toml", "[tail]", check)
    refresh(study, home)

    outcome = mortality(
        "export", study, "--sex", "male", "--format", "csv", "--out", tmp_path / "o"
    )

    assert "not up to date" in outcome.err and "move_from_previous" in outcome.err
    for asset in ("raw_rates", "first_order_table"):
        frame = pd.read_csv(tmp_path / "o" / f"{asset}.csv")
        assert frame["q"].tolist() == expected(asset)["q"].tolist()


def test_a_long_segment_gives_way_to_the_name_of_its_sheet():
    names = ["Non-smokers.generation_1st_female", "Non-smoking.generation_1st_female", "a" * 40]
    sheets = distinctly_named(Sheet(name, "", "", pd.DataFrame()) for name in names)
    assert [sheet.name for sheet in sheets] == [
        "Non-smoke.generation_1st_female",
        "Non-smoki.generation_1st_female",
        "a" * 29 + "~3",
    ]
