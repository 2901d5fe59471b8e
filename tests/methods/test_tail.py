import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from pymort import MortXML

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.graduation import GompertzMakeham
from mortality_assets.methods.rounding import round_half_up
from mortality_assets.methods.tail import (
    DESTATIS_POINTS,
    DESTATIS_SUPPORT,
    Cap,
    Destatis,
    Gompertz,
    Kannisto,
    Logistic,
    LogQuadratic,
    PowerBlend,
    Quadratic,
    QuadraticGompertz,
    force_at,
    support_sensitivity,
)
from tests.support import ROOT, published

DAV = {
    "male": Logistic(-2.4659448, -0.8643427, -0.006262314, -1.0020295),
    "female": Logistic(-2.0726425, -0.7427431, -0.004862199, -1.2336041),
}
MEN = (
    pd.read_csv(ROOT / "data/dav2008t/population.csv").query("sex == 'male'").set_index("age")["q"]
)
AGES = np.arange(80, 101)
FITTED = [Logistic, Kannisto, Gompertz, QuadraticGompertz, Destatis, LogQuadratic]


def curve_of(model):
    return pd.Series(model.rates(AGES), AGES)


@pytest.mark.parametrize(("sex", "first_age", "units"), [("male", 97, []), ("female", 93, [1])])
def test_published_parameters_give_the_dav_2008_t_tail(sex, first_age, units):
    """DAV 2008 T, appendix 1: one female rate differs by a unit of the sixth place."""
    table = published("dav2008t_table").query("sex == @sex and @first_age <= age <= 120")
    ours = round_half_up(DAV[sex].table(first_age, 120).q, 6)
    off = np.rint(1e6 * np.abs(ours - table["q_second_order"]))
    assert list(off[off > 0]) == units


def test_a_refit_beats_the_published_parameters():
    fitted = Logistic.fit(MEN, (85, 95))
    assert f"{DAV['male'].squared_error(MEN, (85, 95)):.1e}" == "6.6e-06"
    assert f"{fitted.squared_error(MEN, (85, 95)):.1e}" == "2.7e-08"
    assert round(float(DAV["male"].rates(120)), 3) == 0.776
    assert round(float(fitted.rates(120)), 3) == 0.505


def test_power_blend_gives_amc00():
    """CMI AMC00 ultimate (SOA table 2319), ages 19–119, to six places."""
    law = GompertzMakeham(a=[0.00044726], b=[-4.594470, 5.890200, -0.575750])
    tail = PowerBlend(float(law.force(100))).table(100, 119)
    ours = round_half_up(np.r_[law.rates(range(19, 100)), tail.q], 6)
    assert list(ours) == list(MortXML.from_id(2319).Tables[-1].Values["vals"].loc[19:119])


@pytest.mark.parametrize(("last_age", "tolerance"), [(99, 1e-12), (101, 1e-5), (102, 1e-7)])
def test_the_force_is_recovered_from_the_rates(last_age, tolerance):
    ages = np.arange(90, last_age + 1)
    q = 1 - np.exp(-2e-5 * (1.1 ** (ages + 1) - 1.1**ages) / np.log(1.1))
    assert force_at(pd.Series(q, ages), 100) == pytest.approx(2e-5 * 1.1**100, rel=tolerance)


def test_the_blend_stays_at_its_end_force():
    assert PowerBlend(0.4, end_age=110, end_force=0.8).rates(115) == pytest.approx(1 - np.exp(-0.8))


@pytest.mark.parametrize(
    "truth",
    [
        Logistic(8e-6, 6e-6, 0.12, 0.01),
        Logistic(0.0, 2e-5, 0.1, 0.003),
        Kannisto(1e-5, 0.11),
        Gompertz(-10.5, 0.1),
        QuadraticGompertz(-15.0, 0.2, -0.0006),
        Destatis(-1.5, 0.045, -0.00034),
        LogQuadratic(-18.0, 0.28, -0.0011),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_fit_recovers_the_model_behind_exact_rates(truth):
    fitted = type(truth).fit(curve_of(truth).drop([88, 89]), (82, 96))
    assert fitted.table(97, 120).q == pytest.approx(truth.rates(range(97, 121)), abs=1e-6)


@given(st.floats(0.08, 0.3), st.floats(0.07, 0.14), st.integers(0, 1000))
def test_no_kannisto_curve_fits_better_than_the_fit(force_at_90, b, seed):
    truth = Kannisto(force_at_90 / (1 - force_at_90) * np.exp(-90 * b), b)
    noisy = curve_of(truth) * np.random.default_rng(seed).normal(1, 0.01, len(AGES))
    logistic, kannisto, true = (
        model.squared_error(noisy, (80, 100))
        for model in (Logistic.fit(noisy, (80, 100)), Kannisto.fit(noisy, (80, 100)), truth)
    )
    assert logistic <= kannisto <= true


def test_gompertz_is_the_regression_line():
    rates = MEN.loc[85:95]
    slope, intercept = np.polyfit(rates.index, np.log(-np.log(1 - rates)), 1)
    assert Gompertz.fit(MEN, (85, 95)).parameters() == pytest.approx({"a": intercept, "b": slope})


def test_constraints_hold_exactly():
    model = QuadraticGompertz.fit(
        MEN, (85, 95), keep_value=True, keep_slope=True, through=(120, 0.7), last_age=96
    )
    y = np.log(-np.log(1 - MEN))
    assert model.rates([96, 120]) == pytest.approx([MEN[96], 0.7], rel=1e-10)
    assert model.b + 2 * model.c * 96 == pytest.approx(y[96] - y[95], rel=1e-10)


def test_destatis_is_the_least_squares_parabola_through_its_point():
    rates = MEN.loc[76:92]
    t = rates.index.to_numpy() - 112
    (b, c), _ = scipy.optimize.curve_fit(
        lambda t, b, c: np.log(1 - 0.623) + b * t + c * t**2, t, np.log(1 - rates)
    )
    model = Destatis.fit(MEN, DESTATIS_SUPPORT, through=DESTATIS_POINTS["male"])
    assert model.rates([100, 112]) == pytest.approx([1 - 0.377 * np.exp(-12 * b + 144 * c), 0.623])


def test_the_quadratic_keeps_value_and_slope_and_ends_in_one():
    table = Quadratic.closing({88: 0.08, 89: 0.09}, last_age=89, final_age=119).table(90, 119)
    t = table.ages - 89
    assert table.q == pytest.approx(0.09 + 0.01 * t + (1 - 0.09 - 0.3) / 900 * t**2)
    assert table.q[-1] == 1


def test_rates_can_be_held():
    assert list(Cap(0.45).table(110, 112).q) == [0.45] * 3
    peaking = LogQuadratic(-0.6 - 0.002 * 110**2, 0.004 * 110, -0.002)
    held = peaking.table(100, 125, max_q=0.5)
    assert held.rate(103) < 0.5
    assert set(held.rate(range(104, 126))) == {0.5}


def test_the_closest_age_is_sought_within_the_given_ages():
    curve = {90: 0.30, 91: 0.44, 92: 0.48, 93: 0.451}
    assert Cap(0.45).closest_age(curve, (90, 120)) == 93
    assert Cap(0.45).closest_age(curve, (90, 92)) == 91


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Logistic(-np.exp(-11.05), 1e-5, 0.1, 0), r"pole at age 110\.5"),
        (Kannisto(-np.exp(-10.0), 0.1), r"pole at age 100\.0"),
        (LogQuadratic(-0.6 - 0.002 * 110**2, 0.004 * 110, -0.002), "falls at age 111"),
        (Quadratic(-4.475, 0.05), r"leaves \[0, 1\] at age 110"),
        (Logistic(0, 1e-6, 0.1, -1), r"leaves \[0, 1\] at age 97"),
    ],
)
def test_an_invalid_tail_names_the_age(model, message):
    with pytest.raises(MethodError, match=message):
        model.table(97, 120)


def test_a_falling_tail_can_be_allowed():
    assert np.all(np.diff(Gompertz(0.0, -0.05).table(60, 100, rising=False).q) < 0)


@pytest.mark.parametrize("model", FITTED)
def test_flat_rates_give_a_flat_tail(model):
    tail = model.fit(pd.Series(0.4, AGES), (85, 95)).table(96, 120)
    assert tail.q == pytest.approx(0.4, abs=1e-8)


@pytest.mark.parametrize("model", [Logistic, Kannisto, Gompertz])
@pytest.mark.parametrize("lives", [2, 10, 100])
def test_sparse_rates_give_a_valid_tail_or_a_reason(model, lives):
    random, truth = np.random.default_rng(lives), curve_of(Kannisto(1e-5, 0.11))
    for _ in range(8):
        raw = pd.Series(random.binomial(lives, truth) / lives, AGES)
        try:
            q = model.fit(raw, (85, 100)).table(101, 120).q
        except MethodError as error:
            assert "age" in str(error)
        else:
            assert q[0] > 0 and np.all(np.diff(q) >= -1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Logistic.fit(MEN, (94, 99)), r"holds 3 rate\(s\), and the model needs 4"),
        (lambda: Kannisto.fit(MEN, (30, 40)), "covers ages 0–20, 72–96"),
        (lambda: Gompertz.fit(MEN.mask(MEN.index == 90, 0), (85, 95)), "age 90 is 0 or 1"),
        (lambda: Logistic.fit(MEN * 0, (85, 95)), "Fewer than two rates"),
        (lambda: Kannisto.fit(MEN * 0 + 0.7, (85, 95)), "stays below q = 0.632"),
        (lambda: Logistic.fit(0.1 + 0.3 * (MEN > 0.2), (85, 95)), "best curve is a step"),
        (lambda: Quadratic.closing(MEN, 99, 120), "continue the curve from age 99"),
        (lambda: force_at(MEN, 100), "ages 98 and 99"),
        (lambda: Cap(0.4).closest_age(MEN, (100, 110)), "no rate at ages 100–110"),
    ],
)
def test_a_fit_that_cannot_work_says_why(call, message):
    with pytest.raises(MethodError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Kannisto.fit(MEN * 1000, (85, 95)), "not per cent or per mille"),
        (lambda: Gompertz.fit(MEN, (85, 95), through=(90, 0.5)), "an age above 95"),
        (
            lambda: Gompertz.fit(
                MEN, (85, 95), keep_value=True, keep_slope=True, through=(110, 0.6)
            ),
            "2 parameters cannot meet 3 constraints",
        ),
        (lambda: PowerBlend(0.4, start_age=120), "end age above the start"),
        (lambda: Cap(0.4).table(110, 100), "cannot run from age 110 to 100"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_sensitivity_refits_on_shifted_supports_and_keeps_failures():
    def tail_on(support):
        return Logistic.fit(MEN, support).table(97, 120)

    found = support_sensitivity(tail_on, (92, 96))
    assert list(found.tails) == [-2, -1, 1]
    assert "needs 4" in found.failures[2]
    assert list(found.to_frame().query("shift == -2")["q"]) == list(tail_on((90, 94)).q)
