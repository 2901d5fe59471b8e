"""A small study with invented, simulated data by year, for tests of the pipeline itself."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mortality_assets.stages import chain

EARLY, LATE = "2010-2011", "2011-2012"
FROM_MARGINS = ["margins", "first_order_table", "generation_table", "impact"]
FROM_EXPERIENCE = ["experience", "raw_rates", "graduated_rates", "second_order_table"]
STUDY = """\
name = "Small study"
risk = "death"
periods = { length = 2, from = 2010 }
final_age = 110
decimals = 6

[experience]
file = "insured*.csv"

[graduation]
method = "whittaker-henderson"
ages = [30, 80]
order = 3
smoothing = 5
reason = "Smooth enough."

[population]
file = "population.csv"

[splice]
insured_ages = [35, 75]

[tail]
method = "kannisto"
from_age = { male = 96, female = 97 }
support = [85, 95]

[margins]
fluctuation = { level = 0.95, lives = 200000, ages = [35, 65], sexes = "together" }
error = 0.25

[generations]
birth_years = [1970, 1972]
"""


def true_rates(sex, ages):
    force = 0.0003 + (3e-5 if sex == "male" else 2e-5) * np.exp(0.095 * ages)
    return 1 - np.exp(-force)


def insured(years):
    ages, frames = np.arange(25, 86), []
    for year in years:
        random = np.random.default_rng(year)
        for sex in ("male", "female"):
            deaths = random.binomial(200_000, 0.95 * true_rates(sex, ages))
            columns = {"year": year, "age": ages, "exposure": 200_000, "deaths": deaths}
            frames.append(pd.DataFrame({"sex": sex, **columns}))
    return pd.concat(frames, ignore_index=True)


def write_study(folder, years=range(2010, 2013)):
    """Three years of experience give the periods 2010-2011 and 2011-2012."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    insured(years).to_csv(folder / "insured.csv", index=False)
    ages = np.arange(0, 100)
    population = [
        pd.DataFrame({"sex": sex, "year": year, "age": ages, "q": true_rates(sex, ages).round(8)})
        for year in range(2010, 2022)
        for sex in ("male", "female")
    ]
    pd.concat(population).to_csv(folder / "population.csv", index=False)
    return folder


def study_of_men(folder, years=range(2010, 2013)):
    """Half the work, where the sexes are not the subject."""
    write_study(folder, years)
    (folder / "study.toml").write_text(f'sexes = ["male"]\n{STUDY}', encoding="utf-8")
    return folder


#: The smaller ones have the period LATE. A run takes as much longer as it has more partitions.
SIZES = {
    "whole": write_study,
    "one_period": lambda folder: write_study(folder, [2011, 2012]),
    "one_partition": lambda folder: study_of_men(folder, [2011, 2012]),
}
one_period = pytest.mark.parametrize("size", ["one_period"])
one_partition = pytest.mark.parametrize("size", ["one_partition"])


def add_deaths(folder, sex, year, age, deaths=40):
    frame = pd.read_csv(folder / "insured.csv")
    row = (frame["sex"] == sex) & (frame["year"] == year) & (frame["age"] == age)
    assert row.sum() == 1
    frame.loc[row, "deaths"] += deaths
    frame.to_csv(folder / "insured.csv", index=False)


def deliver_year(folder, year):
    insured([year]).to_csv(folder / f"insured_{year}.csv", index=False)


def each(assets, sexes=("male", "female"), periods=(EARLY, LATE)):
    return {(asset, sex, period) for asset in assets for sex in sexes for period in periods}


def change_asset(monkeypatch, name, change):
    declare = chain.declare

    def changed(settings):
        return [change(asset) if asset.name == name else asset for asset in declare(settings)]

    monkeypatch.setattr(chain, "declare", changed)


def make_costly(monkeypatch, name):
    change_asset(monkeypatch, name, lambda stage: replace(stage, costly=True))
