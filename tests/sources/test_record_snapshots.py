"""Snapshots and claims."""

import random
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from mortality_assets import InputError, derive, exposure_from_records
from mortality_assets.sources.records.identity import in_rising_order
from tests.day_by_day import DAY, Life, by_days
from tests.methods.test_exposure_day_by_day import assert_same, awkward_day
from tests.methods.test_exposure_spells import KEYS, records

YEAR_ENDS = [date(year, 12, 31) for year in range(2018, 2022)]
QUARTERS = [date(y, m, 1) - DAY for y in range(2019, 2023) for m in (1, 4, 7, 10)][:13]
EXITS = ["exit_date", "exit_reason"]


def company(seed, dates, leave):
    """The rows of snapshots and claims, and each policy's state by day as the rules have it."""
    rng, rows, claims, states = random.Random(seed), [], [], []
    for number in range(20):
        issue = awkward_day(rng, 2016, 2021) if number else date(2010, 1, 1)
        life = Life(awkward_day(rng, 1956, 1957), issue, sex=rng.choice(["male", "female"]))
        exit_ = max(issue, awkward_day(rng, 2019, 2022)) if number else date.max
        reason = rng.choice(["death", "death", "lapse", "unrecorded"])
        seen = {}
        for day in dates:
            if rng.random() < 0.3:
                life = replace(life, amount=rng.randint(1, 9), product=rng.choice("ab"))
            if issue <= day < exit_:
                seen[day] = life
                rows.append((life, {"policy_id": f"N{number}", "as_of": day}))
        if reason != "unrecorded" and number:
            claims.append((replace(life, exit=exit_, reason=reason), {"policy_id": f"N{number}"}))
            seen = seen or {issue: life}
        elif seen and max(seen) < dates[-1]:
            first, second = max(seen), dates[dates.index(max(seen)) + 1]
            exit_ = {"midway": first + (second - first) // 2, "first": first, "second": second}[
                leave
            ]
        else:
            exit_ = date.max

        def state(day, seen=seen, issue=issue, exit_=exit_, reason=reason):
            if seen and issue <= day <= exit_:
                latest = max((known for known in seen if known < day), default=min(seen))
                return replace(seen[latest], exit=exit_, reason=reason)
            return None

        states.append(state)
    rng.shuffle(rows)
    return records(rows).drop(columns=EXITS), records(claims), states


@pytest.mark.parametrize(
    "seed, dates, leave",
    [
        (1, YEAR_ENDS, "midway"),
        (2, YEAR_ENDS, "first"),
        (3, YEAR_ENDS, "second"),
        (4, QUARTERS, "midway"),
    ],
)
def test_snapshots_against_the_loop(seed, dates, leave):
    snapshots, claims, states = company(seed, dates, leave)
    for method, weight in (("duration", "count"), ("duration", "amount"), ("central", "amount")):
        found = exposure_from_records(
            claims,
            "2019-2021",
            snapshots=snapshots,
            missing_policies_leave=leave,
            method=method,
            weight=weight,
            by="product",
        )
        assert_same(found.frame, KEYS, by_days(states, (2019, 2021), method, weight == "amount"))
    account = found.reconciliation
    late = (claims["exit_date"] > date(2022, 1, 1)).sum()
    assert (account["read"], account["excluded"]) == (len(snapshots) + len(claims), 0)
    assert account["outside_period"] >= late


@pytest.mark.parametrize(
    "name", ["bestand_%Y.csv", "%d.%m.%Y.csv", "%Y%m%d/part.csv", "m%Y-%m.csv"]
)
def test_the_key_date_may_be_in_the_name(tmp_path, name):
    snapshots, claims, _ = company(5, YEAR_ENDS, "midway")
    for day, rows in snapshots.groupby("as_of"):
        (path := tmp_path / day.strftime(name)).parent.mkdir(exist_ok=True)
        rows.drop(columns="as_of").to_csv(path, index=False)
    claims.to_csv(tmp_path / "claims.csv", index=False)
    found = exposure_from_records(tmp_path / "claims.csv", snapshots=tmp_path)
    right = exposure_from_records(claims, "2019-2021", snapshots=snapshots)
    pd.testing.assert_frame_equal(found.frame, right.frame)
    assert found.reconciliation == right.reconciliation


@pytest.mark.parametrize("spread", [10, 2**40, 2**63])
def test_policy_numbers_are_sorted_whatever_their_range(spread):
    ids = np.random.default_rng(1).integers(-spread, spread - 4, 500)
    ids = np.concatenate([ids + 3, ids, ids + 1])
    ordered, rows = in_rising_order(ids)
    assert ordered.tolist() == ids[rows].tolist() == sorted(ids.tolist())


def listed(**years):
    """Each policy with the years at whose end it is in force. ``other`` always is."""
    rows = [
        {"policy_id": name, "as_of": f"{2000 + year}-12-31", "product": "a"}
        for name, own in {**years, "other": (18, 19, 20, 21)}.items()
        for year in own
    ]
    frame = pd.DataFrame(rows).assign(issue_date="2010-01-01", birth_date="1950-01-01")
    return frame.assign(sex=frame["policy_id"].map({"other": "f"}).fillna("m"))


def counted(snapshots, *claims, **settings):
    frame = pd.DataFrame(claims, columns=["policy_id", *EXITS], dtype="str")
    settings = {"method": "central", "max_excluded": 1} | settings
    found = exposure_from_records(frame, "2019-2021", snapshots=snapshots, **settings)
    men = found.frame[found.frame["sex"] == "male"]
    account = found.reconciliation
    notes = account["remarks"] | account["excluded_by_reason"]
    return round(men["exposure"].sum(), 2), men["deaths"].sum(), notes


UNEXPLAINED = {"policies that left the snapshots without a claim": 1}
STILL_LISTED = {"policies still in a snapshot after their death": 1}
DEATH = ("x", "2020-03-31", "death")


@pytest.mark.parametrize(
    "years, claims, time, deaths, notes",
    [
        ((18, 19), [DEATH], 1.25, 1, {}),
        ((18, 19), [], 1.5, 0, UNEXPLAINED),
        ((18, 20, 21), [], 1.5, 0, UNEXPLAINED | {"policies that came back": 1}),
        ((20, 21), [], 1, 0, {"older policies that are observed from their first snapshot": 1}),
        ((18, 19), [("y", *DEATH[1:])], 1.5, 0, UNEXPLAINED | {"claim that no snapshot knows": 1}),
        ((18,), [DEATH], 0.5, 0, UNEXPLAINED | {"claim after the policy had left": 1}),
        ((18, 19, 20), [("x", "2019-03-31", "death")], 0.25, 1, STILL_LISTED),
        ((18, 19), [("x", "2018-03-31", "death")], 0, 0, STILL_LISTED),
        ((18, 19), [DEATH, DEATH], 1.25, 1, {"duplicate": 1}),
        ((18, 18, 19), [DEATH], 1.25, 1, {"duplicate": 1}),
        ((18, 19), [("x", "2009-03-31", "death")], 1.5, 0, UNEXPLAINED | {"exit before entry": 1}),
        ((18, 19), [("x", "2019-12-01", "lapse")], 0.92, 0, {}),
        ((18, 19), [("x", "2019-12-31", "lapse")], 1, 0, {}),
        (
            (18, 19),
            [("x", "2019-03-31", "lapse"), DEATH],
            1.25,
            1,
            {"exits that later snapshots overrule": 1},
        ),
        ((18, 19, 20, 21), [("x", "2022-03-31", "death")], 3, 0, {}),
    ],
)
def test_each_case_is_counted_and_reconciled(years, claims, time, deaths, notes):
    assert counted(listed(x=years), *claims) == (time, deaths, notes)


def test_a_policy_that_moves_out_of_the_selection_is_no_fault():
    snapshots = listed(x=(18, 19))
    snapshots.loc[1, "product"] = "b"
    found = counted(snapshots, ("x", "2020-03-31", "death"), where={"product": "a"})
    assert found == (1, 0, {"not selected": 2})


def test_a_planned_end_explains_why_a_policy_is_gone():
    snapshots = listed(x=(18, 19)).assign(end_date=["2020-03-31"] * 2 + ["2040-01-01"] * 4)
    assert counted(snapshots) == (1.25, 0, {})


def test_snapshots_may_keep_those_who_have_left():
    snapshots, claims, _ = company(6, YEAR_ENDS, "midway")
    claims = claims[claims["exit_date"] <= YEAR_ENDS[-1]]
    gone = [claims[claims["exit_date"] <= day].assign(as_of=day) for day in YEAR_ENDS]
    found = exposure_from_records(None, snapshots=pd.concat([snapshots, *gone]))
    pd.testing.assert_frame_equal(
        found.frame, exposure_from_records(claims, snapshots=snapshots).frame
    )


def test_claims_may_be_bare_and_have_headers_of_their_own():
    claims = pd.DataFrame({"Nr": ["x"], "Schadentag": ["31.03.2020"]})
    snapshots = listed(x=(18, 19)).rename(columns={"policy_id": "Nr", "birth_date": "GebDt"})
    columns = {"policy_id": "Nr", "exit_date": "Schadentag", "birth_date": "GebDt"}
    assert (
        exposure_from_records(claims, snapshots=snapshots, columns=columns).frame["deaths"].sum()
        == 1
    )


def test_a_life_with_two_policies_in_snapshots():
    snapshots = listed(x=(18, 19), y=(18, 19))
    snapshots["life_id"] = snapshots["sex"]
    claims = [(policy, "2020-03-31", "death") for policy in "xy"]
    assert counted(snapshots, *claims)[:2] == (2.5, 2)
    assert counted(snapshots, *claims, several_policies="once")[:2] == (1.25, 1)


def test_snapshots_read_as_records_are_sent_the_right_way():
    snapshots, claims, _ = company(1, YEAR_ENDS, "midway")
    with pytest.raises(InputError, match="Name it under 'snapshots'"):
        exposure_from_records(snapshots)
    with pytest.raises(InputError, match="under 'snapshots'") as refusal:
        exposure_from_records([snapshots.drop(columns="as_of"), claims])
    assert "raise it" not in str(refusal.value)


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda frame: frame[frame["as_of"] < "2019"], "1 key date"),
        (lambda frame: frame.drop(columns="as_of"), "has no key date"),
        (lambda frame: frame.drop(columns="policy_id"), "no column 'policy_id'"),
        (lambda frame: frame.assign(as_of=frame["as_of"].shift()), "row 1, column 'as_of'"),
    ],
)
def test_faulty_snapshots_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        counted(change(listed(x=(18, 19))))


def test_a_study_takes_its_periods_from_the_key_dates():
    snapshots, claims, _ = company(1, YEAR_ENDS, "midway")
    experience = {"file": claims, "snapshots": snapshots}
    keys = {"risk": "death", "experience": experience, "graduation": {"method": "none"}}
    derived = derive(keys | {"periods": {"length": 2}})
    assert [str(period) for period in derived.graph.periods] == ["2019-2020", "2020-2021"]
    right = exposure_from_records(claims, "2020-2021", snapshots=snapshots)
    found = derived.frame("experience", "male", "2020-2021")
    assert found["exposure"].sum() == pytest.approx(
        right.frame.query("sex == 'male'")["exposure"].sum()
    )
    assert derived.findings("experience_data", "male", "2020-2021")["reconciliation"].passed
    with pytest.raises(InputError, match="do not cover 2018"):
        derive(keys | {"periods": ["2018-2020"]}).frame("experience", "male")
