"""A million simulated policies, from Parquet to reserves and cash flows, against pyarrow's read.

python -m benchmarks.portfolio [POLICIES]
"""

import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from mortality_assets import SOLVENCY_II, GenerationTable, SpotRates, value_portfolio

DATE, ROUNDS = "2024-12-31", 7
CURVE = SpotRates({term: 0.015 + 0.0003 * term for term in range(1, 31)})


def policies(count: int) -> pa.Table:
    random, today = np.random.default_rng(1), np.datetime64(DATE)
    term = 5 * random.integers(2, 8, count)
    since = (random.random(count) * term * 365.25).astype(int)
    product = random.choice(4, count, p=(0.45, 0.3, 0.15, 0.1))
    age_at_issue = (random.uniform(20, 60, count) * 365.25).astype(int)
    names = pa.array(["term", "endowment", "whole-life", "annuity"])
    return pa.table(
        {
            "policy_id": np.arange(count),
            "sex": pa.array(["male", "female"]).take(random.integers(2, size=count)),
            "birth_date": today - since - age_at_issue,
            "issue_date": today - since,
            "product": names.take(product),
            "term": pa.array(term, mask=product > 1),
            "sum_insured": random.lognormal(11, 1, count).round(2),
        }
    )


def tables(level: float) -> dict[str, GenerationTable]:
    ages, born = np.arange(121), np.arange(1920, 2011)[:, None]
    q = level * 1.1 ** (ages - 60.0) * np.exp(-0.015 * (born + ages - 2020))
    shares = {"male": 1, "female": 0.6}
    return {s: GenerationTable(np.minimum(q * f, 0.9), 1920).closed() for s, f in shares.items()}


BASES = tables(0.008), tables(0.01), tables(0.011)


def valued(file: Any) -> Any:
    """Both orders, the table in force, and two stresses."""
    stresses = {name: SOLVENCY_II[name] for name in ("mortality", "catastrophe")}
    return value_portfolio(file, *BASES, date=DATE, interest=CURVE, stresses=stresses)


def medians(**work: Callable[[], Any]) -> dict[str, float]:
    times: dict[str, list[float]] = {name: [] for name in work}
    for _ in range(ROUNDS):
        for name, do in work.items():
            start = time.perf_counter()
            do()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(own) for name, own in times.items()}


def main(count: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "policies.parquet"
        pq.write_table(policies(count), path)
        subprocess.run([sys.executable, "-m", __spec__.name, "--memory", path], check=True)
        text = pq.read_table(path).to_pandas(
            types_mapper={pa.date32(): pd.ArrowDtype(pa.date32())}.get
        )
        category = text.astype({"sex": "category"})
        took = medians(
            read=lambda: pq.read_table(path),
            value=lambda: valued(path),
            text=lambda: valued(text),
            category=lambda: valued(category),
        )
    print(f"pyarrow's read {took['read']:.3f} s, reserves and cash flows {took['value']:.3f} s")
    print(f"ratio {took['value'] / took['read']:.1f} (target 15)")
    print(f"sex as text against a category {took['text'] / took['category']:.2f} (target 1.2)")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--memory"]:
        valued(sys.argv[2])
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        print(f"peak memory {peak / 1024:.0f} MB (target 600)")
    else:
        main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
