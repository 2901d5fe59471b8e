import gzip
import io
import zipfile

import pandas as pd
import pytest

from mortality_assets.cli.set_option import reading_keys
from mortality_assets.sources.aggregates import read_aggregates, read_deliveries
from mortality_assets.sources.kinds import holds_records
from mortality_assets.study.reading import Reading
from tests.sources.forms import refusal, saved, values, workbook

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RIGHT = [
    ("female", 40, 2345.5, 1),
    ("female", 41, 980, 0),
    ("male", 40, 1234.25, 3),
    ("male", 41, 1100, 2),
]
HEADER = "sex,age,exposure,deaths\n"
ROWS = "male,40,1234.25,3\nmale,41,1100,2\nfemale,40,2345.5,1\nfemale,41,980,0\n"
CLEAN = HEADER + ROWS
GERMAN = (
    "Geschlecht;Alter;Bestand;Todesfälle\n"
    "männlich;40;1.234,25;3\nmännlich;41;1.100;2\nweiblich;40;2.345,5;1\nweiblich;41;980;-\n"
)
SIDE_BY_SIDE = "40,1234.25,3,2345.5,1\n41,1100,2,980,0\n"


def zipped(text):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("data.csv", text)
    return stream.getvalue()


FORMS = {
    "clean": CLEAN,
    "German": GERMAN,
    **{e: GERMAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    **{repr(end): CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",,\n")},
    **{repr(mark): CLEAN.replace(",", mark) for mark in (";", "\t", "|", " , ", ",\t", "   ")},
    "gzip": gzip.compress(GERMAN.encode("utf-16")),
    "zip": zipped(CLEAN),
    "stated separator": "sep=;\n" + GERMAN,
    "upper case": CLEAN.upper(),
    "title and notes": f"Data by age, sex\nAs of 2024\n\n{CLEAN}\n,,,\nSource: us, 2024\n1) a",
    "title for both sexes": "Men and women\n" + CLEAN,
    "comment between rows": CLEAN.replace("female,40", "# checked\nfemale,40"),
    "totals": CLEAN + "Total,,5659.75,6\nmale,Total,2334.25,5\nTotal,40,3579.75,4\n",
    "sum without a label": CLEAN + ",,5659.75,6\n",
    "joined files": CLEAN.replace("female,40", "\ufeff" + HEADER + "female,40"),
    "Swiss thousands": CLEAN.replace("1234", "1'234").replace("2345", "2’345"),
    "spaces as thousands": GERMAN.replace("1.2", "1 2").replace("2.3", "2\u202f3"),
    "quoted thousands": CLEAN.replace("1234.25", '"1,234.25"').replace("1100", '"1,100"'),
    "ages as floats": CLEAN.replace(",40,", ",40.0,").replace(",41,", ",4.1E+01,"),
    "open and unknown ages": CLEAN + "male,42+,50,9\nfemale,42 und älter,5,1\nmale,unknown,0,1\n",
    "row without figures": CLEAN + "male,42,,\n",
    "index of pandas": "," + HEADER + "".join(f"{i},{r}\n" for i, r in enumerate(ROWS.split())),
    "rate beside": CLEAN.replace("\n", ",0.1\n").replace("deaths,0.1", "deaths,q"),
    "units in the header": "Sex,Age (years),Exposure [years],Deaths (count)\n" + ROWS,
    "row of units": HEADER + ",years,years,count\n" + ROWS,
    "two languages": "Geschlecht,Alter,Bestand,Tote\n" + CLEAN,
    "thousands as a unit": "sex,age,exposure in 1000,deaths\n"
    "m,40,1.23425,3\nm,41,1.1,2\nf,40,2.3455,1\nf,41,0.98,0\n",
    "labels held": HEADER + "male,40,1234.25,3\n,41,1100,2\nfemale,40,2345.5,1\n,41,980,0\n",
    "sexes as sections": "age,exposure,deaths\nMen\n40,1234.25,3\n41,1100,2\n"
    "Women\n40,2345.5,1\n41,980,0\n",
    "a table for each sex": "Männer\nage,exposure,deaths\n40,1234.25,3\n41,1100,2\n\n"
    "Frauen\nage,exposure,deaths\n40,2345.5,1\n41,980,0\n",
    "suffixes": "age,exposure_m,deaths_m,exposure_f,deaths_f\n" + SIDE_BY_SIDE,
    "prefixes": "Age,MaleExposure,Male deaths,Exposure (female),Tote Frauen\n" + SIDE_BY_SIDE,
    "x and y": "x,lx,dx,ly,dy\n" + SIDE_BY_SIDE,
    "merged header": ",Männer,,Frauen,\nAlter,Bestand,Tote,Bestand,Tote\n" + SIDE_BY_SIDE,
    "age in the upper row": "Alter,Männer,,Frauen,\n,Bestand,Tote,Bestand,Tote\n" + SIDE_BY_SIDE,
    "sexes below": "age,exposure,,deaths,\n,m,f,m,f\n40,1234.25,2345.5,3,1\n41,1100,980,2,0\n",
    "two blocks": "Male,,,,Female,,\nage,exposure,deaths,,age,exposure,deaths\n"
    "40,1234.25,3,,40,2345.5,1\n41,1100,2,,41,980,0\n",
    "pivot of pandas": ",exposure,exposure,deaths,deaths\nsex,male,female,male,female\nage,,,,\n"
    "40,1234.25,2345.5,3,1\n41,1100,980,2,0\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_gives_the_same_as_a_clean_one(tmp_path, form):
    assert values(read_aggregates(saved(tmp_path, FORMS[form]))) == RIGHT


@pytest.mark.parametrize(
    ("content", "parts"),
    [
        (HEADER + "m,40,1.234,3\n", ["row 2", "'exposure'", "'1.234'", 'decimal = ","']),
        (HEADER + 'm,40,"1,234",3\n', ["'1,234'", "decimal"]),
        ("sex;age;exposure;deaths\nm;40;1.234;0.5\n", ["'1.234'", "decimal"]),
        (HEADER + "m,40,1234,5,3\n", ["row 2", "5 cells", "header has 4"]),
        (HEADER + "1,40,12,3\n", ["row 2", "'sex'", "codes.sex"]),
        (HEADER + "m,40,12,3\n,41,12,3\nm,42,12,3\n", ["row 3", "the empty cell"]),
        (HEADER + "m,40,12,3\nm,4l,12,3\n", ["row 3", "'4l' is no age"]),
        (HEADER + "m,40,12,3\nm,41", ["row 3", "cut short"]),
        (HEADER + "m,40,12,3\nm,41,12", ["row 3", "'deaths'", "needs a figure"]),
        (HEADER + "m,40.5,12,3\n", ["'40.5' is no age"]),
        (HEADER + "m,151,12,3\n", ["0 to 150"]),
        (HEADER + "m,40-44,12,3\n", ["band of ages"]),
        (HEADER + "m,40,-12,3\n", ["row 2", "-12 is negative"]),
        (HEADER + "m,40,12,5%\n", ["row 2", "'5%'"]),
        (HEADER + "m,40,12.5,3\n\nm,41,#DIV/0!,3\n", ["row 4", "#DIV/0!"]),
        (GERMAN + "m;42;12.5;1\n", ["row 6", "'12.5'", "unlike the rest"]),
        (CLEAN + "male,40,1,1\n", ["row 6", "row 2", "repeated_rows"]),
        (HEADER + 'm,40,"12,3\nm,41,12,3\nm,42,12,3\n', ["row 2", "never closed"]),
        ("sex,age,exposure,Sterbefall-Zahl\n" + ROWS, ["no column 'deaths'", "Sterbefall-Zahl"]),
        ("sex,age,Tote,Gestorbene\n" + ROWS, ["'Tote', 'Gestorbene'", "columns = {"]),
        ("age,exposure,Deaths per 1000\n40,10,2\n", ["no column 'deaths'"]),
        (ROWS, ["no column 'age'"]),
        (HEADER, ["no rows of data"]),
        ("", ["is empty"]),
        (b"\xd0\xcf\x11\xe0 and so on", ["password"]),
        ("<!DOCTYPE html><html>Log in", ["web page"]),
        (gzip.compress(CLEAN.encode())[:-12], ["cut short"]),
    ],
)
def test_a_wrong_or_ambiguous_file_is_refused_with_place_and_remedy(tmp_path, content, parts):
    message = refusal(read_aggregates, saved(tmp_path, content))
    assert all(part in message for part in ["data.csv", *parts]), message


def test_settings_answer_the_questions(tmp_path):
    file = saved(tmp_path, "G;VP;Bestand;Tote;Zähler\n01;40;1.234;9;3\n".encode("cp850"))
    keys = ["columns.sex=G", "columns.VP=age", "columns.deaths=Zähler", "codes.sex.1=m"]
    for mark, exposure in ((",", 1234), (".", 1.234)):
        reading = reading_keys([*keys, "encoding=cp850", f"decimal={mark}"])
        assert values(read_aggregates(file, **reading)) == [("male", 40, exposure, 3)]
    assert "decimal" in refusal(reading_keys, ["decimals=,"])
    assert "KEY=VALUE" in refusal(reading_keys, ["decimal"])
    assert "no text encoding" in refusal(reading_keys, ["encoding=base64"])


def test_another_column_settles_the_decimal_mark(tmp_path):
    file = saved(tmp_path, "sex;age;exposure;deaths\nm;40;1.234;0,5\n")
    assert values(read_aggregates(file)) == [("male", 40, 1234, 0.5)]


def test_groups_years_and_what_is_left_out(tmp_path):
    text = (
        "Jahr;Product Line;age;exposure;deaths\n"
        "2020;Term;40;10;1\n2020;Annuity;40;20;2\n2020;Total;40;30;3\n2020;Term;90+;5;4\n"
    )
    found = read_deliveries(saved(tmp_path, text))
    assert values(found.frame) == [
        ("all", 40, 2020, "Annuity", 20, 2),
        ("all", 40, 2020, "Term", 10, 1),
    ]
    assert (found.groups, found.left_out) == (("product_line",), {"total": 1, "open age": 1})
    chosen = read_aggregates(saved(tmp_path, text), where={"Product Line": "term"})
    assert chosen["exposure"].tolist() == [10]


def test_a_row_may_stand_for_several_years(tmp_path):
    found = read_aggregates(saved(tmp_path, "period," + HEADER + "2018-2019,m,60,50,2\n"))
    assert values(found[["year", "last_year"]]) == [(2018, 2019)]


def test_deliveries_combine_in_any_order_and_overlap_only_on_request(tmp_path):
    files = [saved(tmp_path, f"{HEADER}m,40,0.{n},1\n", f"{n}.csv") for n in (1, 2, 3)]
    assert "is there already, in 1.csv, row 2" in refusal(read_aggregates, files)
    added = [read_aggregates(f, repeated_rows="add") for f in (files, files[::-1])]
    assert values(added[0]) == values(added[1]) == [("male", 40, pytest.approx(0.6), 3)]
    dated = saved(tmp_path, "year," + HEADER + "2020,m,41,1,1\n", "dated.csv")
    assert "1.csv: has no column 'year'" in refusal(read_aggregates, [files[0], dated])


def test_workbooks(tmp_path):
    header = ["age", "exposure", "deaths"]
    men, women = (
        [header, [40, 1234.25, 3], [41, "1.100,0", 2]],
        [header, [40, 2345.5, 1], [41, 980, 0]],
    )
    book = workbook(
        tmp_path, {"Cover": [["About ages"]], "Männer": [["Title"], [], *men], "Frauen": women}
    )
    assert values(read_aggregates(book)) == RIGHT

    book = workbook(tmp_path, {"Old": men, "New": [header, [40, 1.234, 0]]})
    assert "'Old', 'New'" in refusal(read_aggregates, book)
    assert values(read_aggregates(book, sheet="new")) == [("all", 40, 1.234, 0)]
    assert "no sheet 'Newer'" in refusal(read_aggregates, book, sheet="Newer")

    book = workbook(tmp_path, {"2019": men, "2020": women})
    assert read_aggregates(book)["year"].tolist() == [2019, 2020, 2019, 2020]
    book = workbook(tmp_path, {"A": [[], header, [40, "x", 1]]})
    assert "sheet 'A', row 3, column 'exposure'" in refusal(read_aggregates, book)


def test_parquet_as_a_file_a_partitioned_folder_and_a_glob(tmp_path):
    frame = pd.DataFrame(RIGHT, columns=["sex", "age", "exposure", "deaths"])
    frame.astype({"sex": "category", "exposure": "float32"})[::-1].to_parquet(
        tmp_path / "a.parquet"
    )
    frame.to_parquet(tmp_path / "set", partition_cols=["sex"])
    for name in ("a.parquet", "set", "set/*/*.parquet"):
        assert values(read_aggregates(tmp_path / name)) == RIGHT


def test_records_are_told_from_aggregates(tmp_path):
    records = saved(tmp_path, "Police;Geburtsdatum;Beginn\n1;1.2.1950;1.2.2000\n", "records.csv")
    assert holds_records(records, Reading())
    assert not any(holds_records(saved(tmp_path, form), Reading()) for form in FORMS.values())
