"""A tail whose force of mortality runs from its value at one age to a set value at another."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from mortality_assets.errors import InputError, MethodError
from mortality_assets.message import Message
from mortality_assets.methods.curve import CurveLike, as_curve
from mortality_assets.methods.graduation.law import boole, boole_working
from mortality_assets.methods.tail.model import TailModel
from mortality_assets.model.arrays import Floats
from mortality_assets.text import spans


@dataclass(frozen=True)
class PowerBlend(TailModel):
    """μ = w·start_force + (1 − w)·end_force, w = ((end_age − x)/(end_age − start_age))^power.

    q = 1 − exp(−∫μ), by Boole's rule. Beyond the end age the force stays at ``end_force``.
    """

    start_force: float
    start_age: int = 100
    end_force: float = 1.0
    end_age: int = 120
    power: float = 1.25

    def __post_init__(self) -> None:
        if not (self.start_age < self.end_age and self.power > 0):
            raise InputError(
                f"A blend from age {self.start_age} to {self.end_age} with the power {self.power} "
                "does not exist. Give an end age above the start, and a positive power."
            )

    def _force(self, x: Floats) -> Floats:
        weight = (np.maximum(self.end_age - x, 0) / (self.end_age - self.start_age)) ** self.power
        return weight * self.start_force + (1 - weight) * self.end_force

    def _rates(self, x: Floats) -> Floats:
        return -np.expm1(-boole(self._force, x))

    def working(self, age: int) -> Message:
        return "1 − exp(−" + boole_working(self._force, age) + ")"


def force_at(curve: CurveLike, age: int) -> float:
    """μ at an exact age, from the one-year rates around it.

    It is the slope of a polynomial through the cumulative hazard, over two or three ages on each
    side. Where the curve ends sooner, the two rates before the age are continued by Gompertz's law.
    """
    rates = as_curve(curve)
    hazard = -np.log1p(-rates[(rates > 0) & (rates < 1)])
    for width in (3, 2):
        around = hazard.reindex(range(age - width, age + width)).to_numpy()
        if not np.isnan(around).any():
            cumulative = np.concatenate([[0], np.cumsum(around)])
            through = Polynomial.fit(np.arange(-width, width + 1), cumulative, 2 * width)
            return float(through.deriv()(0))
    if age - 1 not in hazard.index or age - 2 not in hazard.index:
        raise MethodError(
            f"The force at age {age} needs rates between 0 and 1 at ages {age - 2} and {age - 1}, "
            f"and the curve has them at {spans(hazard.index) or 'no age'}. "
            "Let the tail start earlier, or give start_force."
        )
    growth = np.log(hazard[age - 1] / hazard[age - 2])
    return float(hazard[age - 1] * (growth / -np.expm1(-growth) if growth else 1))
