"""Interest: one yearly rate, or a curve of spot rates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.model.arrays import Floats, frozen
from mortality_assets.model.rates import require_columns

LOWEST_RATE = -0.5


@dataclass(frozen=True, eq=False, repr=False)
class SpotRates:
    """Yearly spot rates by term in years: a payment at time t has the factor (1 + r_t)^−t.

    Between the given terms, and beyond the last, the forward rate is constant.
    """

    terms: Floats
    rates: Floats

    def __init__(self, rates: Mapping[float, float] | Mapping[int, float]) -> None:
        try:
            terms, values = frozen(sorted(dict(rates).items())).T
        except (TypeError, ValueError):
            raise InputError("Give spot rates by their terms: {1: 0.02, 10: 0.03}.") from None
        for term, rate in zip(terms, values, strict=True):
            if not 0 < term <= 1000:
                raise InputError(f"The term {term:g} is no number of years above 0. Remove it.")
            if not LOWEST_RATE <= rate < 1:
                raise InputError(
                    f"The spot rate for the term {term:g} is {rate:g}. "
                    "Give it as a fraction: 0.0225 for 2.25 %."
                )
        vars(self).update(terms=terms, rates=values)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Self:
        """From the columns ``term`` and ``rate``."""
        require_columns(frame, "term", "rate")
        for term in frame["term"][frame["term"].duplicated()]:
            raise InputError(f"The term {term} has two spot rates. Give one curve.")
        return cls(dict(zip(frame["term"], frame["rate"], strict=True)))

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"term": self.terms, "rate": self.rates})

    def discount(self, times: ArrayLike) -> Floats:
        """The value now of 1 at these times."""
        terms = np.append(0, self.terms)
        logs = np.append(0, self.terms * np.log1p(self.rates))
        last_forward = (logs[-1] - logs[-2]) / (terms[-1] - terms[-2])
        beyond = np.maximum(np.asarray(times) - terms[-1], 0)
        return np.asarray(
            np.exp(-np.interp(np.asarray(times), terms, logs) - last_forward * beyond)
        )

    def __repr__(self) -> str:
        return f"SpotRates(terms {self.terms[0]:g}–{self.terms[-1]:g})"


Interest = float | SpotRates


def discount_factors(interest: Interest, times: ArrayLike) -> Floats:
    """The value now of 1 at these times, in years."""
    if isinstance(interest, SpotRates):
        return interest.discount(times)
    return np.asarray(yearly_discount(interest) ** np.asarray(times), np.float64)


def yearly_discount(interest: float) -> float:
    """v = 1/(1 + i)."""
    if np.ndim(interest) or np.asarray(interest).dtype.kind not in "iuf":
        raise InputError("Give the interest rate as one number, like 0.0225 for 2.25 %.")
    if not LOWEST_RATE <= interest < 1:
        raise InputError(
            f"An interest rate of {interest:g} is outside [−0.5, 1). "
            "Give it as a fraction: 0.0225 for 2.25 %."
        )
    return 1 / (1 + float(interest))
