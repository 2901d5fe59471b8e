import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortality_assets import InputError
from mortality_assets.methods.segments import balancing_factors, credible_levels, smoothed_shares


def test_levels_follow_buhlmann_straub_by_hand():
    deaths, w = np.array([80.0, 30.0, 12.0]), np.array([100.0, 20.0, 10.0])
    mean = 122 / 130
    spread = sum(wk * (dk / wk - mean) ** 2 for dk, wk in zip(deaths, w, strict=True))
    tau_squared = (spread - 2 * mean) / (130 - (100**2 + 20**2 + 10**2) / 130)
    z = w / (w + 1 / tau_squared)
    found = credible_levels(deaths, w)
    assert found.credibility == pytest.approx(z, rel=1e-12)
    assert found.levels == pytest.approx(1 + z * (deaths / w - 1), rel=1e-12)
    assert credible_levels(deaths, w, full=True).levels == pytest.approx([0.8, 1.5, 1.2])


def test_a_segment_without_exposure_has_the_whole_s_level():
    assert credible_levels([5, 0], [4, 0], full=True).levels.tolist() == [1.25, 1]
    with pytest.raises(InputError, match="each segment"):
        credible_levels([5, 0], [4])


@given(st.integers(0, 1000))
def test_balanced_segments_mix_to_the_whole(seed):
    random = np.random.default_rng(seed)
    exposure = random.exponential(100, (3, 150)) * (random.random(150) < 0.05)
    exposure[0, 70] += 1
    shares, ratios = smoothed_shares(exposure), random.uniform(0.3, 3, (3, 150))
    assert shares.sum(axis=0) == pytest.approx(1) and (shares >= 0).all()
    assert (shares * ratios * balancing_factors(shares, ratios)).sum(axis=0) == pytest.approx(1)


def test_shares_that_do_not_change_with_age_are_kept_and_held_beyond_the_data():
    exposure = np.outer([1, 3], [0, 0, 5, 9, 2, 0])
    assert smoothed_shares(exposure) == pytest.approx(np.outer([0.25, 0.75], np.ones(6)))
