"""Which method comes closest to a known truth, on seeded simulated portfolios.

Prints the table in docs/known-answers.md: ``python -m benchmarks.calibration_accuracy``.
"""

import argparse
from collections.abc import Callable
from functools import cache, partial

import numpy as np
import pandas as pd

from mortality_assets.errors import MethodError
from mortality_assets.methods.calibration import credibility, olbricht_miller, one_factor
from mortality_assets.methods.graduation import penalised_likelihood
from mortality_assets.model.arrays import Floats
from mortality_assets.sources.tables import read_table

AGES, YEARS = np.arange(60, 96), np.arange(2010, 2025)
AGE, YEAR = (grid.ravel() for grid in np.meshgrid(AGES, YEARS))
BORN = YEAR - AGE
DEATHS = (50, 200, 1000, 5000)

#: The truth as a share of the reference, in each cell.
TRUTHS = {
    "level": np.full(len(AGE), 0.8),
    "slope": 0.6 * np.exp(0.025 * np.maximum(AGE - 70, 0)),
    "waves": 0.8 * (1 + 0.15 * np.sin((AGE - 60) / 4)) * (1 + 0.1 * np.sin((BORN - 1915) / 3)),
}


@cache
def reference() -> Floats:
    return read_table("soa:34060", "male").rate(AGE)


def by_age(values: Floats) -> Floats:
    return np.bincount(AGE - AGES[0], values)


def raw(deaths: Floats, lives: Floats) -> Floats:
    return (by_age(deaths) / by_age(lives))[AGE - AGES[0]]


def graduated(deaths: Floats, lives: Floats) -> Floats:
    return penalised_likelihood(AGES, by_age(deaths), by_age(lives - deaths / 2)).q[AGE - AGES[0]]


def factor(deaths: Floats, lives: Floats) -> Floats:
    return one_factor(deaths, lives, reference()) * reference()


def broken_line(deaths: Floats, lives: Floats) -> Floats:
    return olbricht_miller(AGE, deaths, lives, reference()).factors(AGE) * reference()


def credible(rho: float, with_birth_years: bool, deaths: Floats, lives: Floats) -> Floats:
    born = BORN if with_birth_years else None
    fit = credibility(
        AGE, deaths, lives, reference(), birth_year=born, rho_age=rho, rho_birth_year=rho
    )
    return fit.factors(AGE, born) * reference()


METHODS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "raw rates": raw,
    "free graduation": graduated,
    "one factor": factor,
    "Olbricht-Miller": broken_line,
    "credibility, ρ = 0": partial(credible, 0.0, True),
    "credibility, ρ = 0.9": partial(credible, 0.9, True),
    "the same, by age alone": partial(credible, 0.9, False),
}


def errors(truth: str, deaths: int, runs: int) -> dict[str, float]:
    """Each method's root mean square of q̂/q − 1, with cells weighted by their expected deaths."""
    rng = np.random.default_rng([list(TRUTHS).index(truth), deaths])
    q = TRUTHS[truth] * reference()
    shape = np.exp(-(((AGE - 67) / 15) ** 2))
    mean_lives = shape * deaths / (shape @ q)
    squares: dict[str, list[float]] = {name: [] for name in METHODS}
    for _ in range(runs):
        lives = rng.poisson(mean_lives)
        # Every age needs some exposure, or it would have no raw rate to compare.
        lives[: len(AGES)] += by_age(lives) == 0
        died = rng.binomial(lives, q)
        for name, method in METHODS.items():
            try:
                estimate = method(died.astype(float), lives.astype(float))
            except MethodError as error:
                raise SystemExit(f"{name}, {truth}, {deaths} deaths: {error}") from None
            squares[name].append(np.average((estimate / q - 1) ** 2, weights=mean_lives * q))
    return {name: float(np.sqrt(np.mean(values))) for name, values in squares.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="portfolios for each row")
    runs = parser.parse_args().runs
    print(f"| truth | deaths | {' | '.join(METHODS)} |\n|---|{'--:|' * (len(METHODS) + 1)}")
    for truth in TRUTHS:
        for deaths in DEATHS:
            row = (100 * pd.Series(errors(truth, deaths, runs))).round(1)
            cells = [f"**{value}**" if value == row.min() else str(value) for value in row]
            print(f"| {truth} | {deaths:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
