"""Simulates this study's annuitants. No real person or insurer is behind them.

python simulate.py > simulated_annuitants.csv              the bundled file, again
python simulate.py 2007 > simulated_annuitants_2007.csv    one more year, to try a refresh
"""

import sys
from collections.abc import Iterable
from functools import cache

import numpy as np
import pandas as pd
from pymort import MortXML

SEED = 1501
YEARS = range(2000, 2007)
AGES = np.arange(50, 100)
POPULATION = {"male": 1501, "female": 1502}
#: The lives aged 65 in each year.
LIVES_AT_65 = {"male": 60_000, "female": 50_000}


@cache
def population_rates(sex: str) -> pd.DataFrame:
    """The US Social Security Administration's rates, by age and year."""
    return MortXML.from_id(POPULATION[sex]).Tables[0].Values["vals"].unstack()


def true_rates(sex: str, year: int) -> np.ndarray:
    """Annuitants die 25 % less than the population at 73, and nearly as much at 50 and 99."""
    selection = 1 - 0.25 * np.exp(-(((AGES - 73) / 13) ** 2))
    return selection * population_rates(sex).loc[AGES, year].to_numpy()


def lives(sex: str, year: int) -> np.ndarray:
    """Most buy their annuity around 60, and the rest of the stock follows the survivors."""
    bought = 1 / (1 + np.exp(-(AGES - 58) / 4))
    stock = bought * np.cumprod(np.r_[1, 1 - true_rates(sex, year)[:-1]])
    return np.rint(LIVES_AT_65[sex] * stock / stock[AGES == 65]).astype(int)


def simulate(years: Iterable[int] = YEARS, seed: int = SEED) -> pd.DataFrame:
    """Binomial deaths. Each sex and year has its own stream, so a year never changes another."""
    frames = []
    for sex, table in POPULATION.items():
        for year in years:
            exposure = lives(sex, year)
            random = np.random.default_rng([seed, table, year])
            deaths = random.binomial(exposure, true_rates(sex, year))
            columns = {"year": year, "age": AGES, "exposure": exposure, "deaths": deaths}
            frames.append(pd.DataFrame({"sex": sex, **columns}))
    return pd.concat(frames, ignore_index=True)


if __name__ == "__main__":
    chosen = [int(year) for year in sys.argv[1:]] or YEARS
    if not set(chosen) <= set(population_rates("male").columns):
        sys.exit("The population's rates cover 1900 to 2007. Give years among those.")
    simulate(chosen).to_csv(sys.stdout, index=False, lineterminator="\n")
