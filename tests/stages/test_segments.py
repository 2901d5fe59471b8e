"""Segments on simulated aggregates with a known truth, and the published smokers' tables."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from mortality_assets import InputError, derive
from mortality_assets.stages.asset import name_in
from tests.small_study import true_rates
from tests.support import published

AGES = np.arange(30, 91)
#: Each product's true factor, and its lives at each age. Few old lives have the product C.
PRODUCTS = {"A": (0.9, 60_000), "B": (1.0, 30_000), "C": (1.25, np.where(AGES < 70, 40_000, 3))}
STUDY = """\
risk = "death"
periods = ["2020-2024"]
decimals = 6
experience = { file = "insured.csv" }
graduation = { method = "penalised-likelihood" }
tail = { method = "kannisto" }
margins = { error = 0.2 }
trend = { method = "given", factor = 0.01, in_first_order = false }
generations = { birth_years = [1960, 1990] }
"""
LISTED = "".join(f'[segments.{name}]\nwhere = {{ product = "{name}" }}\n' for name in PRODUCTS)


def experience():
    random, frames = np.random.default_rng(1), []
    for sex in ("male", "female"):
        for product, (factor, lives) in PRODUCTS.items():
            deaths = random.binomial(lives, factor * true_rates(sex, AGES))
            columns = {"product": product, "age": AGES, "exposure": lives, "deaths": deaths}
            frames.append(pd.DataFrame({"sex": sex, **columns}))
    return pd.concat(frames, ignore_index=True)


@pytest.fixture
def study(tmp_path):
    def derived(sections, cells=None):
        (experience() if cells is None else cells).to_csv(tmp_path / "insured.csv", index=False)
        (tmp_path / "study.toml").write_text(STUDY + sections, encoding="utf-8")
        return derive(tmp_path)

    return derived


def rates(derivation, asset, sex="male"):
    return derivation.frame(asset, sex).set_index("age")["q"]


def finding(derivation, name):
    return derivation.findings("segment_comparison", "male")[name]


@pytest.mark.parametrize("method", ["own", "factor", "olbricht-miller", "credibility"])
def test_every_method_recovers_the_truth(study, method):
    cells = experience().query("age < 70")
    derivation = study(f'[segmentation]\nmethod = "{method}"\n' + LISTED, cells)
    for name, (factor, _) in PRODUCTS.items():
        ratio = rates(derivation, f"{name}/second_order_table").loc[45:69] / true_rates(
            "male", np.arange(45, 70)
        )
        assert ratio.mean() == pytest.approx(factor, rel=0.05), name
    rows = derivation.frame("segment_comparison", "male").set_index("segment")
    assert rows["deaths"].drop("whole").sum() == rows.loc["whole", "deaths"]
    assert rows["safe"].eq("yes").all()
    assert finding(derivation, "segments_cover_data").passed


def test_thin_ages_keep_the_segment_s_level_and_not_the_whole_s(study):
    derivation = study('[segmentation]\nmethod = "credibility"\n' + LISTED)
    factors = derivation.frame("segment_factors", "male").query("segment == 'C'").set_index("age")
    assert factors.loc[85:110, "factor"].to_numpy() == pytest.approx(factors["level"].max(), 0.02)
    assert factors["level"].max() > 1.2


def test_one_factor_that_cannot_fit_names_the_methods_that_can(study):
    derivation = study('[segmentation]\nmethod = "factor"\n' + LISTED)
    found = derivation.findings("A/second_order_table", "male")["table_fits_experience"]
    assert not found.passed and 'method = "credibility"' in found.message


@pytest.mark.slow
def test_the_example_s_manual_workers_recover_their_true_factor():
    derivation = derive("portfolio")
    for sex in ("male", "female"):
        level = derivation.frame("segment_comparison", sex).set_index("segment").loc["manual"]
        assert level["level_low"] < 1.25 < level["level_high"]
        ratio = rates(derivation, "manual/second_order_table", sex) / rates(
            derivation, "second_order_table", sex
        )
        assert ratio[[22, 60, 92]].tolist() == pytest.approx([1.25] * 3, abs=0.06)


def test_a_segment_is_what_a_study_of_its_own_data_gives(study):
    own = 'margins = { error = 0.3, fluctuation = { lives = 50000, sexes = "together" } }\n'
    derivation = study(LISTED.replace("[segments.B]\n", "[segments.B]\n" + own))
    segment = {
        name: derivation.frame(f"B/{name}", "female") for name in ("generation_table", "impact")
    }
    text = STUDY.replace("margins = { error = 0.2 }\n", own)
    keys = tomllib.loads(text) | {"experience": {"file": experience().query("product == 'B'")}}
    for name, frame in segment.items():
        pd.testing.assert_frame_equal(frame, derive(keys).frame(name, "female"), check_exact=True)


def test_a_variant_has_only_what_differs(study):
    derivation = study("[segments.light]\nmargins = { error = 0.1 }\n")
    assets = derivation.graph.assets["male"]
    own = {name.removeprefix("light/") for name in assets if name.startswith("light/")}
    assert own == {
        *("settings_segment", "settings_margins", "margins", "first_order_table"),
        *("generation_table", "impact"),
    }
    assert name_in(assets, "Light", "tail") == "tail"
    second = rates(derivation, "second_order_table")
    assert rates(derivation, "light/first_order_table")[60] == round(1.1 * second[60], 6)
    with pytest.raises(InputError, match=r"no segment 'ligth'\. Did you mean 'light'"):
        name_in(assets, "ligth", "tail")


@pytest.mark.parametrize("method", ["own", "factor", "olbricht-miller", "credibility"])
def test_balanced_segments_add_up_to_the_whole(study, method):
    derivation = study(f'[segmentation]\nmethod = "{method}"\nbalance = true\n' + LISTED)
    shares = derivation.frame("segment_factors", "male").set_index(["segment", "age"])["share"]
    mixed = sum(shares[name] * rates(derivation, f"{name}/second_order_table") for name in PRODUCTS)
    assert mixed.to_numpy() == pytest.approx(rates(derivation, "second_order_table"), abs=0.51e-6)
    assert shares["A"][40] == pytest.approx(6 / 13)
    assert finding(derivation, "segments_add_up").passed


def test_segments_are_added_up_also_where_one_of_them_has_no_table(study):
    cells = experience().query("product != 'C' or age < 50")
    flat = 'graduation = { method = "whittaker-henderson", order = 1, smoothing = 1 }\n'
    sections = LISTED.replace("[segments.A]\n", "[segments.A]\n" + flat) + "tail = false\n"
    derivation = study(sections, cells)
    assert rates(derivation, "C/second_order_table").index.max() == 49
    whole, a, b = (
        rates(derivation, f"{part}second_order_table").loc[80:89].sum() for part in ("", "A/", "B/")
    )
    expected = f"80–89 the segments A, B, C together give {(2 * a + b) / 3 / whole * 100:.1f}"
    assert expected in finding(derivation, "segments_add_up").message


def test_segments_that_miss_the_whole_are_a_finding(study):
    flat = 'graduation = { method = "whittaker-henderson", order = 1, smoothing = 1 }\n'
    derivation = study(LISTED.replace("[segments.A]\n", "[segments.A]\n" + flat))
    assert "balance = true" in finding(derivation, "segments_add_up").message


def test_a_label_that_no_segment_takes_is_a_finding(study):
    derivation = study('[segments.AB]\nwhere = { Product = ["a", " B", "D"] }\n')
    found = finding(derivation, "segments_cover_data")
    assert not found.passed
    assert "No segment takes product = 'C'" in found.message and "'D'" in found.message


def test_segments_that_overlap_are_a_finding_and_cannot_be_balanced(study):
    sections = LISTED + '[segments.AB]\nwhere = { product = ["A", "B"] }\n'
    assert "A and AB take the same" in finding(study(sections), "segments_cover_data").message
    with pytest.raises(InputError, match="cannot be balanced"):
        study("[segmentation]\nbalance = true\n" + sections).frame("segment_factors", "male")


@pytest.mark.parametrize("order", ["", 'order = ["A", "whole", "C"]\n'])
def test_first_orders_that_cross_are_a_finding(study, order):
    sections = f'[segmentation]\nmethod = "factor"\n{order}' + LISTED
    assert finding(study(sections), "segments_keep_order").passed
    heavy = sections.replace("[segments.A]\n", "[segments.A]\nmargins = { error = 0.9 }\n")
    found = finding(study(heavy), "segments_keep_order")
    assert not found.passed and "In the first order, A lies above" in found.message


def test_generation_tables_that_cross_are_a_finding(study):
    fast = '[segments.C]\ntrend = { method = "given", factor = 0.03, in_first_order = false }\n'
    derivation = study(
        '[segmentation]\nmethod = "factor"\n' + LISTED.replace("[segments.C]\n", fast)
    )
    assert "second order, A lies above C" in finding(derivation, "segments_keep_order").message


def test_a_segment_that_its_first_order_does_not_cover_is_not_safe(study):
    derivation = study('[segmentation]\nmethod = "factor"\ntau = 0\n' + LISTED + "margins = {}\n")
    rows = derivation.frame("segment_comparison", "male").set_index("segment")
    assert rows["safe"].to_dict() == {"whole": "yes", "A": "yes", "B": "yes", "C": "no"}


def test_every_label_becomes_a_segment_also_for_one_sex_alone(study):
    cells = experience().replace({"product": {"B": "Größe/B"}})
    cells = cells.query("not (product == 'C' and sex == 'female')")
    derivation = study('[segmentation]\nmethod = "factor"\nby = "product"\n', cells)
    names = {
        s: list(derivation.frame("segment_comparison", s)["segment"]) for s in ("male", "female")
    }
    assert names == {"male": ["whole", "A", "C", "Größe/B"], "female": ["whole", "A", "Größe/B"]}
    for node in derivation.graph.nodes(derivation.graph.periods[0]):
        derivation.findings(node.asset, node.partition.sex)


def test_every_asset_of_a_segment_explains_and_draws_itself(study):
    derivation = study('[segmentation]\nmethod = "credibility"\nbalance = true\n' + LISTED)
    step = derivation.explain("C/second_order_table", "male", age=60)
    assert step.value == rates(derivation, "C/second_order_table")[60]
    assert [use.asset for use in step.uses] == ["second_order_table", "segment_factors"]
    step = derivation.explain("C/first_order_table", "male", age=60)
    assert {use.asset for use in step.uses} == {"C/second_order_table", "C/margins"}
    for name in ("segment_factors", "segment_comparison", "C/second_order_table", "C/raw_rates"):
        assert derivation.charts(name, "male") and derivation.explain(name, "male", age=60).working


SHARES = """\
[segmentation]
method = "shares"
decimals = 6
order = ["non-smoker", "whole", "smoker"]

[segments.non-smoker]
margins = { error = 0.45, at_most = "whole" }

[segments.smoker]
share = { file = "smokers.csv", column = "share" }
ratio = { file = "smokers.csv", column = "ratio" }
margins = { error = 0.45 }
"""


def with_smokers(example, smokers):
    folder = example("dav2008t")
    smokers[["sex", "age", "share", "ratio"]].to_csv(folder / "smokers.csv", index=False)
    text = (folder / "study.toml").read_text(encoding="utf-8").partition("[segments.")[0]
    (folder / "study.toml").write_text(text + SHARES, encoding="utf-8")
    return derive(folder)


def test_the_published_smokers_and_non_smokers_tables(example, external):
    """Deutsche Aktuarvereinigung, DAV 2008 T R and NR."""
    table = pd.read_csv(external / "dav2008t_smokers.csv")
    derivation, differing = with_smokers(example, table), set()
    for sex, rows in table.groupby("sex"):
        for segment in ("non-smoker", "smoker"):
            for order, ending in (("second", "2nd"), ("first", "1st")):
                ours = rates(derivation, f"{segment}/{order}_order_table", sex)
                theirs = rows.set_index("age")[f"q_{segment.replace('-', '_')}_{ending}"]
                differing |= {(sex, age) for age in ours.index[ours != theirs]}
    assert len(table) * 4 == 976 and differing <= {("female", 120)}


def test_austrian_tables_by_product_lie_near_the_published_curves(external):
    """Aktuarvereinigung Österreichs. The file is read as it is, with its subtotals and lapses."""
    file = external / "austria_insured_2012-16.csv"
    derivation = derive(
        {
            "risk": "death",
            "periods": ["2012-2016"],
            "experience": {"file": str(file), "where": {"probability": "qx"}},
            "graduation": {"method": "penalised-likelihood", "ages": [15, 85]},
            "tail": {"method": "kannisto", "from_age": 86, "support": [70, 82]},
            "segmentation": {"by": "tariff"},
        }
    )
    theirs = pd.read_csv(file).query("probability == 'qx' and premium == '(all)'")
    for tariff in ("FLV", "KLV", "Sonstige"):
        for code, sex in (("m", "male"), ("w", "female")):
            smooth = theirs[(theirs.tariff == tariff) & (theirs.sex == code)].set_index("age")
            ours = rates(derivation, f"{tariff}/second_order_table", sex)
            gap = (ours / smooth["smooth"] - 1).loc[30:75].abs()
            assert len(gap) == 46 and gap.median() < 0.015 and gap.max() < 0.14
    # The men's raw rates fall after age 85, and the run says that the table does not follow them.
    assert not derivation.findings("second_order_table", "male")["table_fits_other_ages"].passed


def test_shares_and_ratios_against_the_formula(example):
    smokers = published("dav2008t_table").query("age <= 100").assign(share=0.25, ratio=2.0)
    derivation = with_smokers(example, smokers)
    whole = rates(derivation, "second_order_table")
    assert rates(derivation, "smoker/second_order_table")[60] == round(whole[60] * 0.8 * 2, 6)
    assert rates(derivation, "non-smoker/second_order_table")[60] == round(whole[60] * 0.8, 6)
    assert rates(derivation, "smoker/second_order_table").max() == 1
    assert finding(derivation, "segments_keep_order").passed
    covered = derivation.findings("segment_factors", "male")["shares_cover_ages"]
    assert not covered.passed and "101–120" in covered.message
    assert "table_fits_experience" not in derivation.findings("smoker/second_order_table", "male")


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ('[segments.A]\nwhere = { product = "AA" }', "no label 'AA'"),
        ('[segments.A]\nwhere = { prodct = "A" }', "prodct.*product"),
        (
            "[segments.A]\nmargins = { eror = 0.1 }",
            r"segments.A.margins.eror: unknown key.*'error'",
        ),
        ('[segments.A]\nwher = { product = "A" }', r"segments.A.wher: unknown key.*'where'"),
        ("[segments.whole]", "another name"),
        ("[segments.a-b]\n[segments.A_B]", "share its name"),
        ("[segments.A]\nperiods = ['2020']", "same for all segments"),
        ("[segments.A]\nshare = 0.3\nratio = 2", 'need method = "shares"'),
        ('[segmentation]\nmethod = "factor"', "has no segments"),
        ('[segmentation]\norder = ["A", "D"]\n' + LISTED, "no segment 'D'"),
        ('[segmentation]\nmethod = "factor"\n' + LISTED + "tail = {method = 'cap'}", "has no use"),
        ('[segmentation]\nmethod = "shares"\n[segments.A]\nshare = 0.3\nratio = 2', "Add it"),
        (
            '[segmentation]\nmethod = "shares"\n[segments.B]\n[segments.A]\nshare = 30\nratio = 2',
            "per cent",
        ),
        ("".join(f"[segments.s{number}]\n" for number in range(101)), "at most 100"),
    ],
)
def test_settings_that_cannot_be_meant_are_refused(study, sections, message):
    with pytest.raises(InputError, match=message):
        study(sections).frame("segment_comparison", "male")
