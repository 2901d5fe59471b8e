"""The finished tables against the study's own deaths, and against each other. All is simulated."""

import re

import numpy as np
import pandas as pd
import pytest
import scipy

from mortality_assets.derivation.derive import derive
from mortality_assets.methods.goodness_of_fit.bands import ratios_by_band
from tests.stages.dav_variants import ONLY_POPULATION, by_age, failed, simulated_population, variant
from tests.support import ROOT, edit

ORDERS = ("second_order_table", "first_order_table")
CHECK = "table_fits_experience"
PEOPLE = simulated_population().query("sex == 'male'")
AGES = np.arange(28, 79)
POPULATION_Q = PEOPLE["q"].to_numpy()[AGES]
#: The insured are lighter than the population up to age 67, and heavier above.
CROSSING = POPULATION_Q * np.exp(0.04 * np.maximum(AGES - 67, -8))


def deaths_of(q, lives=12_000, seed=1):
    deaths = np.random.default_rng(seed).binomial(lives, q)
    return pd.DataFrame({"sex": "male", "age": AGES, "exposure": lives, "deaths": deaths})


def study_of(tmp_path, insured, top="", **sections):
    usual = {
        "graduation": 'method = "penalised-likelihood"',
        "splice": None,
        "tail": 'method = "kannisto"\nsupport = [85, 95]',
        "margins": "error = 0.1",
    }
    files = {"insured": insured, "population": PEOPLE, "reference": PEOPLE[["age", "q"]]}
    return variant(tmp_path, top, files, **usual | sections)


def verdicts(study, sex="male"):
    return [study.findings(asset, sex)[CHECK].passed for asset in ORDERS]


def remedies_in(message):
    found = re.findall(r'search = \d+|insured_ages = \[.*?]|level_shift = "\w+"', message)
    assert len(found) == 3
    return found


def test_a_join_that_discards_experience_fails_and_each_remedy_mends_the_table(tmp_path):
    insured = deaths_of(CROSSING, np.minimum(20_000, 2_000 * (79 - AGES)) - 1_500)
    study = study_of(tmp_path, insured)
    assert verdicts(study) == [False, False]
    old = insured.query("age >= 70").set_index("age")
    for asset in ORDERS:
        expected = (old["exposure"] * by_age(study, asset)).sum()
        band = f"70–78 there are {old['deaths'].sum():,} deaths where the table expects "
        assert f"{band}{expected:,.0f}" in failed(study, asset)[CHECK]
    for remedy in remedies_in(failed(study, ORDERS[0])[CHECK]):
        mended = study_of(tmp_path, insured, splice=remedy)
        assert verdicts(mended) == [True, True], remedy
        assert list(by_age(mended, ORDERS[0]).loc[60:77]) == pytest.approx(CROSSING[32:-1], rel=0.1)


def test_a_remedy_that_would_not_mend_the_table_is_not_named(tmp_path):
    """With search = 1, the population's rate would serve age 78, which has many deaths here."""
    message = failed(study_of(tmp_path, deaths_of(CROSSING)), ORDERS[0])[CHECK]
    assert "level_shift" in message and "search" not in message


@pytest.mark.slow
def test_the_same_on_the_german_population(tmp_path, external):
    case = ROOT.parent / "shared" / "cases" / "studies" / "splice-discards-experience"
    (tmp_path / "simulated.csv").write_bytes((case / "simulated.csv").read_bytes())
    text = (case / "study.toml").read_text().replace("../../../data/external", external.as_posix())
    (tmp_path / "study.toml").write_text(text)
    study = derive(tmp_path)
    assert round(study.findings(ORDERS[0], "male")[CHECK].figures["actual_to_expected"], 2) == 1.1
    message = failed(study, ORDERS[1])[CHECK]
    assert "70–78 there are 1,579 deaths where the table expects 1,384" in message
    for remedy in remedies_in(message):
        (tmp_path / "study.toml").write_text(text)
        edit(tmp_path / "study.toml", "[tail]", f"[splice]\n{remedy}\n[tail]")
        mended = derive(tmp_path)
        assert verdicts(mended) + verdicts(mended, "female") == [True] * 4, remedy


@pytest.mark.parametrize(("risk", "safe"), [("death", False), ("survival", True)])
def test_the_first_order_fails_only_on_its_unsafe_side(tmp_path, risk, safe):
    heavier = deaths_of(POPULATION_Q * np.where(AGES > 60, 1.4, 1))
    study = study_of(tmp_path, heavier, f'risk = "{risk}"', splice="insured_ages = [28, 55]")
    assert verdicts(study) == [False, safe]
    assert "search" not in failed(study, ORDERS[0])[CHECK]


@pytest.mark.parametrize(
    ("sections", "remedy"),
    [
        (
            {"graduation": 'method = "de-moivre"', "splice": "insured_ages = [28, 78]"},
            "Smooth less",
        ),
        ({"top": "decimals = 2", "splice": "insured_ages = [28, 78]"}, "raise 'decimals'"),
        ({"tail": 'method = "cap"\nfrom_age = 62', "population": None}, "raise from_age"),
    ],
)
def test_the_remedy_is_that_of_the_step_at_fault(tmp_path, sections, remedy):
    study = study_of(tmp_path, deaths_of(POPULATION_Q, 50_000), **sections)
    assert remedy in failed(study, ORDERS[0])[CHECK]


def test_one_factor_on_a_reference_of_the_wrong_slope_fails_and_credibility_mends_it(tmp_path):
    def calibrated(q, method, more=""):
        keys = f'method = "{method}"\ntable = "reference.csv"\n{more}'
        return study_of(tmp_path, deaths_of(q), graduation=None, population=None, calibration=keys)

    assert verdicts(calibrated(0.7 * POPULATION_Q, "factor")) == [True, True]
    assert '"credibility"' in failed(calibrated(CROSSING, "factor"), ORDERS[0])[CHECK]
    assert verdicts(calibrated(CROSSING, "credibility", "tau_age = 1")) == [True, True]


def test_a_study_by_amount_is_judged_by_amount(tmp_path):
    """Half of the lives have three times the sum. By count they die as the population does."""
    small, large = deaths_of(0.4 * POPULATION_Q), deaths_of(1.6 * POPULATION_Q, seed=2)
    insured = small.assign(
        exposure=24_000,
        deaths=small["deaths"] + large["deaths"],
        exposure_amount=48_000,
        exposure_amount_squared=120_000,
        deaths_amount=small["deaths"] + 3 * large["deaths"],
    )
    narrow, amounts = "insured_ages = [35, 60]", 'file = "insured.csv"\nweight = "amount"'
    assert verdicts(study_of(tmp_path, insured, splice=narrow)) == [True, True]
    study = study_of(tmp_path, insured, splice=narrow, experience=amounts)
    assert verdicts(study) == [False, False] and "by amount" in failed(study, ORDERS[0])[CHECK]
    shifted = study_of(tmp_path, insured, splice='level_shift = "both"', experience=amounts)
    assert verdicts(shifted) == [True, True]


def test_the_curve_of_the_last_year_is_not_blamed_for_the_trend(tmp_path):
    years = [
        deaths_of(POPULATION_Q * 0.85**n, 50_000, seed=n).assign(year=2001 + n) for n in range(4)
    ]
    keys = 'method = "penalised-likelihood"\nby = "year"\nat = "last"'
    study = study_of(tmp_path, pd.concat(years), graduation=keys, population=None, tail=None)
    assert verdicts(study) == [True, True]


@pytest.mark.parametrize(("factor", "passes"), [(1.0, True), (0.6, False), (1.4, False)])
def test_deaths_outside_the_graduated_ages_count_too(tmp_path, factor, passes):
    insured = deaths_of(POPULATION_Q * np.where(AGES > 65, factor, 1))
    study = study_of(tmp_path, insured, graduation='method = "makeham"\nages = [28, 65]')
    assert verdicts(study) == [True, True]
    assert study.findings(ORDERS[0], "male")["table_fits_other_ages"].passed == passes


def test_the_chances_are_poissons_times_the_number_of_bands():
    bands = ratios_by_band([38, 39, 40, 41], [9, 11, 0, 2], [100] * 4, [0.05] * 4, [(39, 40)])
    assert list(bands["ages"]) == ["38–41", "38–39", "40–41", "39–40"]
    assert list(bands["ratio"]) == pytest.approx([1.1, 2, 0.2, 1.1])
    poisson = scipy.stats.poisson
    assert list(bands["p_more"][:2]) == pytest.approx([poisson.sf(21, 20), 3 * poisson.sf(19, 10)])
    assert bands["p_fewer"][2] == pytest.approx(3 * poisson.cdf(2, 10))


@pytest.mark.parametrize(("factor", "least", "most"), [(1.0, 0, 0.04), (1.3, 0.95, 1)])
def test_a_right_table_seldom_fails_and_a_band_30_per_cent_off_nearly_always(factor, least, most):
    """The table is not fitted to these deaths, which is the hardest case. The band expects 400."""
    alarms, in_band = [], AGES // 10 == 6
    lives = np.full(len(AGES), round(400 / POPULATION_Q[in_band].sum()))
    for seed in range(100):
        q = POPULATION_Q * np.where(in_band, factor, 1)
        bands = ratios_by_band(AGES, deaths_of(q, lives, seed)["deaths"], lives, POPULATION_Q)
        alarms.append(bands[["p_more", "p_fewer"]].min(axis=None) < 0.005)
    assert least <= np.mean(alarms) <= most


def test_women_above_men_fail_for_both_sexes_but_only_at_adult_ages_and_for_deaths(tmp_path):
    def findings(ages, top=""):
        people = simulated_population()
        people.loc[(people["sex"] == "female") & people["age"].isin(ages), "q"] *= 1.2
        study = variant(tmp_path, top, {"population": people}, **ONLY_POPULATION)
        return [study.findings(ORDERS[1], sex).get("sexes_cross") for sex in ("male", "female")]

    assert [finding.passed for finding in findings([5])] == [True, True]
    for finding in findings([5, 40, 41]):
        assert not finding.passed and "at age 40–41, by up to 20.0 %" in finding.message
    assert findings([40], 'decrement = "disability"') == [None, None]
