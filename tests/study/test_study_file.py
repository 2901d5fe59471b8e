"""study.toml as people save and type it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mortality_assets.derivation.study import graph_of, likely_sexes, listed_periods, open_study
from mortality_assets.errors import InputError, MortalityError
from mortality_assets.model.partition import Period
from mortality_assets.study.examples import examples
from mortality_assets.study.head import PeriodRule
from mortality_assets.study.load import load_study, parse_study, study_folders, study_key
from tests.support import ROOT, edit

DAV = ROOT / "data" / "dav2008t"
TEXT = (DAV / "study.toml").read_text(encoding="utf-8").replace("DAV 2008 T", "Männer")


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace('["2001-2004"]', '"2001 – 2004"').encode(),
    ],
)
def test_every_ordinary_way_of_saving_gives_the_same_study(content):
    plain, other = parse_study(TEXT.encode(), DAV), parse_study(content, DAV)
    assert other.head == plain.head
    assert other.settings_for("female") == plain.settings_for("female")


def test_any_setting_may_differ_by_sex():
    file = parse_study(TEXT.replace("order = 3", "order = { male = 3, female = 2 }").encode(), DAV)
    assert [file.settings_for(sex).graduation.order for sex in ("male", "female")] == [3, 2]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (
            "smoothing =",
            "smothing =",
            "graduation.smothing: unknown key. Did you mean 'smoothing'?",
        ),
        ("[margins]", "[margin]", "margin: unknown key. Did you mean 'margins'?"),
        ("periods =", "period =", "period: unknown key. Did you mean 'periods'?"),
        ("lives =", "live =", "margins.fluctuation.live: unknown key. Did you mean 'lives'?"),
        ('method = "logistic"', "", "tail: 'method' is missing. Add one of: cap, coale-kisker,"),
        ('"logistic"', '"none"', "leave the section out"),
        ('"logistic"', '"logistik"', "tail: unknown method 'logistik'. Did you mean 'logistic'?"),
        ('risk = "death"', "", "risk: missing"),
        ('risk = "death"', 'risk = "life"', "risk: 'life' is not valid"),
        ('risk = "death"', "risk = death", "Put text in quotes"),
        ('risk = "death"', "risk = “death”", "straight quotes"),
        ("error = 0.25", "error = 0,25", "decimal point"),
        ("error = 0.25", "error = 25 %", "0.25 for 25 %"),
        ("error = 0.25", "error = nan", "margins.error: nan is not valid"),
        ("error = 0.25", "error = true", "margins: 'error' takes a number"),
        ("error = 0.25", "error = 0.25\nerror = 0.2", "once"),
        ("error = 0.25", "error = 0.25\nfinal_age = 110", "move it above the first section"),
        ('"insured.csv"', '"data\\insured.csv"', "use / in place of"),
        ('"insured.csv"', '"insure.csv"', "insure.csv: no such file"),
        ("[15, 75]", "[75, 15]", "graduation.ages: give the lower bound first"),
        ("male = 97, female = 93", "male = 97", "tail.from_age: no value for female"),
        ("female = 93", "femal = 93", "tail.from_age.femal: a setting by sex"),
        ("2001-2004", "2004-2001", "periods[1]: 2004-2001 is no period"),
        ('["2001-2004"]', '["2001-2004", "2001-2004"]', "listed twice"),
        ('["2001-2004"]', "{ length = 4 }", "year column"),
        ("[trend]", "[checks.rate_in_bounds]\n[trend]", "checks.rate_in_bounds: this study has no"),
        ("[trend]", '[refresh]\ntimezone = "Berlin"\n[trend]', "refresh.timezone"),
        ("[trend]", '[refresh]\ncron = "yearly"\n[trend]', "refresh.cron"),
        ("[trend]", '[refresh]\ncron = "0 25 1 3 *"\n[trend]', "refresh.cron"),
    ],
)
def test_a_slip_is_named_with_its_place_and_remedy(example, mortality, old, new, expected):
    folder = example("dav2008t")
    edit(folder / "study.toml", old, new)
    outcome = mortality("status", folder)
    assert outcome.status == 2
    assert expected in outcome.err
    assert "study.toml" in outcome.err or ".csv" in outcome.err


def test_the_sexes_are_those_in_the_data(example):
    folder = example("dav2008t")
    lines = (folder / "insured.csv").read_text().splitlines()
    (folder / "insured.csv").write_text("\n".join(x for x in lines if not x.startswith("male")))
    assert open_study(folder).graph.sexes == ["female"]


def test_a_sex_whose_file_names_no_sex_is_kept(tmp_path):
    (tmp_path / "m.csv").write_text("sex,age,q\nm,0,0.1\nm,1,1\n")
    (tmp_path / "f.csv").write_text("age,q\n0,0.1\n1,1\n")
    (tmp_path / "study.toml").write_text(
        'risk = "death"\nperiods = ["2020"]\n'
        '[population]\nfile = { male = "m.csv", female = "f.csv" }'
    )
    assert open_study(tmp_path).graph.sexes == ["male", "female"]


def test_a_rule_gives_every_window_that_the_years_cover():
    rule = PeriodRule.model_validate({"length": 2, "from": 2011})
    windows = rule.windows({2010, 2011, 2012, 2013, 2015, 2016})
    assert windows == [Period(2011, 2012), Period(2012, 2013), Period(2015, 2016)]


def test_folder_names_become_safe_keys_and_must_differ(tmp_path):
    assert study_key(tmp_path / "us-annuity") == "us-annuity"
    assert study_key(tmp_path / "Tafel 2024.ä") == "Tafel_2024_u00e4"
    (tmp_path / "dav2008t").mkdir()
    (tmp_path / "dav2008t" / "study.toml").touch()
    with pytest.raises(InputError, match="Rename one folder"):
        study_folders([tmp_path / "dav2008t", DAV])


@pytest.mark.parametrize("content", [b"#" * 2_000_000, b"a = " + b"[" * 5000, b"a." * 400 + b"b=1"])
def test_a_file_beyond_the_limits_is_refused(tmp_path, content):
    (tmp_path / "study.toml").write_bytes(content)
    with pytest.raises(InputError, match=r"larger than|nested"):
        load_study(tmp_path)


VALUES = [
    *("0", "-1", "1e308", "10_000_000_000_000", "inf", "true", '""', '"x"', '"\\u0000"', '"soa:0"'),
    *("[]", "[1]", "[0, 0]", "[150, 150]", "[[1]]", "{}", "{ male = 1 }", "{ all = {} }"),
    *("{ method = 1 }", "2020-01-01", "1", "2", "0.5", "150"),
]


@st.composite
def mutated_studies(draw):
    folder = draw(st.sampled_from(sorted(examples().values())))
    lines = (folder / "study.toml").read_text(encoding="utf-8").splitlines()
    for _ in range(draw(st.integers(1, 2))):
        place = draw(st.integers(0, len(lines) - 1))
        key = lines[place].partition("=")[0]
        lines[place] = draw(
            st.sampled_from(VALUES).map(f"{key}= ".__add__) | st.just("") | st.text(max_size=12)
        )
    return folder, "\n".join(lines).encode()


@settings(max_examples=300)
@given(mutated_studies())
def test_any_text_gives_a_study_or_our_own_error(study):
    folder, content = study
    try:
        file = parse_study(content, folder)
        graph = graph_of(file, likely_sexes(file), listed_periods(file))
    except MortalityError as error:
        assert "study.toml" in str(error)
    else:
        assert "first_order_table" in graph.names
