import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortality_assets.errors import InputError
from mortality_assets.methods.abridged import spread_counts, spread_probabilities

EDGES = np.array([0, 1, *range(5, 95, 5), 111])


def in_bands(values, edges):
    return np.add.reduceat(np.asarray(values), edges[:-1] - edges[0])


def expectation(m, age):
    alive = np.exp(-np.cumsum(m[age:]))
    return alive.sum() + 0.5


def test_smooth_counts_come_back():
    ages = np.arange(111)
    exposure = 1e5 * np.exp(-((ages / 80) ** 5))
    m = np.where(ages == 0, 0.01, 2e-4 + 2e-5 * 1.1**ages)
    lives = spread_counts(EDGES, in_bands(exposure, EDGES))
    deaths = spread_counts(EDGES, in_bands(exposure * m, EDGES), lives)
    assert lives[:85] == pytest.approx(exposure[:85], rel=0.01)
    assert (deaths / lives)[:90] == pytest.approx(m[:90], rel=0.03)
    assert deaths[0] / lives[0] == pytest.approx(0.01, rel=1e-12)


@pytest.mark.parametrize("year", [1980, 2000, 2019])
@pytest.mark.parametrize("sex", ["Female", "Male"])
def test_west_german_counts_come_back_from_their_bands(external, sex, year):
    deaths, exposure = (
        pd.read_csv(
            external / f"formats/hmd_DEUTW.{name}_1x1.txt", sep=r"\s+", skiprows=2, na_values="."
        )
        .query("Year == @year", local_dict={"year": year})[sex]
        .to_numpy()
        for name in ("Deaths", "Exposures")
    )
    lives = spread_counts(EDGES, in_bands(exposure, EDGES))
    m = spread_counts(EDGES, in_bands(deaths, EDGES), lives) / lives
    true = np.divide(deaths, exposure, out=np.ones(111), where=exposure > 0)
    for age in (0, 65):
        assert expectation(m, age) == pytest.approx(expectation(true, age), abs=0.15)
    assert np.abs(m[30:90] / true[30:90] - 1).mean() < 0.03


def test_gompertz_law_comes_back_from_its_bands():
    edges = np.array([30, 35, 40, 50, 55, 60, 61, 65])
    force = 2e-5 * 1.1 ** np.arange(30, 65)
    q = spread_probabilities(edges, 1 - np.exp(-in_bands(force, edges)))
    assert q == pytest.approx(1 - np.exp(-force), rel=0.01)


BANDS = st.lists(
    st.tuples(st.integers(1, 10), st.sampled_from([0, 1, 2, 7, 300, 9000])), min_size=1, max_size=8
)


@given(BANDS, st.sampled_from([0, 20]))
def test_each_band_keeps_its_own_figure(bands, first_age):
    widths, figures = np.array(bands).T
    edges = first_age + np.append(0, np.cumsum(widths))
    counts = spread_counts(edges, figures)
    assert (counts >= 0).all() and in_bands(counts, edges) == pytest.approx(figures)
    q = spread_probabilities(edges, figures / 1e4)
    assert (q >= 0).all()
    assert 1 - np.exp(in_bands(np.log1p(-q), edges)) == pytest.approx(figures / 1e4)


@pytest.mark.parametrize(
    ("edges", "q", "part"),
    [([0, 5], [0.1, 0.2], "age after"), ([5, 0], [0.1], "rise"), ([0, 5], [1], "closing band")],
)
def test_bands_that_cannot_be_spread(edges, q, part):
    with pytest.raises(InputError, match=part):
        spread_probabilities(edges, q)
