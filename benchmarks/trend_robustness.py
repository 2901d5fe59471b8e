"""Every projection model on a real population: which fits fail, and how often the bands hold.

Run it as ``python -m benchmarks.trend_robustness DEATHS EXPOSURES [LAST_YEAR]``, with two files of
the Human Mortality Database by single ages and years.
"""

import sys
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from mortality_assets.errors import MortalityError
from mortality_assets.methods.trend import History, backtest, by_horizon
from mortality_assets.study.trend import fit_trend

MODELS = {
    "lee-carter": {"fit": "poisson"},
    **{
        name: {}
        for name in ("cbd", "apc", "m6", "m7", "plat", "renshaw-haberman", "li-lee", "apci")
    },
}
#: The limit of the check ``trend_identified``.
COHORT_DRIFT = 0.02


def histories(deaths: str, exposures: str, last_year: int) -> dict[str, History]:
    d, e = (
        pd.read_csv(file, sep=r"\s+", skiprows=2, na_values=".") for file in (deaths, exposures)
    )
    cells = pd.DataFrame({"year": d["Year"], "age": d["Age"].str.rstrip("+").astype(int)})
    men, women, both = (
        History.from_frame(cells.assign(deaths=d[sex], exposure=e[sex]).query("age <= 100")).window(
            last=last_year
        )
        for sex in ("Male", "Female", "Total")
    )
    return {"men": replace(men, pooled=both), "women": replace(women, pooled=both)}


def failures(sexes: dict[str, History]) -> None:
    windows = list(product(sexes, (10, 20, 30, 50), ((55, 89), (20, 100), (60, 100))))
    print(
        f"| model | refused, of {len(windows)} | with the finding trend_identified |\n|---|---|---|"
    )
    for name, keys in MODELS.items():
        refused, flagged = [], []
        for sex, years, ages in windows:
            place = f"{sex} {ages[0]}–{ages[1]}, {years} years"
            try:
                fit = fit_trend(sexes[sex], name, years=years, ages=ages, **keys)
            except MortalityError:
                refused.append(place)
                continue
            assert np.isfinite(fit.goodness.deviance)
            flagged += [place] * int(abs(fit.figures.get("cohort_drift", 0)) > COHORT_DRIFT)
        print(f"| {name} | {'; '.join(refused) or 'none'} | {'; '.join(flagged) or 'none'} |")


def coverage(sexes: dict[str, History]) -> None:
    print("\nAt ages 55–89, from ten origins two years apart, each with a window of 30 years:\n")
    print(
        "| model | sex | error | inside the 95 % band | after 1 year | 5 | 10 |"
        "\n|---|---|--:|--:|--:|--:|--:|"
    )
    for (name, keys), (sex, history) in product(MODELS.items(), sexes.items()):
        model, tests = partial(fit_trend, method=name, years=30, ages=(55, 89), **keys), []
        for last in history.last_year - np.arange(0, 20, 2):
            try:
                tests.append(
                    backtest(history.window(last=last), model, last - 10, jump_off="observed")
                )
            except MortalityError as error:
                print(f"{name}, {sex}, up to {last - 10}: {error}", file=sys.stderr)
        rows = by_horizon(tests).set_index("horizon")
        shares = " | ".join(
            f"{share:.0%}" for share in (rows["inside"].mean(), *rows["inside"][[1, 5, 10]])
        )
        print(f"| {name} | {sex} | {rows['error'].mean():.1%} | {shares} |")


def main() -> None:
    sexes = histories(sys.argv[1], sys.argv[2], int(sys.argv[3]) if sys.argv[3:] else 2019)
    failures(sexes)
    coverage(sexes)


if __name__ == "__main__":
    main()
