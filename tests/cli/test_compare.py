import io
import subprocess
import sys

import pandas as pd
import pytest
from pytest import approx

from tests.support import ROOT

SWISS = ROOT / "data" / "swiss-annuitants" / "experience.csv"


@pytest.fixture
def write(tmp_path):
    def file(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return file


@pytest.fixture
def flat(write):
    return lambda q: write(f"{q}.csv", "age,q\n" + "".join(f"{x},{q}\n" for x in range(30, 70)))


def test_the_extract_of_weber_and_gisler(mortality):
    found = mortality(
        "compare", SWISS, "soa:34060", "--by", "birth_year", "--min-deaths", 0, "--json"
    )
    result = found.json()
    assert (result["actual"], round(result["expected"], 3)) == (450, 609.707)
    assert result["low"] < result["ratio"] == approx(0.738, abs=5e-4)
    ratios = [round(cell["ratio"], 2) for cell in result["cells"] if cell["by"] == "birth_year"]
    assert ratios == [0.63, 0.81, 0.84, 0.72, 0.87, 0.71, 0.56, 0.49]
    assert {test["test"]: test["verdict"] for test in result["tests"]}["chi_square"] == "failed"


def test_thin_cells_are_marked_and_a_chart_is_drawn(mortality, tmp_path):
    outcome = mortality(
        "compare", SWISS, "soa:34060", "--min-deaths", 100, "--chart", tmp_path / "ae.svg"
    )
    assert "73.8 %" in outcome.out
    assert "54.4 %" not in outcome.out
    assert "* Fewer than 100 deaths" in outcome.out
    assert "60–69" in (tmp_path / "ae.svg").read_text(encoding="utf-8")


def test_records_give_the_variance_of_their_own_amounts(mortality, write, flat):
    """99 policies of 1 and one of 101 at q = 0.01."""
    lines = ["policy_id,sex,birth_date,issue_date,exit_date,exit_reason,sum_insured,plan"]
    lines += [f"{n},m,1970-01-01,2015-01-01,,,1,=small" for n in range(99)]
    lines += ["99,m,1970-01-01,2015-01-01,2020-12-31,death,101,large"]
    arguments = write("records.csv", "\n".join(lines)), flat(0.01), "--period", "2020"
    result = mortality("compare", *arguments, "--json").json()
    assert (result["actual"], result["expected"]) == approx((1, 1))
    by_amount = result["by_amount"]
    assert (by_amount["ratio"], by_amount["variance"]) == approx((50.5, 101.97))

    more = "--by", "plan", "--set", "amount_bands=[9, 100]", "--format", "csv"
    rows = pd.read_csv(io.StringIO(mortality("compare", *arguments, *more).out))
    assert rows.query("by == 'plan'")["label"].tolist() == ["'=small", "large"]
    assert rows.query("by == 'amount_band'")["expected_amount"].tolist() == approx([0.99, 1.01])


def test_each_sex_meets_its_own_table(mortality, write, flat):
    both = write("both.csv", "sex,age,exposure,deaths\nm,50,1000,20\nf,50,1000,5\n")
    outcome = mortality("compare", both, flat(0.02), "--json")
    assert outcome.json()["expected"] == approx(40)
    assert "same rates" in outcome.err
    outcome = mortality("compare", both, flat(0.02), "--female-table", flat(0.01), "--json")
    assert (outcome.json()["expected"], outcome.err) == (approx(30), "")
    assert (
        mortality("compare", both, flat(0.01), "--sex", "female", "--json").json()["ratio"] == 0.5
    )


@pytest.mark.parametrize("choice", ["calendar-year", "birth-year"])
def test_records_and_their_aggregates_meet_a_generation_table_alike(mortality, write, choice):
    """Born in the middle of 1960, so that half of the age 60 lies in 2020 and half in 2021."""
    rows = [
        f"{g},{x},{0.01 * 0.9 ** (g - 1960)}\n" for g in (1959, 1960, 1961) for x in (59, 60, 61)
    ]
    table = write("t.csv", "birth_year,age,q\n" + "".join(rows))
    files = [
        "policy_id,sex,birth_date,issue_date,exit_date,exit_reason\n1,m,1960-07-02,2000-01-01,,\n",
        "sex,age,year,exposure,deaths\nm,60,2020,0.5,0\nm,60,2021,0.5,0\n",
        "sex,age,birth_year,exposure,deaths\nm,60,1960,1,0\n",
    ]
    options = "--ages", "60-60", "--period", "2020-2021", "--generation-by", choice, "--json"
    found = [mortality("compare", write("e.csv", text), table, *options).json() for text in files]
    expected = 0.01 if choice == "birth-year" else 0.0095
    assert [own["expected"] for own in found] == approx([expected] * 3, rel=0.002)
    assert choice.replace("-", " ") in found[0]["notes"][0]


def test_the_bases_are_stated_converted_and_named(mortality, write):
    file = write("e.csv", "sex,age,exposure,deaths\nm,50,1000,5\n")
    text = mortality("compare", file, "soa:1514")
    assert "Basis of the experience: deaths" in text.out
    assert "converted from age last birthday" in text.out
    assert "select rates of the table are left out" in text.err
    nearest, last = (mortality("compare", file, f"soa:{n}", "--json").json() for n in (1136, 1514))
    assert last["expected"] == approx(nearest["expected"], rel=0.005)
    lapses = mortality("compare", file, "soa:1136", "--set-table", "decrement=lapse")
    assert "the experience has deaths, and the table has lapses" in lapses.err


def test_what_the_reader_leaves_out_is_printed(mortality, write, flat):
    file = write("e.csv", "sex,age,exposure,deaths\nm,50,1000,5\nm,51,1000,5\nm,Total,2000,10\n")
    outcome = mortality("compare", file, flat(0.01), "--json")
    assert outcome.json()["actual"] == 10 and "row 4" in outcome.err


def test_a_study_gives_either_order(mortality):
    insured = ROOT / "data" / "dav2008t" / "insured.csv"
    first, second = (
        mortality("compare", insured, "dav2008t", "--ages", "21-71", "--order", order, "--json")
        for order in (1, 2)
    )
    assert second.json()["ratio"] == approx(1, abs=0.002)
    assert second.json()["ratio"] / first.json()["ratio"] == approx(1.34, abs=0.001)


def test_a_table_file_is_read_as_told(mortality, write):
    file = write("e.csv", "sex,age,exposure,deaths\nm,50,1000,0\n")
    table = write("t.csv", "age,old,new\n50,0.5,0.002\n")
    outcome = mortality("compare", file, table, "--set-table", "columns.q=new", "--json")
    assert (outcome.json()["expected"], outcome.json()["ratio"]) == (2, 0)
    assert "no deaths" in outcome.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "experience at age 70–72"),
        (["--ages", "old"], "like 60-95"),
        (["--ages", "20-30"], "only at 65–72"),
        (["--level", "95"], "level"),
        (["--age-band", "0"], "age_band"),
        (["--by", "birthyears"], "Did you mean 'birth_year'"),
        (["--sex", "female"], "has only male"),
        (["--chart", "ae.pdf"], ".png or .svg"),
    ],
)
def test_bad_usage_gets_a_message(mortality, flat, options, message):
    outcome = mortality("compare", SWISS, flat(0.01), *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.slow
def test_it_does_not_import_dagster():
    program = (
        "import sys; from mortality_assets.cli.main import main; "
        f"status = main(['compare', {str(SWISS)!r}, 'swiss-annuitants']); "
        "sys.exit(status or 'dagster' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=False).returncode == 0
