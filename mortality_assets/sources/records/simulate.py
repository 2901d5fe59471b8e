"""A simulated portfolio of life policies, of any size, from a known truth."""

import os
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.files import writing
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.partition import Period

#: The force of mortality is A + B·exp(b·age), with a B for each sex.
MAKEHAM_A, MAKEHAM_B, SLOPE = 0.0003, {"male": 3e-5, "female": 1.8e-5}, 0.098
#: It is multiplied by these in the first policy years.
SELECT_FACTORS = (0.6, 0.75, 0.9)
#: The force of lapse for each product, which is doubled in the first two policy years.
LAPSE_FORCE = {"term": 0.04, "endowment": 0.03, "whole-life": 0.015}

DEFAULT_YEARS = Period(2000, 2024)
MAX_POLICIES = 10**10
_BATCH = 500_000
_YEAR = 365.2425
_REASONS = ("death", "lapse", "maturity")


def true_rate(sex: str, age: ArrayLike) -> Floats:
    """The probability of death from which lives are drawn, after the select period."""
    gompertz = MAKEHAM_B[sex] * np.exp(SLOPE * np.asarray(age)) * np.expm1(SLOPE) / SLOPE
    return np.asarray(-np.expm1(-MAKEHAM_A - gompertz))


def _years_to_death(random: np.random.Generator, scale: Floats, age: Floats) -> Floats:
    """Drawn at the full force; a death in the select period stands with its factor's chance."""
    years = np.zeros(len(age))
    alive = np.arange(len(age))
    factors = np.array([*SELECT_FACTORS, 1.0])
    while len(alive):
        force = scale[alive] * np.exp(SLOPE * (age[alive] + years[alive]))
        ageing = np.log1p(SLOPE * random.exponential(size=len(alive)) / force) / SLOPE
        years[alive] += np.minimum(ageing, random.exponential(1 / MAKEHAM_A, len(alive)))
        alive = alive[
            random.random(len(alive)) > factors.take(years[alive].astype(int), mode="clip")
        ]
    return years


def _years_to_lapse(random: np.random.Generator, force: Floats) -> Floats:
    at_plain_force = random.exponential(size=len(force)) / force
    return np.where(at_plain_force < 4, at_plain_force / 2, at_plain_force - 2)


def _texts(positions: Ints, texts: Any, mask: Any = None) -> pa.Array:
    return pa.array(list(texts)).take(pa.array(positions, mask=mask))


def _policies(random: np.random.Generator, first_id: int, count: int, years: Period) -> pa.Table:
    first, stop = (np.datetime64(f"{y}-01-01").astype(int) for y in (years.first, years.last + 1))
    sex = (random.random(count) < 0.45).astype(np.int64)
    product = random.choice(3, count, p=(0.45, 0.25, 0.3))
    issue = random.integers(first, stop, count)
    age = 18 + random.beta(2, 2, count) * np.array([47, 42, 62])[product]
    birth = issue - np.floor(age * _YEAR).astype(np.int64)
    term = np.where(product == 2, np.inf, 5.0 * random.integers(2, 7, count))
    death = _years_to_death(random, np.array(list(MAKEHAM_B.values()))[sex], age)
    lapse = _years_to_lapse(random, np.array(list(LAPSE_FORCE.values()))[product])
    lasts = np.stack([death, lapse, term])
    exit_ = issue + np.floor(lasts.min(axis=0) * _YEAR).astype(np.int64)
    amount = np.exp(random.normal(np.log([150_000, 40_000, 25_000])[product], 0.7))

    def dates(days: Ints, mask: Any = None) -> pa.Array:
        return pa.array(days.astype(np.int32), mask=mask).view(pa.date32())

    return pa.table(
        {
            "policy_id": np.arange(first_id, first_id + count),
            "sex": _texts(sex, MAKEHAM_B),
            "birth_date": dates(birth),
            "issue_date": dates(issue),
            "exit_date": dates(exit_, exit_ >= stop),
            "exit_reason": _texts(lasts.argmin(axis=0), _REASONS, exit_ >= stop),
            "sum_insured": np.ceil(amount / 5000).astype(np.int64) * 5000,
            "product": _texts(product, LAPSE_FORCE),
        }
    )


def simulated_batches(
    policies: int, seed: int = 1, years: Period = DEFAULT_YEARS
) -> Iterator[pa.Table]:
    """Simulated policies, issued evenly over the years and observed to the end of the last.

    They come in batches, so any number fits in memory. One seed always gives the same policies.
    """
    if not 1 <= policies <= MAX_POLICIES or seed < 0:
        raise InputError(f"Give from 1 to {MAX_POLICIES:,} policies, and a seed of 0 or more.")
    if years.first < 1700:
        raise InputError("Give years from 1700 on, so that every birth date is a valid one.")
    return (
        _policies(np.random.default_rng([seed, n]), n + 1, min(_BATCH, policies - n), years)
        for n in range(0, policies, _BATCH)
    )


def simulate_portfolio(
    policies: int = 100_000, seed: int = 1, years: str | Period = DEFAULT_YEARS
) -> pd.DataFrame:
    """The simulated policy records that ``mortality simulate`` writes, in memory."""
    period = Period.parse(years) if isinstance(years, str) else years
    frame: pd.DataFrame = pa.concat_tables(simulated_batches(policies, seed, period)).to_pandas(
        date_as_object=False
    )
    return frame


def _writer(path: Path, suffix: str, schema: pa.Schema) -> Any:
    from pyarrow import csv, parquet

    if suffix == ".csv":
        options = csv.WriteOptions(quoting_style="none")
        return csv.CSVWriter(str(path), schema, write_options=options)
    return parquet.ParquetWriter(path, schema.with_metadata({"origin": "simulated"}))


def write_portfolio(
    path: str | os.PathLike[str],
    policies: int,
    seed: int = 1,
    years: Period = DEFAULT_YEARS,
    progress: Callable[[str, float], None] = lambda _task, _done: None,
) -> None:
    """Write a simulated portfolio to a new .parquet or .csv file."""
    path = Path(path)
    if (suffix := path.suffix.lower()) not in (".parquet", ".csv"):
        raise InputError(f"{path}: give a name that ends in .parquet or .csv.")
    if os.path.lexists(path):
        raise InputError(f"{path}: exists already. Remove it, or choose another name.")
    batches, done = simulated_batches(policies, seed, years), 0
    schema = next(simulated_batches(1)).schema
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")
    with writing(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with _writer(partial, suffix, schema) as writer:
                for batch in batches:
                    writer.write_table(batch)
                    done += len(batch)
                    progress("Simulating", done / policies)
            partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()
