"""The bundled study against appendix 1 of the guideline on the DAV 2008 T."""

import numpy as np
import pytest

from mortality_assets.derivation.derive import derive
from tests.support import edit, published

SEXES = ("male", "female")
ASSETS = ("tail", "second_order_table", "margins", "first_order_table")


@pytest.fixture(scope="module")
def study():
    return derive("dav2008t")


def differences(study, order):
    """The published rates that ours miss, with the distance in units of the sixth place."""
    table, found = published("dav2008t_table"), {}
    assert len(table) == 244
    for sex in SEXES:
        ours, theirs = study.frame(f"{order}_table", sex), table[table["sex"] == sex]
        assert list(ours["age"]) == list(theirs["age"])
        off = np.abs(ours["q"].to_numpy() - theirs[f"q_{order}"].to_numpy())
        found |= {(sex, int(age)): round(1e6 * off[age], 3) for age in np.flatnonzero(off)}
    return found


def test_the_second_order_table_is_the_published_one(study):
    assert differences(study, "second_order") == {("female", 120): 1}


def test_the_first_order_table_is_the_published_one(study):
    assert differences(study, "first_order") == {}


@pytest.mark.parametrize(
    ("sex", "lengths"), [("male", [21, 51, 25, 24, 1]), ("female", [18, 55, 20, 28, 1])]
)
def test_each_age_names_its_source(study, sex, lengths):
    sources = np.repeat(["population", "insured", "population", "tail", "final"], lengths)
    assert list(study.frame("second_order_table", sex)["source"]) == list(sources)


@pytest.mark.parametrize("sex", SEXES)
def test_the_margin_is_calculated(study, sex):
    margins = study.result("margins", sex)
    assert round(100 * margins.figures["fluctuation"], 4) == 7.4078
    lives = {name: round(count) for name, count in margins.figures["lives"].items()}
    assert lives == {"male": 125_044, "female": 74_956}
    assert set(margins.frame["total"]) == {0.34}
    assert margins.figures["summary"] == "34 % (fluctuation 7.4 %, error 25 %)"


@pytest.mark.parametrize("sex", SEXES)
def test_the_variant_without_the_spread_between_companies_has_18_per_cent(study, sex):
    assert set(study.frame("own-experience/margins", sex)["total"]) == {0.18}
    first, second = (
        study.frame(a, sex)["q"] for a in ("own-experience/first_order_table", ASSETS[1])
    )
    assert list(first) == pytest.approx(list(np.minimum(1.18 * second, 1)), abs=5.1e-7)


def test_the_guidelines_other_margins(example):
    folder = example("dav2008t")
    everyone = 'level_on = { lives = 200000, sexes = "together" }'
    edit(folder / "study.toml", "error = 0.25", f"error = 0.10\n{everyone}")
    figures = derive(folder).result("margins", "male").figures
    assert figures["total"] == 0.18
    assert round(100 * figures["level_achieved"], 1) == 99.3


def test_the_few_warnings_are_accepted_and_the_tables_fit_the_graduated_ages(study):
    assets = ("graduated_rates", *ASSETS)
    findings = [f for a in assets for sex in SEXES for f in study.findings(a, sex).values()]
    assert {"table_fits_experience", "sexes_cross"} <= {f.check for f in findings if f.passed}
    assert {(f.check, f.accepted) for f in findings if not f.passed} == {
        ("chi_square_test", True),
        ("each_age_test", True),
        ("table_fits_other_ages", True),
    }


@pytest.mark.parametrize(("asset", "order"), [("second_order_table", 2), ("first_order_table", 1)])
def test_the_tables_know_their_basis(study, asset, order):
    basis = study.result(asset, "male").basis
    assert (basis.decrement, basis.order, basis.base_year) == ("death", order, 2002.5)
    assert (basis.age_basis, basis.weight) == ("exact", "count")


def test_a_first_order_rate_is_explained_with_its_figures(study):
    step = study.explain("first_order_table", "male", age=40)
    assert step.working == [
        "q¹ = 0.000971 × (1 + 0.34) = 0.00130114",
        "0.00130114 rounded half up to 6 places = 0.001301",
    ]
    working = " ".join(study.explain("margins", "male", age=40).working)
    assert all(text in working for text in ("125,044 male", "= 0.074078", "1 + 0.342597"))


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [
        ("male = 97", "male = 96", {(asset, "male") for asset in ASSETS}),
        ("error = 0.25", "error = 0.2", {(a, sex) for a in ASSETS[2:] for sex in SEXES}),
    ],
)
def test_a_setting_changes_only_what_follows_it(study, example, old, new, changed):
    folder = example("dav2008t")
    edit(folder / "study.toml", old, new)
    edited = derive(folder)
    assert changed == {
        (asset, sex)
        for asset in ASSETS
        for sex in SEXES
        if edited.result(asset, sex).version != study.result(asset, sex).version
    }


def test_the_closest_rule_finds_the_published_joins(example, external):
    folder = example("dav2008t")
    toml = folder / "study.toml"
    edit(toml, '"population.csv"', f"'{external / 'germany_2002_04.csv'}'")
    graduation = 'method = "whittaker-henderson", ages = [1, 100], order = 2, smoothing = 0.1'
    edit(toml, 'graduation = { method = "none" }', f"graduation = {{ {graduation} }}")
    edit(toml, "{ male = [21, 71], female = [18, 72] }", '"closest"')
    study = derive(folder)
    joins = [study.result("second_order_table", sex).figures["population_ages"] for sex in SEXES]
    assert joins == ["0–20, 72–96", "0–17, 73–92"]
    assert min(age for _, age in differences(study, "second_order")) == 72
