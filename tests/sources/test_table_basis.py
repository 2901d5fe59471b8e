"""What a table or a scale states of itself."""

import re

import pytest

from mortality_assets.model.basis import Basis
from mortality_assets.sources.factors import read_factors
from mortality_assets.sources.formats.soa import SCALE, library_folder
from mortality_assets.sources.tables import read_table
from mortality_assets.study.reading import TableChoice
from tests.sources.forms import refusal, saved, values

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    ("number", "basis"),
    [
        (1136, Basis("death", 1, None, "nearest", select=True)),
        (1514, Basis("death", 1, None, "last", select=True)),
        (1148, Basis("death", 2, 2001, "nearest", select=True)),
        (302, Basis("death", age_basis="next")),
        (1439, Basis("death", 2, 2006)),
        (34020, Basis("death", 2, 1941.5)),
        (985, Basis("death", 2, 1992)),
        (987, Basis("death", 2, 2000)),  # The description of its file says 1992, wrongly.
        (2959, Basis("death", None, 2001)),
        (3532, Basis("death", 2, 2012, weight="amount")),
        (34060, Basis("death")),
        (1927, Basis("lapse")),
    ],
)
def test_the_basis_of_a_table_in_the_library(number, basis):
    assert read_table(f"soa:{number}").basis == basis


def test_a_period_dates_the_table_and_settings_override_the_source():
    assert read_table("soa:1501").basis.base_year is None
    assert read_table("soa:1501", None, TableChoice(period="1990-1993")).basis.base_year == 1991.5
    choice = TableChoice(age_basis="year-difference", decrement="lapse", base_year=1999)
    assert read_table("soa:1148", None, choice).basis == Basis(
        "lapse", 2, 1999, "year-difference", select=True
    )


def table(tmp_path, text, **choice):
    return read_table(saved(tmp_path, text).name, "male", TableChoice(**choice), tmp_path)


def test_columns_state_the_basis_of_each_sex(tmp_path):
    text = "sex;age;q;decrement;order;base_year;age_basis;weighted_by\n"
    text += "m;0;0,1;lapse;2;2002,5;last;amount\nf;0;0,1;lapse;2;2003;last;amount\n"
    assert table(tmp_path, text).basis == Basis("lapse", 2, 2002.5, "last", weight="amount")
    assert "base_year is '3'" in refusal(table, tmp_path, text.replace("2002,5", "3"))
    assert "'lats' is not known" in refusal(table, tmp_path, text.replace("last", "lats"))


def test_the_order_follows_the_column_or_the_rows_that_are_taken(tmp_path):
    for text in (
        "age,q_first_order,q_second_order\n0,0.2,0.1\n",
        "age,order,q\n0,1,0.2\n0,2,0.1\n",
    ):
        found = table(tmp_path, text, order=2)
        assert (found.q.tolist(), found.basis.order) == ([0.1], 2)
    assert not table(tmp_path, "order,age,q\n7,0,0.2\n8,1,0.1\n").basis


def test_a_title_states_the_basis(tmp_path):
    assert table(tmp_path, "Our table, ALB\nage,q\n0,0.1\n").basis == Basis(age_basis="last")
    stated = table(tmp_path, "Basis: decrement=lapse; base_year=2002.5\nage,q\n0,0.1\n")
    assert stated.basis == Basis("lapse", base_year=2002.5)


def test_keywords_of_xtbml_state_the_basis(tmp_path):
    text = """<XTbML><ContentClassification><TableName>CSO ALB</TableName><KeyWord>Select</KeyWord>
    <KeyWord>order=2</KeyWord><KeyWord>select=false</KeyWord></ContentClassification><Table>
    <MetaData><AxisDef id="Age"/></MetaData><Values><Axis><Y t="1">0.5</Y><Y t="2">1</Y></Axis>
    </Values></Table></XTbML>"""
    assert table(tmp_path, text).basis == Basis(order=2, select=False)


def test_falls_that_are_negative_and_factors_in_the_library():
    australian = read_factors("soa:1441")
    assert values(australian.frame)[60] == (60, 0.03337) and "signs" in australian.remarks[0]
    assert not australian.warnings and "a tenth" in read_factors("soa:1440").warnings[0]
    assert read_factors("soa:1441", values="improvement").frame.equals(australian.frame)
    assert read_factors("soa:2963").meaning == "factor"
    assert "contradicts" in read_factors("soa:924", values="factor").warnings[0]


@pytest.mark.slow
def test_every_scale_of_the_library_lowers_mortality_at_65():
    scales = [
        int(path.stem[1:])
        for path in library_folder().glob("t*.xml")
        if re.search(rf">{SCALE}</ContentType>".encode(), path.read_bytes()[:6000])
    ]
    assert len(scales) == 57 and "age, year and improvement" in refusal(read_factors, "soa:2953")
    found = {number: read_factors(f"soa:{number}") for number in scales if number != 2953}
    for number, scale in found.items():
        assert 0.002 < scale.frame.query("age == 65")["value"].mean() < 0.035, number
    assert {n for n, scale in found.items() if scale.meaning == "factor"} == {2963, 2964}
    assert {n for n, scale in found.items() if scale.remarks} == {1440, 1441, 1442, 1443}
    assert {n for n, scale in found.items() if scale.warnings} == {1440, 2963, 2964}


def test_a_scale_in_a_file_that_is_unclear_or_implausible(tmp_path):
    def scale(text, meaning=None):
        return read_factors(saved(tmp_path, text).name, "male", None, tmp_path, meaning)

    assert 'values = "change"' in refusal(scale, "age,male\n60,-0.02\n")
    negative = "age,improvement\n60,-0.02\n61,-0.01\n62,0\n"
    assert "100 % of its figures make the rates rise" in scale(negative).warnings[0]
    turned = scale(negative, "change")
    assert (turned.frame["value"].tolist(), turned.warnings) == ([0.02, 0.01, 0], ())
    assert "per cent" in scale("age,improvement\n60,0.4\n61,0.3\n").warnings[0]
    assert "too large" in refusal(scale, "age,improvement\n60,1.5\n")
