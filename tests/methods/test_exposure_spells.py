"""Policies that change, several policies on a life, and late reports."""

import random
from dataclasses import asdict, replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from mortality_assets import InputError, derive, exposure_from_records, simulate_portfolio
from mortality_assets.methods.exposure.late_reports import reported_shares
from tests.day_by_day import DAY, Life, by_days
from tests.methods.test_exposure_day_by_day import assert_same, awkward_day

NAMES = {"birth": "birth_date", "issue": "issue_date", "exit": "exit_date"}
NAMES |= {"reason": "exit_reason", "amount": "sum_insured"}
WHOLE_YEARS = {"complete_from": "2019-01-01", "complete_until": "2021-12-31"}
KEYS = ["sex", "product", "age"]


def records(rows):
    """From pairs of a Life and further columns."""
    return pd.DataFrame([asdict(life) | more for life, more in rows]).rename(columns=NAMES)


def assert_as_the_loop(frame, states, **settings):
    for method, weight in (("duration", "count"), ("duration", "amount"), ("central", "amount")):
        found = exposure_from_records(
            frame, "2019-2021", method=method, weight=weight, by="product", **settings
        )
        assert_same(found.frame, KEYS, by_days(states, (2019, 2021), method, weight == "amount"))
    return found


@pytest.mark.parametrize("seed, overlap", [(1, 0), (2, 1)])
def test_a_history_of_changes_against_the_loop(seed, overlap):
    """A row may end on the day before the next begins, or on that day itself."""
    rng, rows, states = random.Random(seed), [], []
    for number in range(12):
        days = sorted({awkward_day(rng, 2019, 2021) for _ in range(3)})
        life, spells = Life(awkward_day(rng, 1956, 1957), date(2015, 2, 1)), []
        for start, end in zip([life.issue, *days], days, strict=False):
            is_last = end == days[-1]
            reason = rng.choice(["death", "death", "lapse"]) if is_last else "change"
            own = replace(life, amount=rng.randint(1, 9), product=rng.choice("ab"), reason=reason)
            spells.append((start, end - DAY * (not is_last), replace(own, exit=end)))
            written = replace(own, exit=end - DAY * (not is_last and not overlap))
            rows.append((written, {"policy_id": number, "entry_date": start}))
        states.append(lambda day, s=spells: next((v for a, b, v in s if a <= day <= b), None))
    rng.shuffle(rows)
    found = assert_as_the_loop(records(rows), states)
    assert found.reconciliation["excluded"] == 0


def policies_on_lives(seed):
    rng, rows, states = random.Random(seed), [], []
    for number in range(12):
        # A 29 February is moved back to a leap year, which may lie before an issue.
        birth, death = awkward_day(rng, 1956, 1957), awkward_day(rng, 2021, 2022)
        death = max(death, date(2021, 1, 1))
        own = []
        for issue in sorted({awkward_day(rng, 2017, 2020) for _ in range(rng.randint(1, 3))}):
            life = Life(birth, issue, death, "death", rng.randint(1, 9), product=rng.choice("ab"))
            if rng.random() < 0.4:
                lapse = min(max(issue, awkward_day(rng, 2019, 2021)), death - DAY)
                life = replace(life, exit=lapse, reason="lapse")
            own.append(life)
            rows.append((life, {"policy_id": len(rows), "life_id": f"P{number}"}))

        def state(day, own=own):
            active = [life for life in own if life.issue <= day <= life.exit]
            return active and replace(active[0], amount=sum(life.amount for life in active))

        states.append(state)
    rng.shuffle(rows)
    return records(rows), states


@pytest.mark.parametrize("seed", [1, 2])
def test_a_life_counted_once_against_the_loop(seed):
    frame, states = policies_on_lives(seed)
    found = assert_as_the_loop(frame, states, several_policies="once")
    assert found.reconciliation["excluded"] == 0
    assert found.variance_inflation == 1


def study(frame, **experience):
    return derive(
        {
            "risk": "death",
            "periods": ["2019-2021"],
            "experience": {"file": frame, **WHOLE_YEARS, **experience},
            "graduation": {"method": "none"},
        }
    )


def test_several_policies_inflate_the_variance_and_leave_the_rates():
    frame, _ = policies_on_lives(3)
    frame.loc[frame["life_id"] == "P0", "life_id"] = None
    n = np.append(frame["life_id"].value_counts(), np.ones(frame["life_id"].isna().sum()))
    inflated, plain = (study(frame, several_policies=way) for way in ("inflate", "each"))
    factor = inflated.result("experience").figures["variance_inflation"]
    assert factor == pytest.approx((n**2).sum() / n.sum())
    rates, right = inflated.frame("raw_rates"), plain.frame("raw_rates")
    np.testing.assert_allclose(rates["q"], right["q"])
    np.testing.assert_allclose(rates["exposure"] * factor, right["exposure"])


def test_the_chain_ladder_by_hand():
    triangle = {(2019, 2019): 80, (2019, 2020): 15, (2019, 2021): 5}
    triangle |= {(2020, 2020): 60, (2020, 2021): 20, (2021, 2021): 70}
    assert reported_shares(triangle, 2021) == pytest.approx({2020: 0.95, 2021: 0.95 * 140 / 175})


def reported_late():
    """Of each year's 20 deaths, 16 are reported by March of the next year, and 4 a year later."""
    rows = [(Life(date(1950, 1, 1), date(2010, 1, 1)), {}) for _ in range(500)]
    for year in (2019, 2020, 2021):
        dead = Life(date(1950, 1, 1), date(2010, 1, 1), date(year, 6, 1), "death")
        reports = [date(year, 7, 1)] * 10 + [date(year + 1, 3, 31)] * 6
        rows += [(dead, {"report_date": day}) for day in reports + [date(year + 1, 4, 1)] * 4]
    return records(rows)


@pytest.mark.parametrize("shares", ["chain-ladder", {2021: 0.8}])
def test_late_reports_give_back_the_true_rates_and_no_more_certainty(shares):
    derived = study(reported_late(), late_reports=shares, reported_by="2022-03-31")
    whole = study(reported_late()).frame("experience")
    pd.testing.assert_frame_equal(derived.frame("experience").iloc[:, :3], whole.iloc[:, :3])
    figures = derived.result("experience").figures
    assert figures["variance_inflation"] == pytest.approx((40 + 16 / 0.64) / 60)
    assert "80.0 %" in " ".join(derived.explain("experience", age=71).working)


def test_late_reports_of_aggregates_need_given_shares():
    cells = pd.DataFrame(
        {"year": [2019, 2020, 2021], "age": 70, "exposure": 1000, "deaths": [10, 10, 8]}
    )
    assert study(cells, late_reports={2021: 0.8}).frame("raw_rates")["q"].tolist() == pytest.approx(
        [0.01]
    )
    with pytest.raises(InputError, match="give each year's share"):
        study(cells, late_reports="chain-ladder", reported_by="2022-03-31")


def graduated(asset, graduation, **experience):
    keys = {"risk": "death", "periods": ["2019-2021"], "sexes": ["all"], "experience": experience}
    derived = derive(keys | {"graduation": {"method": "penalised-likelihood", **graduation}})
    return derived.frame(asset)


def test_late_reports_leave_a_surface_and_a_group_their_rates_with_less_certainty():
    cells = pd.MultiIndex.from_product(
        [range(2019, 2022), range(60, 70), ["no", "yes"]], names=["year", "age", "smoker"]
    ).to_frame(index=False)
    deaths = (12 + 4 * (cells["age"] % 3)) * np.where(cells["smoker"] == "yes", 2, 1)
    # A quarter of the deaths tells as much as all deaths of a quarter of the lives.
    small = {"file": cells.assign(exposure=250, deaths=deaths / 4)}
    late = {"file": cells.assign(exposure=1000, deaths=deaths / 4)}
    late["late_reports"] = dict.fromkeys(range(2019, 2022), 0.25)
    groups = {"column": "smoker", "lighter": "no", "heavier": "yes"}
    for asset, keys in (
        ("graduated_surface", {"by": "year", "smoothing": 100, "year_smoothing": 100}),
        ("graduated_groups", {"groups": groups, "smoothing": 100}),
    ):
        found, right = (graduated(asset, keys, **experience) for experience in (late, small))
        pd.testing.assert_frame_equal(found, right, rtol=1e-9)


@pytest.mark.parametrize("method", ["duration", "birth-year", "death-year", "death-rate"])
def test_a_surface_has_the_level_of_the_raw_rates_of_any_estimator(method):
    keys = {"by": "year", "ages": [50, 75], "smoothing": 1e4, "year_smoothing": 1e4}
    rates = graduated("graduated_rates", keys, file=simulate_portfolio(50_000), method=method)
    assert rates["exposure"] @ rates["q"] == pytest.approx(rates["deaths"].sum(), rel=0.002)
