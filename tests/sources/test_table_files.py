import collections

import pandas as pd
import pytest

from mortality_assets.derivation.tables import load_table
from mortality_assets.errors import InputError
from mortality_assets.model.tables import GenerationTable, SelectTable
from mortality_assets.sources.core.remarks import collecting
from mortality_assets.sources.factors import read_factors, read_shifts
from mortality_assets.sources.formats.soa import library_folder
from mortality_assets.sources.spot_rates import read_spot_rates
from mortality_assets.sources.tables import read_table
from mortality_assets.study.reading import Reading, TableChoice
from tests.sources.forms import refusal, saved, values

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def table(tmp_path, text, sex="male", **choice):
    return read_table(saved(tmp_path, text).name, sex, TableChoice(**choice), tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "age,q\n1,0.0045\n0,0.0007\n",
        "Alter;Männer;Frauen\n0;0,0007;0,1\n1;0,0045;0,1\n",
        "x,qx,qy\n0,0.0007,0.1\n1,0.0045,0.1\n",
        "x,q_x,y,q_y\n0,0.0007,0,0.1\n1,0.0045,1,0.1\n",
        "sex,age,q\nf,0,0.1\nm,0,0.07%\nm,1,0.45 %\n",
        "Alter;q in ‰\n0;0,7\n1;4,5\n",
        "age,1000qx\n0,0.7\n1,4.5\n",
        "age,Rate per 100000\n0,70\n1,450\n",
        "Rates per 1000\nage,male,female\n0,0.7,1\n1,4.5,1\n",
        "Interest in %\nage,q\n0,0.0007\n1,0.0045\n",
        "80 % of the old table\nage,q\n0,0.0007\n1,0.0045\n",
        "x,lx,dx,qx,px,ex\n0,1000,0.7,0.0007,0.9993,70\n1,999.3,4.5,0.0045,0.9955,69\n2+,9,9,0.3,0,1\n",
        "age,q_second_order,q_first_order\n0,0.1,0.0007\n1,0.1,0.0045\n",
    ],
)
def test_period_tables_to_the_last_bit(tmp_path, text):
    assert table(tmp_path, text).q.tolist() == [0.0007, 0.0045]


def test_settings_choose_unit_order_column_and_period(tmp_path):
    assert table(tmp_path, "age,q\n0,4.5\n", unit="permille").q.tolist() == [0.0045]
    both = "age,q_second_order,q_first_order,other\n0,0.1,0.2,0.3\n"
    assert table(tmp_path, both, order=2).q.tolist() == [0.1]
    assert table(tmp_path, both, columns={"q": "other"}).q.tolist() == [0.3]
    by_year = "year,age,q\n2000,0,0.1\n2000,1,0.2\n2001,0,0.3\n2001,1,0.4\n"
    assert table(tmp_path, by_year, period="2001").q.tolist() == [0.3, 0.4]
    assert table(tmp_path, by_year).cohort(2000).q.tolist() == [0.1, 0.4]
    across = table(tmp_path, "age,1960,1961\n0,0.1,0.2\n1,0.3,0.4\n", across="birth_year")
    assert across.cohort(1961).q.tolist() == [0.2, 0.4]
    assert table(tmp_path, "age,q\n0,0.5\n1+,1\n").q.tolist() == [0.5, 1]


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("age,q\n0,4.5\n", "row 2, column 'q': 4.5 is no probability"),
        ("age,q\n0,0.1\n2,0.1\n", "no rate at age 1"),
        ("age,q\n0,0.1\n1,-\n2,0.1\n", "no rate at age 1"),
        ("sex,age,q\nf,0,0.1\n", "only for female"),
        ("smoker,age,q\ny,0,0.2\nn,0,0.1\n", 'where = { smoker = "y" }'),
        ("age,1960,1961\n0,0.1,0.2\n", "across"),
        ("age,duration,q\n0,0,0.1\n", "no ultimate rates"),
        ("period,age,q\n2000-2001,0,0.1\n2002-2003,0,0.1\n", "'2002-2003'"),
        ("age,q_second_order\n0,0.1\n", "order = 2"),
    ],
)
def test_wrong_or_ambiguous_tables(tmp_path, text, part):
    assert part in refusal(table, tmp_path, text, order=1)


@pytest.mark.parametrize("number", [34060, 1136, 1501])
def test_a_table_of_each_kind_reads_back_from_its_frame(tmp_path, number):
    frame = read_table(f"soa:{number}").to_frame()
    frame.to_csv(tmp_path / "t.csv", sep=";", decimal=",", index=False)
    frame.to_parquet(tmp_path / "t.parquet")
    for name in ("t.csv", "t.parquet"):
        assert read_table(tmp_path / name).to_frame().equals(frame)


@pytest.mark.slow
def test_our_own_exports_read_back(tmp_path, mortality, home_of, monkeypatch):
    monkeypatch.setenv("MORTALITY_HOME", str(home_of("dav2008t")))
    for out, *flags in (
        ("all.xlsx",),
        ("german/", "--format", "csv", "--german"),
        ("parquet/", "--format", "parquet"),
        ("xtbml/", "--format", "xtbml"),
    ):
        assert mortality("export", "dav2008t", "--out", f"{tmp_path}/{out}", *flags).status == 0
    for kind, order, asset, in_xtbml in (
        ("period", 1, "first_order_table", "first_order_table"),
        ("period", 2, "second_order_table", "second_order_table"),
        ("generation", 2, "generation_table", "generation_table_second_order"),
    ):
        right = load_table("dav2008t", "female", kind=kind, order=order)
        names = (f"german/{asset}.csv", f"parquet/{asset}.parquet", f"xtbml/{in_xtbml}_female.xml")
        for name in ("all.xlsx", *names):
            found = load_table(tmp_path / name, "female", kind=kind, order=order)
            assert found.to_frame().equals(right.to_frame()), name
            assert found.basis.but(select=None) == right.basis.but(select=None), name


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_soa_tables_agree_with_pymort():
    import pymort

    def peer(number, part):
        text = (library_folder() / f"t{number}.xml").read_text(encoding="utf-8-sig")
        return pymort.MortXML(text).Tables[part].Values["vals"]

    assert read_table("soa:34060").q.tolist() == peer(34060, 0).tolist()
    select = read_table("soa:1136")
    assert select.rate(42, duration=2) == peer(1136, 0)[40, 3]
    assert select.rate(65, duration=25) == peer(1136, 1)[65]
    assert isinstance(read_table("soa:1501"), GenerationTable)
    assert read_table("soa:1501").rate(65, birth_year=1900) == peer(1501, 0)[65, 1965]
    assert read_table("soa:3125/2").rate(50) == peer(3125, 1)[50]
    # Printed by attained age, as q[x−t]+t.
    assert read_table("soa:2361").rate(61, duration=1) == peer(2361, 0)[61, 2]
    # Its ultimate rates stand in the row of the issue age, 15 years earlier.
    assert read_table("soa:3601").rate(55, duration=15) == peer(3601, 1)[40]


@pytest.mark.parametrize(
    ("reference", "part"),
    [
        ("soa:919", "improvement scale"),
        ("soa:47", "selection factors"),
        ("soa:3139", "holds factors"),
        ("soa:2822", "probabilities of survival"),
        ("soa:2718", "numbers of lives that rise"),
        ("soa:1578", "survivors"),
        ("soa:753", "not by age"),
        ("soa:3125", "like soa:3125/1"),
        ("soa:999999", "no table of this number"),
        ("soa:../x", "like soa:1501"),
    ],
)
def test_what_is_no_table_of_rates_says_what_it_is(reference, part):
    assert part in refusal(read_table, reference)


def test_a_life_table_of_survivors_gives_their_fall():
    # The English Life Table No. 2 has 487 girls at birth, 423 at age 1, and one woman at 97.
    assert read_table("soa:2760").rate([0, 97]).tolist() == pytest.approx([1 - 423 / 487, 1])


@pytest.mark.slow
def test_every_soa_table_loads_or_says_why_not():
    kinds = collections.Counter()
    for path in library_folder().glob("t*.xml"):
        reference = f"soa:{path.stem[1:]}"
        try:
            kinds[type(read_table(reference)).__name__] += 1
        except InputError as error:
            assert str(error).startswith(f"{reference} (")
            assert "It is no table of" in str(error) or "Choose one by its number" in str(error)
    assert kinds.total() > 2100 and len(kinds) == 3


XTBML = """\ufeff<?xml version="1.0" encoding="utf-8"?><XTbML xmlns="urn:x">
<ContentClassification><TableName>Invented</TableName></ContentClassification>
<Table><MetaData><ScalingFactor>3</ScalingFactor><AxisDef id="Age"/><AxisDef id="Duration"/>
</MetaData><Values><Axis t="40"><Axis><Y t="1">0.7</Y><Y t="2">4.5</Y></Axis></Axis>
<Axis t="41"><Axis><Y t="1">0.8</Y><Y t="2"></Y></Axis></Axis></Values></Table>
<Table><MetaData><AxisDef id="Age"/></MetaData>
<Values><Axis><Y t="42">0.5</Y><Y t="43">1</Y><Y t="44"/></Axis></Values></Table></XTbML>"""


def test_xtbml_with_select_and_ultimate_parts_and_empty_cells(tmp_path):
    found = table(tmp_path, XTBML)
    assert isinstance(found, SelectTable) and found.name == "Invented"
    assert found.rate([40, 41, 42, 43], duration=[0, 1, 2, 3]).tolist() == [0.0007, 0.0045, 0.5, 1]
    assert "'0,7' at t='1' is no number" in refusal(table, tmp_path, XTBML.replace("0.7", "0,7"))
    assert "no valid XML" in refusal(table, tmp_path, XTBML[:-20])


def test_factors_may_be_negative(tmp_path):
    saved(tmp_path, "sex;age;old;new\nm;0;0,1;-0,5%\nm;1;0,1;\nf;0;0,1;0,2\n")
    found = read_factors("data.csv", "male", Reading(columns={"improvement": "new"}), tmp_path)
    assert (values(found.frame), found.meaning) == ([(0, -0.005)], "improvement")
    assert values(read_factors("soa:3608").frame)[0] == (20, 1951, -0.015)
    assert "no improvement scale" in refusal(read_factors, "soa:34060")
    saved(tmp_path, "Jahrgang;Verschiebung\n1900;\n1970;-1\n")
    assert values(read_shifts("data.csv", None, None, tmp_path)) == [(1970, -1)]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("age,q\n0,\n1,0.1\n2,1\n", "age 0 is empty, so the table starts at age 1"),
        ("age,lx\n0,\n1,100\n2,90\n3,0\n", "age 0 is empty, so the table starts at age 1"),
        ("age,q\n0,0.1\n1,0.2\n2,-\n3,\n", "age 2–3 is empty, so the table ends at age 1"),
        ("age,male,female\n0,0.1,\n1,1,0.2\n2,,1\n", None),
        ("age,q_first_order,q_second_order\n0,0.1,\n1,0.2,0.1\n", None),
    ],
)
def test_an_empty_rate_at_either_end_is_a_warning(tmp_path, text, said):
    with collecting() as remarks:
        table(tmp_path, text)
    warned = [remark.message for remark in remarks if not remark.harmless]
    assert warned == [f"The figure for {said}."] * bool(said)


def test_an_empty_first_trend_factor_is_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="starts at age 1"):
        read_factors(saved(tmp_path, "age,factor\n0,\n1,0.01\n"))


@pytest.mark.parametrize("kind", ["float32", "float64", "int64", "str"])
def test_a_unit_applies_once_whatever_the_type_of_a_column(tmp_path, kind):
    curve = pd.DataFrame({"term": [1, 10], "rate in percent": pd.Series([2, 3]).astype(kind)})
    curve.to_parquet(tmp_path / "curve.parquet")
    assert read_spot_rates(tmp_path / "curve.parquet").to_frame()["rate"].tolist() == [0.02, 0.03]
