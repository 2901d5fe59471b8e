"""A million policies in one call, against pyliferisk and actuarialmath.

Run it as ``python -m benchmarks.valuation``, with the peers installed.

Each tool gives the present value and the net premium of simulated term policies of mixed age, sex
and term, on the DAV 2008 T. Each gets the data in the form that suits it: we a data frame, the
peers lists. The peers' tables are built beforehand; our time includes all preparation and checks.
"""

import timeit
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.derivation.tables import load_table
from mortality_assets.methods.valuation import Life, value

POLICIES = 1_000_000
INTEREST = 0.0225
TARGET = 20
ROUNDS = 7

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


def ours(tables: Tables, policies: pd.DataFrame, sex: Any) -> Valuer:
    def run() -> Any:
        valuation = value(
            Life(tables, policies["age"], sex=sex),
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


def best_times(valuers: dict[str, Valuer]) -> dict[str, float]:
    """The tools take turns, so that a busy spell of the machine hits them all."""
    best = dict.fromkeys(valuers, float("inf"))
    for _ in range(ROUNDS):
        for name, valuer in valuers.items():
            best[name] = min(best[name], *timeit.repeat(valuer, number=1, repeat=2))
    return best


def main() -> int:
    tables = {sex: load_table("dav2008t", sex) for sex in ("male", "female")}
    policies = simulated_policies()
    valuers = {
        "pyliferisk": with_pyliferisk(tables, policies),
        "actuarialmath": with_actuarialmath(tables, policies[:1000]),
        "ours, sex as a category": ours(tables, policies, policies["sex"]),
        "ours, sex as numpy text": ours(tables, policies, np.array(policies["sex"], dtype=str)),
        "ours, sex as pandas text": ours(tables, policies, policies["sex"].astype("str")),
    }
    values = {name: np.array(valuer()) for name, valuer in valuers.items()}
    counts = {name: own.shape[1] for name, own in values.items()}
    each = {name: seconds / counts[name] for name, seconds in best_times(valuers).items()}
    fastest_peer = min(each["pyliferisk"], each["actuarialmath"])

    print(f"{'':24} {'policies':>9} {'ns each':>9} {'speed':>7}  difference from pyliferisk")
    for name, count in counts.items():
        difference = np.abs(values[name] / values["pyliferisk"][:, :count] - 1).max()
        speed = fastest_peer / each[name]
        print(f"{name:24} {count:9,} {each[name] * 1e9:9,.1f} {speed:7.3g}  {difference:.0e}")
    ratio = fastest_peer / each["ours, sex as a category"]
    print(f"{ratio:.1f} times as fast as the fastest peer; the target is {TARGET}.")
    return 0 if ratio >= TARGET else 1


if __name__ == "__main__":
    raise SystemExit(main())
