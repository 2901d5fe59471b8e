"""Probabilities and present values of anything that lasts while people live."""

import numpy as np
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.methods.valuation.arguments import common_shape, not_negative, result
from mortality_assets.methods.valuation.curves import Curves
from mortality_assets.model.arrays import Floats
from mortality_assets.model.interest import Interest


class Status:
    """One life, or a condition on several. Arrays of ages, terms and years broadcast.

    Without a term a value is for life, which needs a table that ends in q = 1.
    """

    def __init__(self, curves: Curves) -> None:
        self.curves = curves

    @property
    def shape(self) -> tuple[int, ...]:
        return self.curves.rows.shape

    def survival(self, years: ArrayLike = 1) -> Floats | float:
        """ₜpₓ: the probability of lasting so many years, whole or not."""
        times = not_negative(years, "number of years").astype(np.float64)
        common_shape(lives=self.curves.rows, years=times)
        alive = self.curves.alive(self.curves.rows, times)
        self.curves.refuse(
            np.isnan(alive), "The table does not reach so far: {}. Ask for fewer years."
        )
        return result(alive)

    def death(self, years: ArrayLike = 1, *, deferred: ArrayLike = 0) -> Floats | float:
        """ᵤ|ₜqₓ: the probability of lasting ``deferred`` years and ending in the next ``years``."""
        if not self.curves.ends_once:
            raise InputError("'Exactly k alive' has no death. Use at_least instead.")
        start, length = not_negative(deferred, "deferment"), not_negative(years, "number of years")
        common_shape(lives=self.curves.rows, years=length, deferred=start)
        return self.survival(start) - self.survival(start.astype(np.float64) + length)

    def curtate_expectation(self, term: ArrayLike | None = None) -> Floats | float:
        """eₓ: the whole years still to be lived."""
        return self.annuity(0.0, term, immediate=True)

    def expectation(self, term: ArrayLike | None = None) -> Floats | float:
        """The complete expectation of life: eₓ, and half a year for each death."""
        return (self.annuity(0.0, term) + self.curtate_expectation(term)) / 2

    def annuity(
        self,
        interest: Interest,
        term: ArrayLike | None = None,
        *,
        deferred: ArrayLike = 0,
        payments: int = 1,
        immediate: bool = False,
    ) -> Floats | float:
        """äₓ: 1 a year in so many ``payments``, in advance or, if ``immediate``, in arrears."""
        flows = self.curves.instalments(interest, payments, immediate)
        return self._total(flows, term, deferred)

    def assurance(
        self, interest: Interest, term: ArrayLike | None = None, *, deferred: ArrayLike = 0
    ) -> Floats | float:
        """Aₓ: 1 at the end of the year of death; term cover, or whole-life cover."""
        return self._total(self.curves.death_benefits(interest), term, deferred)

    def pure_endowment(self, interest: Interest, term: ArrayLike) -> Floats | float:
        """ₙEₓ: 1 at the end of the term, if alive."""
        _, end = self.curves.span(not_negative(term, "term"))
        return result(self.curves.discounted(interest).take(self.curves.cells(end)))

    def endowment(self, interest: Interest, term: ArrayLike) -> Floats | float:
        """1 at the end of the year of death or of the term, whichever comes first."""
        return self.pure_endowment(interest, term) + self.assurance(interest, term)

    def _total(self, flows: Floats, term: ArrayLike | None, deferred: ArrayLike) -> Floats | float:
        start, end = self.curves.span(term, deferred)
        return result(self.curves.total(flows, start, self.curves.cells(end)))

    def __repr__(self) -> str:
        if self.shape:
            return f"<{type(self).__name__}: {self.curves.rows.size:,} cases>"
        return f"<{type(self).__name__}: {self.curves.describe(0)}>"
