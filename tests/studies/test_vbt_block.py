"""Simulated lives that die as the 2015 VBT says have an A/E of 100 %, by every route."""

import numpy as np
import pandas as pd
import pytest
import scipy
from pytest import approx

from mortality_assets import compare_experience, derive, load_table

pytestmark = pytest.mark.slow

POLICIES, PERIOD, END = 300_000, "2015-2024", np.datetime64("2024-12-31")
#: The smoker-distinct tables, by age nearest and by age last birthday.
VBT = {
    "nearest": {"no": {"male": 3265, "female": 3266}, "yes": {"male": 3267, "female": 3268}},
    "last": {"no": {"male": 3269, "female": 3270}, "yes": {"male": 3271, "female": 3272}},
}


def after(day, years):
    return day + np.floor(365.25 * years).astype("timedelta64[D]")


@pytest.fixture(scope="module")
def block(tmp_path_factory):
    """Each policy year is drawn from q at the issue age nearest birthday, and 3 % lapse a year."""
    rng, folder = np.random.default_rng(2015), tmp_path_factory.mktemp("block")
    lives = pd.DataFrame(
        {
            "policy_id": np.arange(POLICIES),
            "sex": rng.choice(["male", "female"], POLICIES),
            "smoker": rng.choice(["no", "yes"], POLICIES),
            "sum_insured": rng.choice([50_000, 100_000, 250_000], POLICIES),
        }
    )
    issued = after(np.datetime64("2003-01-01"), rng.uniform(0, 22, POLICIES))
    exact_age, until_death = rng.uniform(54.5, 85.5, POLICIES), np.empty(POLICIES)
    for (smoker, sex), own in lives.groupby(["smoker", "sex"]).indices.items():
        table, years = load_table(f"soa:{VBT['nearest'][smoker][sex]}"), np.arange(23)
        q = table.rate(np.round(exact_age[own])[:, None] + years, duration=years)
        dies = rng.random(q.shape) < q
        until_death[own] = np.where(dies.any(axis=1), dies.argmax(axis=1), 99) + rng.random(
            len(own)
        )
    until_lapse = rng.exponential(1 / 0.03, POLICIES)
    left = after(issued, np.minimum(until_death, until_lapse))
    lives = lives.assign(
        birth_date=after(issued, -exact_age),
        issue_date=issued,
        exit_date=np.where(left <= END, left, np.datetime64("NaT")),
        exit_reason=np.where(left > END, "", np.where(until_death < until_lapse, "death", "lapse")),
    )
    lives.to_parquet(folder / "records.parquet")
    lives[lives["exit_reason"] == "death"].query("exit_date >= '2015-01-01'").to_parquet(
        folder / "claims.parquet"
    )
    (folder / "in_force").mkdir()
    for day in np.array([f"{year}-12-31" for year in range(2014, 2025)], "datetime64[D]"):
        in_force = lives[(issued <= day) & (left > day)].drop(columns=["exit_date", "exit_reason"])
        in_force.to_parquet(folder / "in_force" / f"{day}.parquet")
    return folder


def review(block, name, experience, table_basis):
    classes = "".join(
        f'[[in_force.classes]]\nwhen.smoker = "{smoker}"\n'
        f'table = {{ male = "soa:{own["male"]}", female = "soa:{own["female"]}" }}\n'
        for smoker, own in VBT[table_basis].items()
    )
    (block / name).mkdir(exist_ok=True)
    (block / name / "study.toml").write_text(
        f'risk = "death"\nperiods = ["{PERIOD}"]\n[experience]\n{experience}\n{classes}'
    )
    return derive(block / name)


def both_sexes(derivation):
    frames = [derivation.frame("actual_expected", sex) for sex in ("male", "female")]
    return pd.concat(frames).groupby(["by", "label"]).sum(numeric_only=True)


def assert_within_chance(rows):
    for end in ("", "_amount"):
        z = (rows[f"actual{end}"] - rows[f"expected{end}"]) / np.sqrt(rows[f"variance{end}"])
        assert abs(z["total", "all"]) < 3
        for by in ("policy_year", "age_band", "smoker"):
            assert z[by].abs().max() < 3.5
            assert scipy.stats.chi2.sf((z[by] ** 2).sum(), len(z[by])) > 0.001


SOURCES = {
    "records": 'file = "../records.parquet"',
    "snapshots": 'file = "../claims.parquet"\nsnapshots = "../in_force/*.parquet"',
}


@pytest.mark.parametrize("table_basis", VBT)
@pytest.mark.parametrize(
    ("source", "age_basis"),
    [("records", "exact"), ("records", "nearest"), ("records", "last"), ("snapshots", "exact")],
)
def test_the_block_and_its_aggregates_die_as_expected(block, source, age_basis, table_basis):
    counted = f'\nage_basis = "{age_basis}"'
    derivation = review(block, source, SOURCES[source] + counted, table_basis)
    rows = both_sexes(derivation)
    # So many deaths that half a year of age, some 5 %, would be more than ten standard deviations.
    assert rows["actual"]["total", "all"] > 40_000
    assert_within_chance(rows)
    assert derivation.findings("actual_expected", "male")["bases_agree"].passed

    cells = {sex: derivation.frame("experience_cells", sex) for sex in ("male", "female")}
    cells = pd.concat(cells, names=["sex"]).reset_index("sex")
    keys = ["sex", "smoker", "age", "year", "policy_year"]
    sums = ["exposure", "deaths", "exposure_amount", "deaths_amount", "exposure_amount_squared"]
    cells.groupby(keys, as_index=False)[sums].sum().to_parquet(block / "cells.parquet")
    again = both_sexes(review(block, "cells", 'file = "../cells.parquet"' + counted, table_basis))
    for column in ("actual", "expected", "expected_amount"):
        assert again[column].to_numpy() == approx(rows[column].to_numpy())


def test_the_block_tells_a_wrong_age_basis(block):
    records = pd.read_parquet(block / "records.parquet").query("sex == 'male' and smoker == 'yes'")
    table = load_table("soa:3271")
    right, wrong = (
        compare_experience(records, own, PERIOD).total
        for own in (table, table.with_basis(age_basis="nearest"))
    )
    assert right.low < 1 < right.high and wrong.high < 0.98


def test_the_command_agrees_with_the_study(block, mortality):
    classes = [
        f"--table-for=sex={sex},smoker={smoker}:soa:{number}"
        for smoker, own in VBT["last"].items()
        for sex, number in own.items()
    ]
    snapshots = "--snapshots", block / "in_force" / "*.parquet", "--period", PERIOD
    found = mortality("compare", block / "claims.parquet", *classes, *snapshots, "--json").json()
    total = both_sexes(review(block, "snapshots", SOURCES["snapshots"], "last")).loc["total", "all"]
    assert (found["actual"], found["expected"]) == approx((total["actual"], total["expected"]))
