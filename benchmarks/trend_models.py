"""The projection models against statsmodels' GLM, and the simulation against numpy's exp.

Run it as ``python -m benchmarks.trend_models [FILE]``. The file has ``age``, ``year``, ``deaths``
and ``exposure``. Without one, simulated deaths of the same size as StMoMo's example serve. Each
figure is the least CPU time of several runs, and all run on one BLAS thread.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from threadpoolctl import threadpool_limits

from mortality_assets.methods.generations import generation_table
from mortality_assets.methods.trend import History, path_values, simulate_paths
from mortality_assets.methods.trend.cells import Cells
from mortality_assets.methods.trend.terms import Equations
from mortality_assets.methods.valuation import ModelPoint
from mortality_assets.model.tables import PeriodTable
from mortality_assets.study.trend import TrendMethod, fit_trend

LINEAR = ("cbd", "apc", "m6", "m7", "plat")


def seconds(task: Callable[[], object], runs: int = 7) -> float:
    times = []
    for _ in range(runs):
        start = time.process_time()
        task()
        times.append(time.process_time() - start)
    return min(times)


def simulated() -> History:
    rng, ages, years = np.random.default_rng(1), np.arange(55, 90), np.arange(1961, 2012)
    period = np.outer(1.5 - 0.03 * (ages - 55), np.cumsum(rng.normal(-0.015, 0.02, years.size)))
    cohort = np.cumsum(rng.normal(0, 0.015, 85))[years - ages[:, None] - 1872]
    exposure = np.outer(3e5 * np.exp(-0.06 * (ages - 55)), np.ones(years.size))
    deaths = rng.poisson(exposure * np.exp(-4.3 + 0.09 * (ages[:, None] - 55) + period + cohort))
    return History(ages, years, deaths=deaths, exposure=exposure)


def glm(history: History, name: str) -> Callable[[], float]:
    """The same model on a design of full rank, which is made before the clock starts."""
    cells = Cells(history.clipped(3))
    model = TrendMethod.named(name)(method=name)  # type: ignore[misc]
    equations = Equations(cells, model.terms(history.ages - history.ages.mean()))  # type: ignore[attr-defined]
    design = np.zeros((cells.size, equations.size))
    design[np.arange(cells.size), equations.places] = equations.loadings
    if len(equations.constraints):
        design = design @ np.linalg.svd(equations.constraints)[2][len(equations.constraints) :].T
    family, offset = sm.families.Poisson(), np.log(cells.exposure)
    return lambda: float(sm.GLM(cells.deaths, design, family, offset=offset).fit().deviance)


def fits(history: History) -> None:
    print("| model | ours, ms | GLM, ms | ratio | target |\n|---|--:|--:|--:|--:|")
    peers = {name: glm(history, name) for name in LINEAR}
    times = {name: seconds(peer, 3) for name, peer in peers.items()}
    for name in (*LINEAR, "renshaw-haberman"):
        ours, peer = seconds(partial(fit_trend, history, name), 15), times.get(name, times["apc"])
        if name in peers:
            assert abs(fit_trend(history, name).goodness.deviance - peers[name]()) < 1e-4
        target = 0.1 if name in peers else 1
        print(f"| {name} | {1000 * ours:.1f} | {1000 * peer:.0f} | {ours / peer:.3f} | {target} |")


def simulation(history: History) -> None:
    print(
        "\n| model | 10,000 paths, ms | exp, ms | ratio | 100,000 paths, MB |"
        "\n|---|--:|--:|--:|--:|"
    )
    year = int(history.last_year)
    points = [ModelPoint("annuity", age, birth_year=year + 1 - age) for age in range(56, 76)]
    base = PeriodTable(np.append(np.minimum(0.005 * 1.1 ** np.arange(66), 0.6), 1), 55)
    rates = np.random.default_rng(1).normal(-4, 1, 10_000 * sum(122 - p.age for p in points))
    for name, keys in {"lee-carter": {"fit": "poisson"}, "m7": {}}.items():
        fit = fit_trend(history, name, **keys)
        table = generation_table(base, fit.trend, year, range(year - 80, year - 50), cap=True)
        few, many = (
            partial(path_values, simulate_paths(fit, paths), table, points, interest=0.02)
            for paths in (10_000, 100_000)
        )
        ours, peer = seconds(few), seconds(partial(np.exp, rates))
        tracemalloc.start()
        many()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(
            f"| {name} | {1000 * ours:.0f} | {1000 * peer:.1f} | {ours / peer:.1f} | {peak:.0f} |"
        )
    print("\nThe targets are a ratio of 12, and 500 MB.")


def main() -> None:
    history = History.from_frame(pd.read_csv(sys.argv[1])) if sys.argv[1:] else simulated()
    history = history.between_ages(55, 89)
    fit_trend(history, "apc")  # loads every library that is to be limited
    with threadpool_limits(limits=1):
        fits(history)
        simulation(history)


if __name__ == "__main__":
    main()
