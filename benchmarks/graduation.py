"""The fit in two dimensions, with its search for λ and its standard errors, against dense solves.

Run it as ``python -m benchmarks.graduation``.
"""

import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from mortality_assets.methods.graduation import GraduatedSurface, penalised_surface

PEERS = Path(__file__).resolve().parents[2] / "shared/data/external/peers"
TARGET = 3


def best_time(work: Callable[[], object], repeat: int) -> float:
    return min(timeit.repeat(work, number=1, repeat=repeat))


def simulated(ages: range, years: range, lives: float) -> pd.DataFrame:
    cells = pd.MultiIndex.from_product([ages, years], names=["age", "year"]).to_frame(index=False)
    x, t = cells["age"], cells["year"] - years[0]
    force = (4e-4 + 0.01 * np.exp(-x) + 3e-5 * 1.1**x) * np.exp(-0.01 * t + 0.1 * np.sin(t / 4))
    exposure = lives * np.exp(-((x / 85) ** 8))
    deaths = np.random.default_rng(1).poisson(exposure * force)
    return cells.assign(deaths=deaths, exposure=exposure)


def peer_or(name: str, stand_in: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """A peer's input where it is at hand, and otherwise simulated counts of the same shape."""
    if not (PEERS / name).is_file():
        return "simulated counts", stand_in
    return name, pd.read_csv(PEERS / name).rename(columns={"duration": "year"})


def fit(cells: pd.DataFrame) -> GraduatedSurface:
    return penalised_surface(cells["age"], cells["year"], cells["deaths"], cells["exposure"])


def dense_solve_time(surface: GraduatedSurface) -> float:
    """One solve of the fit's own system (W + P)θ = Wz, not counting the time to build it."""
    identities = [np.eye(count) for count in surface.q.shape]
    by_age, by_year = (np.diff(identity, 2, axis=0) for identity in identities)
    system = np.kron(surface.smoothing[0] * by_age.T @ by_age, identities[1])
    system += np.kron(identities[0], surface.smoothing[1] * by_year.T @ by_year)
    expected = (surface.exposure * np.exp(surface.log_mu)).ravel()
    system[np.diag_indices_from(system)] += expected
    right = expected * (surface.log_mu.ravel() - 1) + surface.deaths.ravel()
    return best_time(lambda: np.linalg.solve(system, right), 2)


def report(name: str, cells: pd.DataFrame, note: str) -> float:
    surface = fit(cells)
    whole, dense = best_time(lambda: fit(cells), 3), dense_solve_time(surface)
    print(f"{name}: {len(surface.ages)} ages × {len(surface.years)} years")
    print(f"  the whole fit    {whole:8.3f} s")
    print(f"  one dense solve  {dense:8.3f} s")
    print(f"  ratio            {whole / dense:8.2f}    ({note})")
    return whole / dense


def main() -> int:
    small = peer_or("wh2d_input.csv", simulated(range(70, 100), range(15), 1e3))
    report(*small, "no target")
    ages, years = range(101), range(1961, 2012)
    large = [
        peer_or("lc_ewmale_input.csv", simulated(ages, years, 3e5)),
        ("simulated thin portfolio", simulated(ages, years, 300)),
    ]
    return int(max(report(*case, f"target: at most {TARGET}") for case in large) > TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
