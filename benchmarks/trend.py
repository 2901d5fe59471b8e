"""The Poisson Lee-Carter fit against numpy's SVD, and a generation table of 200 cohorts.

Run it as ``python -m benchmarks.trend``.
"""

import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from mortality_assets.methods.generations import generation_table
from mortality_assets.methods.trend import History, damped_trend, lee_carter
from mortality_assets.model.tables import PeriodTable

PEER = Path(__file__).resolve().parents[2] / "shared/data/external/peers/lc_ewmale_input.csv"
TARGET = 50


def best_time(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=50))


def population() -> tuple[str, History]:
    """StMoMo's input where it is at hand, and otherwise simulated counts of the same shape."""
    if PEER.is_file():
        return "men in England and Wales", History.from_frame(pd.read_csv(PEER))
    ages, years = np.arange(101), np.arange(1961, 2012)
    log_mu = -9.5 + 0.09 * ages[:, None] - np.outer(0.03 - ages / 4000, years - 1986)
    exposure = np.tile(3e5 * np.exp(-((ages[:, None] / 80) ** 8)), years.size)
    deaths = np.random.default_rng(1).poisson(exposure * np.exp(log_mu))
    return "simulated counts", History(ages, years, deaths=deaths, exposure=exposure)


def main() -> int:
    name, history = population()
    matrix = np.log(history.deaths / history.exposure)
    svd = best_time(lambda: np.linalg.svd(matrix, full_matrices=False))
    poisson = best_time(lambda: lee_carter(history, fit="poisson"))
    print(f"Lee-Carter on {name}, {matrix.shape[0]} ages × {matrix.shape[1]} years")
    print(f"  numpy's SVD         {svd * 1e3:7.2f} ms")
    print(f"  Poisson likelihood  {poisson * 1e3:7.2f} ms")
    print(f"  ratio               {poisson / svd:7.1f}    (target: at most {TARGET})")

    fit = lee_carter(history, fit="poisson")
    base, trend = PeriodTable(fit.q_fitted), damped_trend(fit.trend, 0.01, 2011, (5, 10))
    one, many = (
        best_time(lambda n=n: generation_table(base, trend, 2011, range(1950, 1950 + n)))
        for n in (1, 200)
    )
    print("A generation table with a damped trend")
    print(f"  1 cohort            {one * 1e3:7.2f} ms")
    print(f"  200 cohorts         {many * 1e3:7.2f} ms")
    print(f"  ratio               {many / one:7.1f}    (a loop over cohorts would give 200)")
    return int(poisson / svd > TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
