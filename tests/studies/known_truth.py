"""Simulated portfolios with a known truth, derived under settings that are drawn at random.

Every setting is valid, and what it states about the data is true. Many are poor choices. The table
must then be near the truth, or the run must refuse it, or a finding must name what is wrong.
"""

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_assets import MortalityError, derive

AGES = np.arange(0, 121)
YEARS = range(2015, 2023)
COHORT = 1965
#: Where the year of q_x starts, for each way of counting age.
STARTS = {"exact": 0.0, "nearest": 0.0, "last": 0.5, "next": -0.5}

#: The checks that name a wrong level where there are data, and a wrong end of the table.
ON_THE_LEVEL = {"table_fits_experience", "table_fits_other_ages"}
ON_THE_END = {
    *ON_THE_LEVEL,
    *("join_step", "reaches_final_age", "rising_rates", "tail_plausible", "tail_support"),
}


@dataclass(frozen=True)
class Truth:
    """A logistic force that falls by ``trend`` a year. The insured have a share of it."""

    slope: float
    trend: float
    share_at_40: float
    share_at_100: float

    def rates(self, ages, year, insured=True):
        middle = np.asarray(ages) + 0.5
        senescent = 0.012 * np.exp(self.slope * (middle - 65))
        force = (0.0003 + senescent / (1 + senescent)) * np.exp(-self.trend * (year - 2020))
        share = np.interp(middle, [40, 100], [self.share_at_40, self.share_at_100])
        return 1 - np.exp(-force * (share if insured else 1))


@dataclass(frozen=True)
class Study:
    truth: Truth
    settings: dict
    experience: pd.DataFrame
    population: pd.DataFrame
    reference: pd.DataFrame

    def write(self, folder):
        folder.mkdir(parents=True)
        for name in ("experience", "population", "reference"):
            getattr(self, name).to_csv(folder / f"{name}.csv", index=False)
        lines = [f"{key} = {_toml(value)}" for key, value in self.settings.items()]
        (folder / "study.toml").write_text("\n".join(lines), encoding="utf-8")
        return folder


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value)


def _pick(random, *choices):
    return choices[random.integers(len(choices))]


def _experience(random, truth, risk, section):
    """Deaths by age and year. The portfolio may grow, and 2020 may be a pandemic year."""
    first, last, centre = (20, 85, 48) if risk == "death" else (55, 100, 72)
    ages = np.arange(first, last + 1)
    start = STARTS[section.get("age_basis", "exact")]
    growth, deaths_in_all = _pick(random, 0, 0, 0.1, 0.3), _pick(random, 500, 5_000, 50_000)
    lives = np.outer(np.exp(growth * np.arange(len(YEARS))), np.exp(-(((ages - centre) / 20) ** 2)))
    q = np.array([truth.rates(ages + start, year) for year in YEARS])
    lives = np.ceil(lives * deaths_in_all / (lives * q).sum()).astype(int)
    if "year_weights" in section:
        q[YEARS.index(2020)] *= 1.25
    deaths = random.binomial(lives, q)
    exposure = lives - deaths / 2 if section["exposure"] == "central" else lives
    cells = pd.MultiIndex.from_product([YEARS, ages], names=["year", "age"]).to_frame(index=False)
    return cells.assign(sex="male", exposure=exposure.ravel(), deaths=deaths.ravel())


def _population(random, truth):
    ages, frames = np.arange(0, 101), []
    for year in range(1995, YEARS[-1] + 1):
        lives = np.ceil(500_000 * np.cumprod(1 - truth.rates(ages, 2020, False))).astype(int)
        q = random.binomial(lives, truth.rates(ages, year, False)) / lives
        frames.append(pd.DataFrame({"year": year, "age": ages, "q": q, "population": lives}))
    return pd.concat(frames).assign(sex="male")


def _graduation(random, first, last):
    ages = [first + _pick(random, 0, 5, 10), last - _pick(random, 0, 5, 15)]
    order, smoothing = _pick(random, 1, 2, 3, 4), _pick(random, 0.01, 0.5, 20, 1000)
    return {"ages": ages} | _pick(
        random,
        {"method": "whittaker-henderson", "order": order, "smoothing": smoothing},
        {"method": "whittaker-henderson"},
        {"method": "penalised-likelihood"},
        {"method": "penalised-likelihood", "by": "year", "at": _pick(random, "pooled", "last")},
        {"method": "moving-average", "weights": _pick(random, "plain", "spencer")},
        {"method": "spline"},
        {"method": _pick(random, "gompertz", "makeham", "perks", "gm", "weibull", "de-moivre")},
        {"method": "makeham", "weights": _pick(random, "equal", "binomial", "relative")},
    )


def _calibration(random):
    return {"table": "reference.csv"} | _pick(
        random,
        {"method": "factor"},
        {"method": "olbricht-miller"},
        {"method": "credibility", "rho_age": _pick(random, 0, 0.9), "tau_birth_year": 0},
    )


def _tail(random):
    models = "kannisto", "logistic", "gompertz", "quadratic-gompertz", "destatis", "quadratic"
    return {"method": _pick(random, *models, "kannisto", "cap")}


def _curves(random, first, last):
    """The sections that give the second-order table."""
    if random.random() < 0.25:
        return {"calibration": _calibration(random)}
    sections = {"graduation": _graduation(random, first, last), "tail": _tail(random)}
    if random.random() < 0.65:
        smooth = {"method": "whittaker-henderson", "ages": [1, 100], "smoothing": 0.001}
        years = _pick(random, {}, {}, {"years": [2005, 2009]}, {"years": [2020, 2022]})
        sections["population"] = {"file": "population.csv", "graduation": smooth, **years}
        low, high = sections["graduation"]["ages"]
        joins = [low + 7, high - _pick(random, 7, 15)]
        sections["splice"] = {"insured_ages": _pick(random, "closest", "closest", joins)}
    return sections


def simulate(seed):
    random = np.random.default_rng(seed)
    shares = _pick(random, (1, 1), (0.6, 1), (0.7, 0.7), (0.9, 0.9), (1.3, 1.1))
    truth = Truth(random.uniform(0.095, 0.115), _pick(random, 0.0, 0.01, 0.025), *shares)
    risk = _pick(random, "death", "survival")
    section = {"file": "experience.csv", "exposure": _pick(random, "initial", "central")}
    section |= _pick(random, {}, {}, {"age_basis": _pick(random, "nearest", "last", "next")})
    left_out = _pick(random, [2020], [2020, 2021, 2022])
    section |= _pick(random, {}, {"year_weights": dict.fromkeys(left_out, 0)})
    experience = _experience(random, truth, risk, section)
    curves = _curves(random, int(experience["age"].min()), int(experience["age"].max()))
    trend = {"method": "given", "factor": truth.trend}
    if "population" in curves and random.random() < 0.5:
        model = _pick(random, "log-linear", "stepwise", "lee-carter")
        trend = {"method": model, "years": 20, "ages": [40, 95], "smoothing": 20}
    settings = {
        "risk": risk,
        "periods": [f"{YEARS[0]}-{YEARS[-1]}"],
        **_pick(random, {}, {"decimals": 6}, {"decimals": 6}, {"decimals": 3}),
        **_pick(random, {}, {}, {}, {"final_age": _pick(random, 90, 100, 110)}),
        "experience": section,
        **curves,
        "trend": trend | ({"in_first_order": False} if risk == "death" else {}),
        "margins": {"error": 0.15},
        "generations": {"birth_years": [COHORT, COHORT]},
    }
    other = Truth(truth.slope + _pick(random, 0, 0, 0.015, -0.015), 0, 1.2, 1.2)
    reference = pd.DataFrame({"age": AGES, "q": other.rates(AGES, 2020)})
    return Study(truth, settings, experience, _population(random, truth), reference)


@dataclass(frozen=True)
class Outcome:
    """``misses`` says in words how the table is off, with the checks that would explain each."""

    refusal: str | None
    misses: dict
    failed: set

    @property
    def unexplained(self):
        return [miss for miss, checks in self.misses.items() if not checks & self.failed]


def _annuity(q):
    """Due, at 1 %. Whoever outlives an open table gets no more."""
    return float((np.cumprod([1, *(1 - q[:-1])]) * 1.01 ** -np.arange(len(q))).sum())


def _misses(study, rates, start):
    """The cohort's level in each decade of age that has 100 deaths, and its annuity from 65."""
    true = pd.Series(study.truth.rates(AGES + start, COHORT + AGES), AGES)
    weights = study.settings["experience"].get("year_weights", {})
    cells = study.experience[~study.experience["year"].isin(weights)].groupby("age").sum()
    misses = {}
    for decade, band in cells[cells.index.isin(rates.index[rates < 1])].groupby(
        lambda age: age // 10 * 10
    ):
        deaths, exposure = band["deaths"].sum(), band["exposure"]
        ratio = (exposure * rates[band.index]).sum() / (exposure * true[band.index]).sum()
        if deaths >= 100 and abs(np.log(max(ratio, 1e-9))) > 0.10 + 4 / np.sqrt(deaths):
            misses[f"ages {decade}-{decade + 9} have {ratio:.0%} of the truth"] = ON_THE_LEVEL
    if study.settings["risk"] == "survival" and 65 in rates.index:
        ratio = _annuity(rates.loc[65:].to_numpy()) / _annuity(true.loc[65:].to_numpy())
        if abs(ratio - 1) > 0.03 + 1.2 / np.sqrt(cells["deaths"].sum()):
            misses[f"the annuity is {ratio:.1%} of the truth"] = ON_THE_END
    return misses


def judge(study, folder):
    try:
        derivation = derive(study.write(folder))
        (period,) = derivation.graph.periods
        findings = [
            finding
            for node in derivation.graph.nodes(period)
            for finding in derivation.findings(node.asset).values()
        ]
    except MortalityError as error:
        return Outcome(str(error), {}, set())
    table = derivation.result("generation_table")
    rates = table.frame.set_index("age")["q_second_order"]
    failed = {finding.check for finding in findings if not finding.passed}
    return Outcome(None, _misses(study, rates, table.basis.age_start or 0), failed)
