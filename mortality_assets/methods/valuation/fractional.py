"""Survival within a year of age, under a named assumption."""

from typing import Literal, get_args

import numpy as np

from mortality_assets.errors import InputError, suggestion
from mortality_assets.model.arrays import Floats

Assumption = Literal["uniform", "constant-force", "balducci"]


def check_assumption(assumption: str) -> None:
    if assumption not in get_args(Assumption):
        raise InputError(
            f"There is no assumption '{assumption}'. "
            + suggestion(str(assumption), get_args(Assumption))
        )


def part_year_survival(q: Floats, s: Floats, assumption: Assumption) -> Floats:
    """ₛpₓ for 0 ≤ s < 1. It is 1 at s = 0, even where q is unknown."""
    with np.errstate(invalid="ignore"):
        if assumption == "uniform":
            p = 1 - s * q
        elif assumption == "constant-force":
            p = (1 - q) ** s
        else:
            p = (1 - q) / (1 - (1 - s) * q)
    return np.where(s == 0, 1.0, p)


def force_of_mortality(q: Floats, s: Floats, assumption: Assumption) -> Floats:
    """μ at age x + s."""
    with np.errstate(divide="ignore"):
        if assumption == "uniform":
            return q / (1 - s * q)
        if assumption == "constant-force":
            return -np.log1p(-q)
        return q / (1 - (1 - s) * q)
