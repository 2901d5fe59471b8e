"""The laws of mortality and their fits."""

from contextlib import suppress

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.graduation import (
    LAWS,
    DeMoivre,
    Gompertz,
    GompertzMakeham,
    HeligmanPollard,
    Makeham,
    Perks,
    Weibull,
    fit_law,
    law_named,
)
from mortality_assets.sources.tables import read_table

AMC00 = GompertzMakeham([0.00044726], [-4.594470, 5.890200, -0.575750])
EXAMPLES = {
    "de-moivre": DeMoivre(105.5),
    "gompertz": Gompertz(3e-5, 1.1),
    "makeham": Makeham(6e-4, 2e-5, 1.105),
    "weibull": Weibull(2e-12, 5.5),
    "perks": Perks(5e-4, 1e-5, 1.12, 1.5e-5),
    "heligman-pollard": HeligmanPollard(0.0016, 0.011, 0.11, 0.0016, 16.7, 20.0, 5e-5, 1.107),
    "gm": AMC00,
    "beard": LAWS["beard"](1e-5, 1.12, 1.5e-5),
    "siler": LAWS["siler"](0.02, 1.5, 4e-4, 3e-5, 0.1),
    "thiele": LAWS["thiele"](0.02, 1.2, 9e-4, 0.03, 23.0, 4e-5, 0.097),
    "kostaki": LAWS["kostaki"](0.0016, 0.011, 0.11, 0.0016, 25.0, 4.0, 20.4, 5e-5, 1.107),
}
AGES = np.arange(30, 96)
LIVES = np.linspace(40_000, 1_000, len(AGES))
RAW = np.random.default_rng(3).poisson(LIVES * EXAMPLES["perks"].rates(AGES)) / LIVES


@pytest.mark.parametrize(
    "law",
    [
        *(law for name, law in EXAMPLES.items() if hasattr(law, "force")),
        LAWS["beard"](1e-5, 1.1, 0.0),
        LAWS["thiele"](0.0, 0.0, 1e-3, 0.0, 0.0, 4e-5, 0.1),
        Gompertz(0.01, 1.0),
        Perks(1e-3, 1e-5, 1.1, 0.0),
        Perks(1e-3, 1e-2, 1.0, 2.0),
        Weibull(0.5, -1.0),
    ],
)
def test_the_rate_comes_from_the_integral_of_the_force(law):
    for age in (1, 22, 40, 70, 100):
        integral = scipy.integrate.quad(law.force, age, age + 1)[0]
        assert law.rates(age) == pytest.approx(1 - np.exp(-integral), rel=1e-9)


def test_the_formulas_are_the_published_ones():
    assert EXAMPLES["de-moivre"].rates([55.5, 104.5, 110]).tolist() == pytest.approx([0.02, 1, 1])
    assert EXAMPLES["makeham"].force(50) == pytest.approx(6e-4 + 2e-5 * 1.105**50)
    assert EXAMPLES["weibull"].force(50) == pytest.approx(2e-12 * 50**5.5)
    assert EXAMPLES["perks"].force(90) == pytest.approx(
        (5e-4 + 1e-5 * 1.12**90) / (1 + 1.5e-5 * 1.12**90)
    )
    hump = 0.0016 * np.exp(-16.7 * (np.log(23) - np.log(20)) ** 2)
    odds = np.array(
        [0.0016 ** (0.011**0.11) + 5e-5, 0.0016 ** (23.011**0.11) + hump + 5e-5 * 1.107**23]
    )
    assert_allclose(EXAMPLES["heligman-pollard"].rates([0, 23]), odds / (1 + odds))


def written_out(name, p, x):
    """q by the formulas of the manual, with the force summed at 400 points of the year."""
    t = x[:, None] + (np.arange(400) + 0.5) / 400
    if name == "kostaki":
        a, b, c, d, e1, e2, f, g, h = p
        hump = d * np.exp(-np.where(x <= f, e1, e2) * np.log(np.maximum(x, 1e-300) / f) ** 2)
        return 1 - 1 / (1 + a ** ((x + b) ** c) + hump + g * h**x)
    if name == "beard":
        force = p[0] * p[1] ** t / (1 + p[2] * p[1] ** t)
    elif name == "siler":
        force = p[0] * np.exp(-p[1] * t) + p[2] + p[3] * np.exp(p[4] * t)
    else:
        hump = p[2] * np.exp(-0.5 * p[3] * (t - p[4]) ** 2)
        force = p[0] * np.exp(-p[1] * t) + hump + p[5] * np.exp(p[6] * t)
    return 1 - np.exp(-force.mean(axis=1))


@pytest.mark.parametrize("name", ["beard", "siler", "thiele", "kostaki"])
def test_a_fit_without_starting_values_is_that_of_an_optimiser_that_starts_at_the_truth(name):
    ages = np.arange(0 if LAWS[name].fits_infants else 40, 105)
    truth = np.array(list(EXAMPLES[name].parameters.values()))
    q = written_out(name, truth, ages)
    assert_allclose(EXAMPLES[name].rates(ages), q, rtol=1e-6)

    raw = np.random.default_rng(5).binomial(500_000, q) / 500_000
    best = scipy.optimize.least_squares(
        lambda step: written_out(name, truth * np.exp(step), ages) / raw - 1,
        np.zeros(len(truth)),
        x_scale="jac",
        ftol=1e-13,
    )
    fit = fit_law(name, ages, raw, fit="least-squares", weights="relative")
    assert_allclose(fit.q, raw * (1 + best.fun), rtol=1e-4)


@pytest.mark.parametrize("name", ["beard", "siler", "thiele", "kostaki"])
@pytest.mark.parametrize("first", [0, 18, 60])
def test_a_law_converges_on_real_rates_from_any_age(name, first):
    """Austrian men in 2000/02, table 2117 of the Society of Actuaries' library."""
    ages = np.arange(max(first, 30 * (name == "beard")), 96)
    raw = read_table("soa:2117").rate(ages)
    fit = fit_law(name, ages, raw, np.full(len(ages), 1e5))
    assert fit.q.sum() == pytest.approx(raw.sum(), rel=0.005)


def test_gm_1_3_gives_amc00_below_its_tail():
    """The ultimate rates of AMC00, table 2319 of the Society of Actuaries' library."""
    from pymort import MortXML

    table = MortXML.from_id(2319).Tables[-1].Values["vals"].loc[19:99]
    assert AMC00.rates(table.index).round(6).tolist() == table.tolist()


@pytest.mark.parametrize("fit", ["likelihood", "least-squares"])
@pytest.mark.parametrize("name", LAWS)
def test_a_fit_recovers_the_law_behind_exact_rates(name, fit):
    ages, law = np.arange(0 if LAWS[name].fits_infants else 25, 100), EXAMPLES[name]
    found = fit_law(name, ages, law.rates(ages), np.full(len(ages), 1e5), fit=fit)
    assert found.parameters == pytest.approx(law.parameters, rel=1e-5, abs=0)
    assert found.degrees_of_freedom == len(law.parameters)
    assert_allclose(law_named(name, found.parameters).rates(120), law.rates(120), rtol=1e-6)


CRITERIA = {
    "likelihood": lambda q: -LIVES @ (RAW * np.log(q) + (1 - RAW) * np.log1p(-q)),
    "equal": lambda q: np.sum((RAW - q) ** 2),
    "poisson": lambda q: np.sum(LIVES / RAW * (RAW - q) ** 2),
    "binomial": lambda q: np.sum(LIVES / (RAW * (1 - RAW)) * (RAW - q) ** 2),
    "relative": lambda q: np.sum((q / RAW - 1) ** 2),
}


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("name", ["gompertz", "weibull", "perks", "gm"])
def test_no_step_in_a_parameter_improves_the_criterion(name, criterion):
    options = {} if criterion == "likelihood" else {"fit": "least-squares", "weights": criterion}
    fit = fit_law(name, AGES, RAW, LIVES, **options)
    for key, value in fit.parameters.items():
        for factor in (1 - 1e-4, 1 + 1e-4):
            moved = law_named(name, fit.parameters | {key: value * factor}).rates(AGES)
            assert CRITERIA[criterion](moved) >= CRITERIA[criterion](fit.q)


def test_gm_0_2_is_gompertz_and_gm_1_2_is_makeham():
    for name, r in (("gompertz", 0), ("makeham", 1)):
        gm = fit_law("gm", AGES, RAW, LIVES, r=r, s=2)
        assert_allclose(gm.q, fit_law(name, AGES, RAW, LIVES).q, rtol=1e-6)


def test_a_single_constant_is_the_overall_rate():
    for r, s in ((1, 0), (0, 1)):
        assert_allclose(
            fit_law("gm", AGES, RAW, LIVES, r=r, s=s).q, LIVES @ RAW / LIVES.sum(), 1e-6
        )


def test_makehams_constant_stops_at_zero_and_says_so():
    raw = Makeham(-3e-4, 3e-5, 1.1).rates(AGES)
    fit = fit_law("makeham", AGES, raw, LIVES)
    assert (fit.parameters["A"], fit.at_limit) == (0, ("A",))
    assert_allclose(fit.q, fit_law("gompertz", AGES, raw, LIVES).q, rtol=1e-6)


def test_heligman_pollard_leaves_out_the_terms_that_the_ages_cannot_show():
    fit = fit_law("heligman-pollard", AGES, RAW, LIVES)
    assert (fit.parameters["A"], fit.parameters["D"], fit.degrees_of_freedom) == (0, 0, 2)


@given(
    name=st.sampled_from([name for name in LAWS if not LAWS[name].fits_infants]),
    seed=st.integers(0, 10**6),
    lives=st.sampled_from([3, 40, 2000]),
    first=st.integers(0, 85),
    fit=st.sampled_from(["likelihood", "least-squares"]),
)
def test_sparse_data_give_probabilities_or_our_own_error(name, seed, lives, first, fit):
    ages = np.arange(first, first + 25)
    raw = np.random.default_rng(seed).binomial(lives, AMC00.rates(ages)) / lives
    with suppress(MethodError):
        q = fit_law(name, ages, raw, np.full(25, lives), fit=fit).q
        assert np.all((q >= 0) & (q <= 1))


def test_zero_deaths_and_missing_ages_are_handled():
    raw = np.where(AGES == 31, 0, np.where(AGES == 50, np.nan, RAW))
    lives = np.where(AGES == 31, 50, LIVES)
    for fit in ("likelihood", "least-squares"):
        found = fit_law("perks", AGES, raw, lives, fit=fit)
        assert_allclose(found.q, EXAMPLES["perks"].rates(AGES), rtol=0.12)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: fit_law("gompretz", AGES, RAW, LIVES), InputError, "Did you mean 'gompertz'"),
        (lambda: fit_law("gompertz", AGES, RAW), InputError, "needs the exposure"),
        (lambda: fit_law("gompertz", AGES, 0 * RAW, LIVES), MethodError, "there are 0"),
        (lambda: fit_law("perks", AGES[:3], RAW[:3], LIVES[:3]), MethodError, "at least 4 ages"),
        (lambda: fit_law("gm", AGES, RAW, LIVES, r=1, s=1), InputError, "two constants"),
        (lambda: fit_law("gm", AGES, np.sqrt(AGES) / 99, LIVES, s=2), MethodError, "drift apart"),
        (
            lambda: fit_law("gm", AGES, RAW * (AGES > 55), LIVES, r=2, s=0),
            MethodError,
            "drives the rate to 0 or 1 at age 30",
        ),
        (lambda: Makeham(-1e-3, 3e-5, 1.1).rates(AGES), MethodError, "negative .* age 30–36"),
        (lambda: Gompertz(1e-5, -1.1).rates([40]), MethodError, "undefined at age 40"),
        (lambda: law_named("makeham", {"B": 1, "c": 1}), InputError, "parameters A, B, c, not B"),
        (lambda: law_named("gm", {"b0": 1, "b2": 1}), InputError, "parameters b0, b1, not"),
    ],
)
def test_laws_refuse_clearly(call, error, message):
    with pytest.raises(error, match=message):
        call()
