"""A million policies in one call, against pyliferisk and actuarialmath.

    pip install pyliferisk actuarialmath ipython
    python -m benchmarks.valuation

Each tool gives the present value and the net premium of simulated term policies of mixed age, sex
and term, on the DAV 2008 T. Each gets the data in the form that suits it: we a data frame, the
peers lists. The peers' tables are built beforehand; our time includes all preparation and checks.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.derivation.tables import load_table
from mortality_assets.methods.valuation import Life, value

POLICIES = 1_000_000
INTEREST = 0.0225
TARGET = 20

Tables = dict[str, Any]
Valuer = Callable[[], Any]


def simulated_policies() -> pd.DataFrame:
    random = np.random.default_rng(8)
    return pd.DataFrame(
        {
            "sex": pd.Categorical(random.choice(["male", "female"], POLICIES)),
            "age": random.integers(18, 71, POLICIES),
            "term": random.integers(1, 41, POLICIES),
            "sum_insured": random.integers(10, 500, POLICIES) * 1000.0,
        }
    )


def ours(tables: Tables, policies: pd.DataFrame) -> Valuer:
    def run() -> Any:
        valuation = value(
            Life(tables, policies["age"], sex=policies["sex"]),
            "term",
            term=policies["term"],
            sum_insured=policies["sum_insured"],
            interest=INTEREST,
        )
        return valuation.present_value, valuation.net_premium

    return run


def with_pyliferisk(tables: Tables, policies: pd.DataFrame) -> Valuer:
    from pyliferisk import Actuarial, Axn, aaxn

    own = {
        sex: Actuarial(nt=[0, *(1000 * table.q).tolist()], i=INTEREST)
        for sex, table in tables.items()
    }
    rows = list(policies.itertuples(index=False, name=None))

    def run() -> Any:
        present_values, premiums = [], []
        for sex, age, term, sum_insured in rows:
            table = own[sex]
            present_value = sum_insured * Axn(table, age, term)
            present_values.append(present_value)
            premiums.append(present_value / aaxn(table, age, term))
        return present_values, premiums

    return run


def with_actuarialmath(tables: Tables, policies: pd.DataFrame) -> Valuer:
    from actuarialmath import LifeTable

    own = {
        sex: LifeTable().set_interest(i=INTEREST).set_table(q=dict(enumerate(table.q.tolist())))
        for sex, table in tables.items()
    }
    rows = list(policies.itertuples(index=False, name=None))

    def run() -> Any:
        present_values, premiums = [], []
        for sex, age, term, sum_insured in rows:
            present_value = sum_insured * own[sex].term_insurance(age, t=term)
            present_values.append(present_value)
            premiums.append(present_value / own[sex].temporary_annuity(age, t=term))
        return present_values, premiums

    return run


def seconds_each(valuer: Valuer, policies: int, repeats: int) -> float:
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        valuer()
        best = min(best, time.perf_counter() - start)
    return best / policies


def main() -> None:
    tables = {sex: load_table("dav2008t", sex) for sex in ("male", "female")}
    policies = simulated_policies()
    expected = np.array(ours(tables, policies)())

    fastest = float("inf")
    for name, peer, count in (
        ("pyliferisk", with_pyliferisk, POLICIES),
        ("actuarialmath", with_actuarialmath, 1000),
    ):
        valuer = peer(tables, policies[:count])
        difference = np.abs(np.array(valuer()) / expected[:, :count] - 1).max()
        seconds = seconds_each(valuer, count, repeats=5)
        fastest = min(fastest, seconds)
        print(
            f"{name:28} {seconds * 1e9:10,.1f} ns a policy, on {count:,}; "
            f"largest relative difference {difference:.0e}"
        )

    for name, frame in (
        ("ours, sex as a category", policies),
        ("ours, sex as text", policies.astype({"sex": "str"})),
    ):
        seconds = seconds_each(ours(tables, frame), POLICIES, repeats=25)
        ratio = fastest / seconds
        print(
            f"{name:28} {seconds * 1e9:10,.1f} ns a policy: {ratio:.1f} times the fastest peer "
            f"(target {TARGET}: {'met' if ratio >= TARGET else 'missed'})"
        )


if __name__ == "__main__":
    main()
