"""Helpers for all tests."""

from pathlib import Path

import pandas as pd

from mortality_assets.model.partition import Partition, Period
from mortality_assets.stages.contract import Given
from mortality_assets.stages.result import Node, Result

ROOT = Path(__file__).parent.parent
MALE = Partition("male", Period(2001, 2004))
FEMALE = Partition("female", Period(2001, 2004))


def published(name):
    return pd.read_csv(ROOT / "tests" / "published" / f"{name}.csv", float_precision="round_trip")


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text, f"{old!r} is not in {path.name}"
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def given(partition=MALE, **upstream):
    """A stage's inputs, from frames and results."""
    return Given(
        partition,
        {
            Node(name, partition): value if isinstance(value, Result) else Result(value)
            for name, value in upstream.items()
        },
    )
