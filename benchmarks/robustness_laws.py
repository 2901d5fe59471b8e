"""Fits every law to every year and sex of West Germany (HMD) and the United States (SOA 1501/2).

Run it as ``python -m benchmarks.robustness_laws [N]``, to take every N-th curve. A fit must
converge to a valid curve or fail with our own message. Anything else is a silent failure: another
exception, a rate outside (0, 1], a parameter that a small step improves, or a worse fit than that
of a law which it contains.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from mortality_assets.errors import MortalityError
from mortality_assets.files import locate
from mortality_assets.methods.graduation import LawFit, fit_law, law_named
from mortality_assets.model.arrays import Floats
from mortality_assets.sources.population import read_population
from mortality_assets.sources.tables import read_table

HMD = Path(__file__).resolve().parents[2] / "shared/data/external/formats"
ADULT, WHOLE_LIFE = (30, 95), (0, 95)
#: Label: the law, its terms, its ages, and the law that it contains.
FITS = {
    "de-moivre": ("de-moivre", {}, ADULT, None),
    "gompertz": ("gompertz", {}, ADULT, None),
    "makeham": ("makeham", {}, ADULT, "gompertz"),
    "weibull": ("weibull", {}, ADULT, None),
    "perks": ("perks", {}, ADULT, "makeham"),
    "gm(1,3)": ("gm", {"r": 1, "s": 3}, ADULT, "makeham"),
    "gm(2,2)": ("gm", {"r": 2, "s": 2}, ADULT, "makeham"),
    "gm(0,5)": ("gm", {"r": 0, "s": 5}, ADULT, "gompertz"),
    "heligman-pollard": ("heligman-pollard", {}, WHOLE_LIFE, None),
    "beard": ("beard", {}, ADULT, "gompertz"),
    "siler": ("siler", {}, WHOLE_LIFE, None),
    "thiele": ("thiele", {}, WHOLE_LIFE, None),
    "kostaki": ("kostaki", {}, WHOLE_LIFE, "heligman-pollard"),
}
OUTCOMES = ("converged", "refused", "silent")


def curves() -> Iterator[tuple[str, pd.DataFrame, tuple[str, ...]]]:
    """A name, the rates, and the criteria that they allow. The US tables have no exposure."""
    files = [str(HMD / f"hmd_DEUTW.{kind}_1x1.txt") for kind in ("Deaths", "Exposures")]
    if HMD.is_dir():
        germany = read_population(locate(files)).query("sex != 'all' and q > 0")
        for (sex, year), rows in germany.groupby(["sex", "year"]):
            rows = rows.assign(lives=rows["deaths"] / rows["q"])
            yield f"West Germany {sex} {year}", rows, ("likelihood", "binomial", "equal")
    else:
        print("The HMD files are absent, so only the US rates are fitted.")
    for sex, table in (("male", "soa:1501"), ("female", "soa:1502")):
        rates = read_table(table, sex).to_frame()
        for year, rows in rates.groupby(rates["birth_year"] + rates["age"]):
            yield f"US {sex} {year}", rows.sort_values("age"), ("relative", "equal")


def loss(criterion: str, rows: pd.DataFrame, q: Floats) -> float:
    raw = rows["q"].to_numpy()
    if criterion == "likelihood":
        terms = raw * np.log(raw / q) + (1 - raw) * np.log((1 - raw) / (1 - q))
        return float(rows["lives"] @ terms)
    if criterion == "binomial":
        return float(rows["lives"] @ ((raw - q) ** 2 / (raw * (1 - raw))))
    return float(np.sum(((raw - q) / (raw if criterion == "relative" else 1)) ** 2))


def fault(fit: LawFit, law: str, criterion: str, rows: pd.DataFrame, to_beat: float) -> str:
    if not np.all((fit.q > 0) & (fit.q <= 1)):
        return "a rate is no probability"
    found = loss(criterion, rows, fit.q)
    if found > to_beat * (1 + 1e-6):
        return "a law that it contains fits better"
    for name in fit.parameters.keys() - set(fit.at_limit):
        for factor in (0.9999, 1.0001):
            moved = law_named(law, {**fit.parameters, name: fit.parameters[name] * factor})
            if loss(criterion, rows, moved.rates(fit.ages)) < found * (1 - 1e-6):
                return f"a step in {name} fits better"
    return ""


def outcomes(rates: pd.DataFrame, criterion: str) -> Iterator[tuple[str, str, str]]:
    """For each law its label, the outcome and the cause."""
    how = {} if criterion == "likelihood" else {"fit": "least-squares", "weights": criterion}
    losses: dict[str | None, float] = {}
    for label, (law, terms, ages, contained) in FITS.items():
        rows = rates[rates["age"].between(*ages)]
        try:
            fit = fit_law(law, rows["age"], rows["q"], rows.get("lives"), **how, **terms)
        except MortalityError as error:
            yield label, "refused", str(error)
        except Exception as error:
            yield label, "silent", repr(error)
        else:
            losses[label] = loss(criterion, rows, fit.q)
            cause = fault(fit, law, criterion, rows, losses.get(contained, np.inf))
            yield label, "silent" if cause else "converged", cause


def main(step: int = 1) -> int:
    counts: Counter[tuple[str, str]] = Counter()
    names = []
    for name, rates, criteria in islice(curves(), 0, None, step):
        names.append(name)
        for criterion in criteria:
            for label, outcome, cause in outcomes(rates, criterion):
                counts[label, outcome] += 1
                if cause:
                    print(f"{outcome}: {name}, {label}, {criterion}: {cause}", flush=True)
    print(f"\n{len(names)} curves\n{'law':<18}" + "".join(f"{name:>11}" for name in OUTCOMES))
    for label in FITS:
        print(f"{label:<18}" + "".join(f"{counts[label, outcome]:>11}" for outcome in OUTCOMES))
    return int(any(counts[label, "silent"] for label in FITS))


if __name__ == "__main__":
    raise SystemExit(main(*map(int, sys.argv[1:])))
