"""The bundled study ``us-annuity``, against the truth that its annuitants were drawn from."""

import runpy
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import scipy

from mortality_assets.derivation.derive import derive
from mortality_assets.methods.life import annuity_due
from tests.support import ROOT

FOLDER = ROOT / "data" / "us-annuity"
PERIODS = {"2000-2004": 2002, "2001-2005": 2003, "2002-2006": 2004}
INSURED = np.arange(52, 97)

# The generator reads its rates with pymort itself, which uses deprecated calls.
pytestmark = pytest.mark.filterwarnings("ignore:::pymort.XML", "ignore:open_text is deprecated")

each_partition = pytest.mark.parametrize(
    ("sex", "period"), [(sex, period) for sex in ("male", "female") for period in PERIODS]
)


@pytest.fixture(scope="module")
def study():
    return derive("us-annuity")


@pytest.fixture(scope="module")
def generator():
    return SimpleNamespace(**runpy.run_path(str(FOLDER / "simulate.py")))


def truth(generator, sex, period):
    """The lives and their true mean rate, at the ages that the insured curve serves."""
    years = range(PERIODS[period] - 2, PERIODS[period] + 3)
    lives = np.array([generator.lives(sex, year) for year in years])
    q = np.average([generator.true_rates(sex, year) for year in years], axis=0, weights=lives)
    used = np.isin(generator.AGES, INSURED)
    return lives.sum(axis=0)[used], q[used]


def test_the_file_is_what_the_generator_writes(generator):
    bundled = pd.read_csv(FOLDER / "simulated_annuitants.csv")
    pd.testing.assert_frame_equal(bundled, generator.simulate())


def test_the_rule_gives_three_periods(study):
    assert [str(period) for period in study.graph.periods] == list(PERIODS)


@each_partition
def test_the_table_recovers_the_truth_within_sampling_error(study, generator, sex, period):
    lives, true_q = truth(generator, sex, period)
    variance = true_q * (1 - true_q) / lives
    q, raw = (
        study.frame(asset, sex, period).set_index("age")["q"][INSURED].to_numpy()
        for asset in ("second_order_table", "raw_rates")
    )
    z = (q - true_q) / np.sqrt(variance)
    assert np.abs(z).max() < 3
    assert np.sum(z**2) < np.sum((raw - true_q) ** 2 / variance) < scipy.stats.chi2.ppf(0.999, 45)
    assert abs(lives @ (q - true_q)) < 3 * np.sqrt(lives**2 @ variance)

    # The annuity at 52, against the spread of the same annuity on raw rates.
    draws = np.random.default_rng(1).binomial(lives, true_q, (400, lives.size)) / lives
    value, true_value = (annuity_due(rates, 0.03)[0] for rates in (q, true_q))
    assert abs(value - true_value) < 3 * annuity_due(draws, 0.03)[:, 0].std()


@each_partition
def test_the_trend_is_the_populations_up_to_the_periods_end(study, generator, sex, period):
    years = np.arange(PERIODS[period] - 17, PERIODS[period] + 3)
    slopes = np.polyfit(years, np.log(generator.population_rates(sex).loc[:95, years]).T, 1)[0]
    by_year = study.frame("trend_factors", sex, period)
    trend = by_year[by_year["year"] == years[-1] - 1].set_index("age")
    last = by_year[by_year["year"] == by_year["year"].max()].set_index("age")
    np.testing.assert_allclose(-np.expm1(-last["second_order"][[65, 95, 115]]), [0.01, 0.0085, 0])
    np.testing.assert_allclose(trend["unshaped"].loc[:95], -slopes, atol=1e-10)
    assert trend["second_order"].min() == 0
    np.testing.assert_allclose(trend["first_order"] - trend["second_order"], 0.0025)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_the_projection_comes_closer_to_a_later_truth_and_stays_safe(study, generator, sex):
    cohorts = study.frame("generation_table", sex, "2000-2004")
    in_2007 = cohorts[cohorts["birth_year"] + cohorts["age"] == 2007].set_index("age")
    period = study.frame("second_order_table", sex, "2000-2004").set_index("age")["q"]
    true_q = pd.Series(generator.true_rates(sex, 2007), generator.AGES).loc[60:90]
    projected, unprojected = (
        np.log(q / true_q).abs().mean() for q in (in_2007["q_second_order"], period)
    )
    assert projected < unprojected
    assert (in_2007["q_first_order"][true_q.index] < true_q).all()


@pytest.mark.parametrize("sex", ["male", "female"])
def test_every_stage_does_real_work_and_no_check_fails(study, sex):
    period = "2002-2006"
    sources = study.frame("second_order_table", sex, period)["source"]
    assert set(sources) == {"population", "insured", "tail", "final"}
    errors = study.result("backtest", sex, period).figures["error"]
    assert errors["chosen"] < 0.04 and errors["none"] > 1.5 * errors["chosen"]
    nodes = [n for n in study.graph.nodes(study.graph.periods[-1]) if n.partition.sex == sex]
    assert [f.message for node in nodes for f in study.review(node) if not f.passed] == []
