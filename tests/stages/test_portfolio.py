"""Reserves and cash flows of simulated policies, against a loop over single policies."""

import re
import tomllib
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mortality_assets import (
    GenerationTable,
    InputError,
    Life,
    PensionBasis,
    PeriodTable,
    SpotRates,
    Stress,
    derive,
    load_table,
    value,
    value_portfolio,
)
from mortality_assets.derivation.store import Store
from mortality_assets.files import locate
from mortality_assets.methods.portfolio.groups import numbered
from mortality_assets.methods.portfolio.members import MORTALITIES, valued_members
from mortality_assets.methods.portfolio.policies import Discounting, contracts_of
from mortality_assets.methods.portfolio.simulated import members_on_paths, policies_on_paths
from mortality_assets.model.partition import Partition, Period
from mortality_assets.sources.portfolio.read import PortfolioOptions, read_in_force
from mortality_assets.stages.result import Node
from mortality_assets.study.portfolio import PortfolioSettings
from tests.publish.support import members_of, refresh
from tests.stages.test_pension import PRI_2012
from tests.stages.test_segments import LISTED, STUDY, experience
from tests.support import edit

DATE, TODAY = "2024-12-31", pd.Timestamp("2025-01-01")
AGES, BORN = np.arange(111), np.arange(1920, 2011)
CURVE = SpotRates({1: 0.01, 10: 0.025, 30: 0.02})


def table(level, trend=0.015, slope=1.1):
    q = np.minimum(
        level * slope ** (AGES - 60.0) * np.exp(-trend * (BORN[:, None] + AGES - 2020)), 0.9
    )
    return GenerationTable(q, 1920).closed()


def policies(count=120, seed=0):
    """Each lies within 0.4 years of a birthday and of an anniversary."""
    random = np.random.default_rng(seed)

    def date(years):
        return TODAY + pd.to_timedelta(np.rint(years * 365.25), "D")

    product = random.choice(["term", "endowment", "whole-life", "pure-endowment", "annuity"], count)
    age, since, left = (
        random.integers(low, high, count) for low, high in ((45, 70), (1, 15), (1, 25))
    )
    off = random.uniform(-0.4, 0.4, (2, count))
    deferred = np.where(product == "annuity", np.maximum(65 - age, 0), 0)
    return pd.DataFrame(
        {
            "policy_id": [f"SECRET-{number}" for number in range(count)],
            "sex": random.choice(["male", "female"], count),
            "birth_date": date(off[0] - age),
            "issue_date": date(off[1] - since),
            "product": product,
            "term": np.where(np.isin(product, ["whole-life", "annuity"]), np.nan, since + left),
            "annuity_start": date(off[1] + deferred).where(deferred > 0),
            "sum_insured": random.integers(1, 200, count) * 1000.0,
        }
    ), pd.DataFrame({"age": age, "since": since, "deferred": deferred})


def by_single_policies(frame, whole_years, rates, tariff, interest, payments=1, stress=None):
    """Each policy's reserve, with the premium that the tariff gave at issue."""
    reserves = []
    for row, (age, since, deferred) in zip(frame.itertuples(), whole_years.to_numpy(), strict=True):
        born, term = row.birth_date.year, None if np.isnan(row.term) else int(row.term)
        keys = {"sum_insured": row.sum_insured, "interest": interest}
        keys |= {"payments": payments} if row.product == "annuity" else {}
        waiting = since + deferred if deferred else 0
        at_issue = value(
            Life(tariff, age - since, birth_year=born),
            row.product,
            term=term,
            deferred=waiting,
            **keys,
        )
        life = Life(rates, age, birth_year=born)
        life = life.stressed(stress) if stress else life
        now = value(life, row.product, term=term and term - since, deferred=deferred, **keys)
        is_paying = row.product != "annuity" or deferred
        premium = getattr(row, "premium", at_issue.net_premium) if is_paying else 0
        reserves.append(now.present_value * (1 - premium / now.net_premium))
    return np.array(reserves)


@pytest.mark.parametrize(("payments", "given_premiums"), [(1, False), (12, False), (1, True)])
def test_reserves_and_shortfall_equal_those_of_single_policies(payments, given_premiums):
    frame, years = policies()
    if given_premiums:
        frame["premium"] = frame["sum_insured"] * np.linspace(0.001, 0.03, len(frame)).round(4)
    second, first, old = table(0.008), table(0.01), table(0.009, 0.005, 1.11)
    stresses = {"shock": Stress.absolute(0.0015), "longevity": Stress.relative(-0.2)}
    found = value_portfolio(
        frame, second, first, old, date=DATE, interest=CURVE, stresses=stresses, payments=payments
    )
    totals = found.values.groupby(["basis", "stress"]).sum()
    bases = {
        ("second order", ""): (second, None),
        ("first order", ""): (first, None),
        ("in force", ""): (old, None),
    }
    bases |= {("stress", name): (second, stress) for name, stress in stresses.items()}
    naive = {
        key: by_single_policies(frame, years, own, old, CURVE, payments, stress)
        for key, (own, stress) in bases.items()
    }
    for key, reserves in naive.items():
        assert totals.loc[key, "reserve"] == pytest.approx(reserves.sum(), rel=1e-9), key
    gaps = naive["first order", ""] - naive["in force", ""]
    assert gaps.min() < 0 < gaps.max()
    shortfalls = totals.loc[("first order", ""), ["shortfall", "shortfall_by_policy"]].tolist()
    assert shortfalls == pytest.approx([gaps.sum(), gaps.clip(0).sum()], rel=1e-7)


def test_the_discounted_cash_flows_are_the_reserve_whatever_the_order_of_the_rows():
    frame, rates = policies()[0], table(0.008)
    found = value_portfolio(frame, rates, date=DATE, interest=CURVE)
    flows = found.cash_flows.query("basis == 'second order'")
    now = flows["maturities"] + flows["annuities"] - flows["premiums"]
    total = now @ CURVE.discount(flows["year"]) + flows["deaths"] @ CURVE.discount(
        flows["year"] + 1
    )
    assert total == pytest.approx(found.values.query("basis == 'second order'")["reserve"].sum())
    shuffled = value_portfolio(
        frame.sample(frac=1, random_state=1), rates, date=DATE, interest=CURVE
    )
    pd.testing.assert_frame_equal(shuffled.values, found.values, check_exact=True)


def test_a_flat_curve_equals_the_single_rate():
    values = [
        value_portfolio(policies()[0], table(0.008), date=DATE, interest=interest).values
        for interest in (0.02, SpotRates({5: 0.02}))
    ]
    pd.testing.assert_frame_equal(*values, rtol=1e-10)


def test_a_select_table_is_read_at_each_policy_s_duration():
    select = load_table("soa:3265")
    keys = {"sex": "male", "birth_date": "1977-01-01", "issue_date": "2022-01-01", "term": 10}
    frame = pd.DataFrame([keys | {"sum_insured": 1000, "product": "term"}])
    found = value_portfolio(frame, select, date=DATE, interest=0.04).values
    policy = value(Life(select, 45), "term", term=10, interest=0.04, sum_insured=1000)
    assert found["reserve"][0] == pytest.approx(policy.reserve(3), rel=1e-9)


@pytest.mark.parametrize("span", [3, 3000, 10**7])
def test_combinations_are_numbered_in_their_order(span):
    columns = np.random.default_rng(span).integers(-span, span, (3, 500)).repeat(2, axis=1)
    number, rows = numbered(*columns)
    distinct, expected = np.unique(columns, axis=1, return_inverse=True)
    assert number.tolist() == expected.ravel().tolist() and (columns[:, rows] == distinct).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda f: f.assign(product="RIS"),
            r"unknown product.*row 1, column 'product'.*products =",
        ),
        (lambda f: f.drop(columns="product"), 'product = "annuity"'),
        (lambda f: f.drop(columns="term"), "no valid term"),
        (lambda f: f.assign(term=0), "no valid term"),
        (lambda f: f.assign(product="annuity", term="20 years"), "no valid term.*column 'term'"),
        (lambda f: f.assign(premium_term="single"), "no valid term.*column 'premium_term'"),
        (lambda f: pd.concat([f, f[:2]]), r"2 policy number\(s\)"),
        (lambda f: f.assign(sum_insured=-1), "no valid amount"),
        (lambda f: f.assign(birth_date="1910-01-01"), "no birth year 1910"),
        (lambda f: f.assign(exit_date="2020-01-01"), "no policy is in force"),
    ],
)
def test_policies_that_cannot_be_valued_stop_the_run_and_are_never_quoted(change, message):
    with pytest.raises(InputError, match=message) as refused:
        value_portfolio(change(policies()[0]), table(0.008), date=DATE, interest=0.02)
    assert "SECRET" not in str(refused.value)


@pytest.mark.parametrize("term", range(8, 13))
def test_a_policy_that_matures_the_next_day_is_in_force_and_one_that_ends_today_is_not(term):
    issued = [f"{2025 - term}-01-01", f"{2024 - term}-12-31"]
    keys = {"sex": "m", "age": 60, "product": "endowment", "term": term, "premium": 5}
    frame = pd.DataFrame({"issue_date": issued, "sum_insured": [1000, 70], **keys})
    assert (
        value_portfolio(frame, table(0.008), date=DATE, interest=0.02).values["reserve"][0] == 1000
    )


def test_a_date_that_is_known_in_part_is_a_warning():
    frame = policies()[0]
    frame["issue_date"] = frame["issue_date"].dt.strftime("%Y")
    with pytest.warns(UserWarning, match="'issue_date'.*1 July"):
        value_portfolio(frame, table(0.008), date=DATE, interest=0.02)


def test_a_term_ends_no_cover_for_life():
    keys = {"sex": "m", "age": 60, "product": "whole-life", "sum_insured": 1000, "premium": 0}
    frame = pd.DataFrame({"issue_date": "2000-01-01", "term": [0, 20, 99], **keys})
    found = value_portfolio(frame, table(0.008), date=DATE, interest=0).values
    assert found["reserve"][0] == pytest.approx(3000)


def test_an_open_table_values_no_policy_past_its_end():
    frame, closed, ending = policies()[0], table(0.008), PeriodTable([0.01] * 90)
    with pytest.raises(InputError, match=r"On the second order: .*not in q = 1"):
        value_portfolio(frame, ending, date=DATE, interest=0.02)
    with pytest.raises(InputError, match=r"On the table in force: .*not in q = 1"):
        value_portfolio(frame, closed, closed, ending, date=DATE, interest=0.02)


@pytest.mark.slow
def test_no_policy_is_stored_or_released_and_still_each_one_counts(tmp_path, home, mortality):
    (folder := tmp_path / "fund").mkdir()
    (folder / "study.toml").write_text(
        'risk = "death"\nperiods = ["2012"]\nsexes = ["male"]\n[base_table]\ntable = "soa:2581"\n'
        f'[impact]\nclose = true\n[portfolio]\nfile = "policies.csv"\ndate = {DATE}\n'
    )
    frame = policies(30)[0].assign(sex="male", product="whole-life").drop(columns="annuity_start")
    frame.loc[0, "sum_insured"] = 987654.0
    node, reserves = Node("portfolio_values", Partition("male", Period(2012, 2012))), []
    for sums in (frame["sum_insured"][::-1].to_numpy(), frame["sum_insured"]):
        frame.assign(sum_insured=sums).to_csv(folder / "policies.csv", index=False)
        refresh(folder, home)
        reserves.append(Store(home, "fund").load(node).figures["reserve_first_order"])
    in_memory = derive(folder).result("portfolio_values").figures["reserve_first_order"]
    assert reserves[0] != reserves[1] == in_memory

    release = tmp_path / "fund.zip"
    assert mortality("release", folder, "--name", "r", "--out", release).status == 0
    files = members_of(release) | {str(p): p.read_bytes() for p in home.rglob("*.parquet")}
    assert "inputs/male/policies_in_force.csv" in files
    for name, data in files.items():
        text = pd.read_parquet(BytesIO(data)).to_csv().encode() if "parquet" in name else b""
        assert not re.search(rb"SECRET|(?<![.\d])987,?654\b", data + text), name
    verdict = mortality("verify", release)
    assert verdict.status == 0 and re.search("Not derived again: .*portfolio_values", verdict.out)
    assert mortality("explain", folder, "portfolio_values", "--age", 60).status == 0

    def reserve():
        return derive(folder).result("portfolio_values").figures["reserve_first_order"]

    def parts(before, after):
        (change,) = mortality("diff", before, after, "--json").json()["changes"]
        assert any(row["parts"]["[base_table]"] for row in change["ages"])
        return {cause: own for cause, own in change["portfolio_reserve"][0]["parts"].items() if own}

    edit(folder / "study.toml", "[impact]", "factor = 1.2\n[impact]")
    assert parts(release, folder) == pytest.approx({"[base_table]": reserve() - in_memory})
    same_policies = reserve()
    frame.assign(sum_insured=2 * frame["sum_insured"]).to_csv(folder / "policies.csv", index=False)
    doubled = {"data of [portfolio]": in_memory, "[base_table]": 2 * (same_policies - in_memory)}
    assert parts(release, folder) == pytest.approx(doubled)
    assert parts(folder, release) == pytest.approx({cause: -own for cause, own in doubled.items()})
    refresh(folder, home)
    assert mortality("release", folder, "--name", "s", "--out", tmp_path / "s.zip").status == 0
    assert parts(release, tmp_path / "s.zip") == pytest.approx({"not split": reserve() - in_memory})


def with_segments(frame, **sections):
    keys = tomllib.loads(STUDY + LISTED.replace("product", "tariff")) | sections
    keys["experience"] = {"file": experience().rename(columns={"product": "tariff"})}
    keys["generations"] = {"birth_years": [1950, 1985]}
    keys["segmentation"] = {"method": "factor"}
    return derive(keys | {"portfolio": {"file": frame, "date": DATE, "interest": CURVE.to_frame()}})


def test_each_policy_has_its_own_segment_s_table():
    frame, years = policies(40)
    frame["tariff"] = np.resize(["a", "C", "new"], len(frame))
    derivation = with_segments(frame, in_force={"table": table(0.02).to_frame()})
    values = derivation.frame("portfolio_values", "male").set_index(["segment", "basis", "stress"])
    for segment, label, asset in (("A", "a", "A/"), ("C", "C", "C/"), ("whole", "new", "")):
        own = (frame["sex"] == "male") & (frame["tariff"] == label)
        rates = GenerationTable.from_frame(
            derivation.frame(f"{asset}generation_table", "male"), "q_second_order"
        )
        naive = by_single_policies(frame[own], years[own], rates, table(0.02), CURVE)
        assert values.loc[(segment, "second order", ""), "reserve"] == pytest.approx(naive.sum())
    found = derivation.findings("portfolio_values", "male")["policies_valued"]
    assert not found.passed and "belong to no segment" in found.message
    age = int(years["age"][frame["sex"] == "male"].iloc[0])
    for asset in ("portfolio_values", "cash_flows"):
        assert derivation.explain(asset, "male", age=age).uses and derivation.charts(asset, "male")


def test_what_is_assumed_or_left_out_is_a_finding():
    frame = policies(40)[0].query("product == 'whole-life'").drop(columns="issue_date")
    derivation = with_segments(frame.assign(tariff="A"), sexes=["male"])
    message = derivation.findings("portfolio_values", "male")["policies_valued"].message
    assert "taken as paid up" in message and "no table for their sex (female)" in message
    derivation = with_segments(frame.assign(tariff="A", product="annuity", premium=50))
    assert (
        "annuity_start"
        in derivation.findings("portfolio_values", "male")["policies_valued"].message
    )


def test_members_have_the_values_of_the_pension_basis():
    lives = [
        ("active", 55, "m"),
        ("disabled", 58, "m"),
        ("retired", 68, "m"),
        ("survivor", 70, "f"),
    ]
    frame = pd.DataFrame(lives, columns=["state", "age", "sex"]).assign(pension=1000)
    keys = tomllib.loads(PRI_2012) | {"sexes": ["male", "female"], "in_force": {"table": "soa:831"}}
    keys["impact"] = {"close": True, "stresses": {"once": {"relative": 0.5, "years": 1}}}
    keys["portfolio"] = {"file": frame, "date": DATE, "disability_pension": 0.5}
    derivation = derive(keys)
    men = derivation.frame("portfolio_values", "male").set_index(["basis", "segment"])["reserve"]
    assert men["second order"].to_dict() == pytest.approx(
        {
            "active": 9469.781 + 0.5 * 1053.144 + 0.6 * 3492.693,
            "disabled": 13928.515 + 0.6 * 5775.606,
            "retired": 13262.799 + 0.6 * 4141.049,
        },
        abs=0.002,
    )
    assert men["in force", "retired"] < men["stress", "retired"] < men["second order", "retired"]
    assert men["stress", "retired"] > 0.99 * men["second order", "retired"]
    assert not derivation.findings("portfolio_values", "male")["no_shortfall"].passed
    widows = derivation.frame("portfolio_values", "female").query("basis == 'second order'")
    annuity = value(Life(load_table("soa:3535"), 70), "annuity", interest=0.03, sum_insured=1000)
    assert widows["reserve"].item() == pytest.approx(annuity.present_value)


def simulated_study(frame, **sections):
    keys = tomllib.loads(PRI_2012) | {
        "periods": ["2007"],
        "portfolio": {"file": frame, "date": DATE},
    }
    keys |= {"population": {"table": "soa:1501"}, "generations": {"birth_years": [1940, 1990]}}
    keys["trend"] = {"method": "lee-carter", "years": 25, "ages": [50, 95], "base_year": 2012}
    return derive(keys | {"simulation": {"paths": 150, "seed": 1, "levels": [0.1, 0.9]}} | sections)


def test_the_quantiles_of_one_policy_are_those_of_the_same_model_point():
    frame = pd.DataFrame({"sex": "m", "age": [70], "product": "annuity", "sum_insured": 1000})
    impact = {
        "interest": 0.03,
        "model_points": [{"product": "annuity", "age": 70, "birth_year": 1954}],
    }
    derivation = simulated_study(frame, impact=impact)
    quantiles = derivation.frame("longevity_risk")["present_value"].tolist()
    assert derivation.frame("portfolio_risk")["reserve"].tolist() == pytest.approx(quantiles)
    assert derivation.explain("portfolio_risk", age=70).value == pytest.approx(quantiles[1])
    as_member = frame.drop(columns="product").assign(state="retired")
    portfolio = {"file": as_member, "date": DATE, "survivor_pension": 0}
    reserves = simulated_study(frame, portfolio=portfolio).frame("portfolio_risk")["reserve"]
    assert reserves.tolist() == pytest.approx(quantiles)


def test_on_a_path_the_reserve_is_that_on_the_path_s_tables():
    ratios = np.exp(np.random.default_rng(0).normal(0, 0.2, (2, len(BORN), 151)))
    rates, (frame, _) = table(0.008), policies(30)
    moved = GenerationTable(
        np.where(rates.q == 1, 1, np.minimum(rates.q * ratios[1, :, :112], 1)), 1920
    )
    settings = PortfolioSettings(date=DATE)
    groups = read_in_force(
        locate(frame.assign(premium=100), Path()), settings, PortfolioOptions()
    ).groups
    contracts, discounting = contracts_of(groups, False), Discounting.at(CURVE, 12)
    on_paths = policies_on_paths(contracts, contracts.lives.rates(rates), discounting, ratios, 1920)
    found = value_portfolio(
        frame.assign(premium=100), moved, date=DATE, interest=CURVE, payments=12
    )
    assert on_paths[1] == pytest.approx(
        found.values.query("basis == 'second order'")["reserve"].sum()
    )

    kinds = np.resize(["active", "disabled", "retired"], len(groups))
    members, keys = groups.assign(kind=kinds), {"incidence": 0.02, "married": 0.7, "spouse_age": -3}
    basis, on_path = (
        PensionBasis(
            retirement_age=65, **dict.fromkeys(MORTALITIES, own), **keys, method="none"
        ).rates()
        for own in (GenerationTable(rates.q, 1920), moved)
    )
    on_paths = members_on_paths(members, basis, (0.5, 0.6), CURVE, ratios, 1920)
    assert on_paths[1] == pytest.approx(
        valued_members(members, on_path, (0.5, 0.6), CURVE).reserves.sum()
    )
