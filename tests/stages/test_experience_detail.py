"""With many groups a study keeps less detail, and no figure changes."""

import numpy as np
import pandas as pd
import pytest

from mortality_assets import derive, simulate_portfolio
from mortality_assets.stages.experience import detail

ULTIMATE, SELECT = {"table": "soa:42"}, {"table": "soa:3265"}
GROUPS = {"column": "product", "lighter": "term", "heavier": "endowment"}
AXES = {"year", "birth_year", "policy_year", "exposure_amount"}


@pytest.fixture(scope="module")
def policies():
    frame = simulate_portfolio(4000)
    return frame[frame["sex"] == "male"].assign(region=lambda own: own["policy_id"] % 10)


@pytest.mark.parametrize(
    "experience, others, kept",
    [
        ({"min_policy_year": 3}, {"in_force": ULTIMATE}, {"year", "exposure_amount"}),
        (
            {"age_basis": "last", "max_policy_year": 9},
            {"in_force": SELECT},
            {"policy_year", "exposure_amount"},
        ),
        ({"year_weights": {2020: 0.5}}, {"in_force": SELECT}, AXES - {"birth_year"}),
        (
            {},
            {"in_force": ULTIMATE, "actual_expected": {"by": ["birth_year", "policy_year"]}},
            AXES,
        ),
        (
            {},
            {"graduation": {"method": "penalised-likelihood", "groups": GROUPS}},
            {"year"},
        ),
    ],
)
def test_only_what_is_needed_is_kept(policies, monkeypatch, experience, others, kept):
    experience = {"file": policies, "by": ["product", "region"], **experience}
    keys = {"risk": "death", "periods": ["2015-2022"], "experience": experience, **others}
    if "in_force" in keys:
        keys["actual_expected"] = {"ages": [20, 95], **keys.get("actual_expected", {})}

    def results():
        derived = derive(keys)
        names = ["experience_data", "raw_rates", *["actual_expected"] * ("in_force" in keys)]
        return derived.frame("experience_cells"), *map(derived.result, names)

    cells, data, rates, *compared = results()
    monkeypatch.setattr(detail, "FEW_GROUPS", 100)
    all_cells, all_data, all_rates, *all_compared = results()
    assert (AXES & {*cells}, AXES & {*all_cells}) == (kept, AXES)
    pd.testing.assert_frame_equal(rates.frame, all_rates.frame, rtol=1e-12)
    assert rates.basis == all_rates.basis
    if "min_policy_year" not in experience:
        assert data.notes["reconciliation"] == all_data.notes["reconciliation"]
    groups = [name for name in cells if cells[name].dtype.kind != "f"]
    np.testing.assert_allclose(
        *(own.groupby(groups)[["exposure", "deaths"]].sum() for own in (cells, all_cells)),
        atol=1e-9,
    )
    for own, right in zip(compared, all_compared, strict=True):
        assert own.figures["expected"] == pytest.approx(right.figures["expected"], rel=1e-12)
