"""60 ages × 60 birth years should be calibrated at once: ``python -m benchmarks.calibration``."""

import timeit
from functools import partial

import numpy as np

from mortality_assets.methods.calibration import credibility, olbricht_miller, one_factor

#: Seconds within which an answer feels instant.
TARGET = 0.1


def main() -> None:
    rng = np.random.default_rng(0)
    born, age = (grid.ravel() for grid in np.meshgrid(range(1900, 1960), range(40, 100)))
    q = 1e-4 * np.exp(0.08 * age)
    truth = q * np.exp(0.01 * (age - 80)) * rng.normal(1, 0.08, 60)[born - 1900]
    shape = np.exp(-(((age - 60) / 20) ** 2))
    print(f"Simulated cells of 60 ages × 60 birth years. Target: at most {TARGET} s each.")
    for size in (500, 5_000, 500_000):
        lives = shape * size / (shape @ truth)
        cells = rng.poisson(lives * truth), lives, q
        credible = partial(credibility, age, *cells, birth_year=born)
        methods = {
            "one factor": partial(one_factor, *cells),
            "Olbricht-Miller, knot found": partial(olbricht_miller, age, *cells),
            "credibility, ρ = 0": credible,
            "credibility, ρ = 0.9": partial(credible, rho_age=0.9, rho_birth_year=0.9),
        }
        for name, method in methods.items():
            seconds = min(timeit.repeat(method, number=1, repeat=5))
            share = f"{seconds / TARGET:.3f} of the target"
            print(f"{size:>8,} deaths  {name:<28} {1000 * seconds:7.2f} ms  {share}")


if __name__ == "__main__":
    main()
