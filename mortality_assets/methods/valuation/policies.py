"""Present values, net premiums and reserves of policies."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.methods.valuation.arguments import (
    Whole,
    common_shape,
    not_negative,
    numbers,
    positions,
    result,
    whole,
)
from mortality_assets.methods.valuation.curves import Curves
from mortality_assets.methods.valuation.status import Status
from mortality_assets.model.arrays import Bools, Floats
from mortality_assets.model.interest import Interest

Product = Literal["term", "endowment", "whole-life", "pure-endowment", "annuity"]
PRODUCTS: tuple[Product, ...] = get_args(Product)

#: A reserve above minus this share of the sum insured is zero but for rounding.
_ROUNDING = 1e-10


def _among(product: Any, *names: Product) -> Bools:
    return np.asarray(np.isin(PRODUCTS, names)[product])


class _Benefits(NamedTuple):
    """What each policy pays for a sum of 1, from year ``start`` to ``end``."""

    curves: Curves
    interest: Interest
    start: Whole
    end: Whole
    end_cells: Whole
    on_death: Bools
    at_maturity: Bools
    #: Whether it is an annuity, and the instalments of one by row and year.
    while_alive: Bools
    instalments: Floats | None

    def from_year(self, year: Whole) -> Floats:
        """The value at issue of the benefits from this year on."""
        curves, start, parts = self.curves, np.asarray(np.maximum(self.start, year)), []
        if self.on_death.any():
            deaths = curves.death_benefits(self.interest)
            parts.append((self.on_death, curves.total(deaths, start, self.end_cells)))
        if self.instalments is not None:
            parts.append((self.while_alive, curves.total(self.instalments, start, self.end_cells)))
        if self.at_maturity.any():
            parts.append((self.at_maturity, curves.discounted(self.interest).take(self.end_cells)))
        first, *others = (values * paid if paid.ndim else values for paid, values in parts)
        return np.asarray(sum(others, first))


@dataclass(frozen=True, eq=False, repr=False)
class Valuation:
    """The values of one policy as numbers, or of many as arrays."""

    #: Of the benefits, at issue: the net single premium.
    present_value: Floats | float
    #: The level premium, yearly in advance; or the single premium.
    net_premium: Floats | float
    _benefits: _Benefits
    _sum_insured: Floats
    _premium_term: Whole

    def reserve(self, duration: ArrayLike) -> Floats | float:
        """The prospective net reserve for a policy in force, just before that year's premium."""
        years = whole(duration, "duration")
        common_shape(policies=self.present_value, duration=years)
        reserve = self._reserve(years)
        if np.isnan(reserve).any():
            wrong = np.broadcast_to(years, reserve.shape)[np.isnan(reserve)].flat[0]
            raise InputError(
                f"The policy cannot be in force at duration {wrong}: its term or the table has "
                "ended. Give an earlier duration."
            )
        return result(reserve)

    @cached_property
    def reserves(self) -> Floats:
        """At duration 0, 1, … along the last axis; NaN where a policy has ended before others."""
        durations = np.arange(self._benefits.end.max() + 1)
        by_duration = self._reserve(durations.reshape(-1, *[1] * np.ndim(self.present_value)))
        in_force = ~np.isnan(by_duration).reshape(len(durations), -1).all(axis=1)
        reserves = np.moveaxis(by_duration[: np.flatnonzero(in_force)[-1] + 1], 0, -1)
        reserves.flags.writeable = False
        return reserves

    @cached_property
    def has_negative_reserve(self) -> Bools | bool:
        """Whether a lapse could leave the insurer with a loss, at any duration."""
        negative = np.zeros(np.shape(self.present_value), bool)
        for duration in range(1, self._benefits.end.max()):
            negative |= self._reserve(np.asarray(duration)) < 0
        return negative if negative.ndim else bool(negative)

    def _reserve(self, duration: Whole) -> Floats:
        benefits, curves = self._benefits, self._benefits.curves
        if not curves.has_one_state:
            raise InputError(
                "The reserve depends on which of the lives are alive. Value those that are, at "
                "their present ages, and deduct the premiums still due."
            )
        year = np.asarray(np.minimum(duration, benefits.end))
        premiums = curves.total(
            curves.instalments(benefits.interest),
            np.asarray(np.minimum(year, self._premium_term)),
            curves.cells(self._premium_term),
        )
        at_issue = self._sum_insured * benefits.from_year(year) - self.net_premium * premiums
        in_force = curves.discounted(benefits.interest).take(curves.cells(year))
        with np.errstate(divide="ignore", invalid="ignore"):
            reserve = np.where((duration > year) | (in_force == 0), np.nan, at_issue / in_force)
        return np.where(np.abs(reserve) < _ROUNDING * self._sum_insured, 0.0, reserve)

    def to_frame(self) -> pd.DataFrame:
        """A row for each policy."""
        names = ("present_value", "net_premium")
        return pd.DataFrame({name: np.ravel(getattr(self, name)) for name in names})

    def __repr__(self) -> str:
        if np.ndim(self.present_value):
            return f"Valuation({np.size(self.present_value):,} policies)"
        return f"Valuation(present_value={self.present_value:g}, net_premium={self.net_premium:g})"


def value(
    life: Status,
    product: Product | ArrayLike,
    *,
    interest: Interest,
    term: ArrayLike | None = None,
    sum_insured: ArrayLike = 1.0,
    deferred: ArrayLike = 0,
    premium_term: ArrayLike | None = None,
    payments: int = 1,
    immediate: bool = False,
) -> Valuation:
    """Value policies issued now to these lives. Death benefits fall due at the end of the year.

    Benefits start after ``deferred`` years and run for ``term`` years; without a term, or with
    NaN, for life. An annuity pays ``sum_insured`` a year in so many ``payments``, in advance
    unless ``immediate``. Premiums run for ``premium_term`` years: by default as long as the
    cover, or until an annuity starts. 0 is a single premium, paid before the first reserve.
    """
    if not isinstance(life, Status):
        raise InputError("Give the insured life first, as in value(Life(table, 35), 'term', …).")
    if not life.curves.ends_once:
        raise InputError(
            "'Exactly k alive' does not hold at issue, so nobody would pay a premium. "
            "Use its annuity method for the present value."
        )
    curves, kind = life.curves, positions(product, PRODUCTS, "product")
    terms = numbers(np.nan if term is None else term, "term")
    sums = np.array(not_negative(sum_insured, "sum insured"), dtype=np.float64)
    common_shape(
        lives=curves.rows,
        product=kind,
        term=terms,
        sum_insured=sums,
        deferred=deferred,
        premium_term=0 if premium_term is None else premium_term,
    )
    _check_terms(kind, terms)
    start, end = curves.span(terms, deferred)

    annuity = _among(kind, "annuity")
    if (payments != 1 or immediate) and not annuity.any():
        raise InputError("'payments' and 'immediate' describe an annuity. Leave them out.")
    benefits = _Benefits(
        curves,
        interest,
        start,
        end,
        curves.cells(end),
        on_death=_among(kind, "term", "endowment", "whole-life"),
        at_maturity=_among(kind, "endowment", "pure-endowment"),
        while_alive=annuity,
        instalments=curves.instalments(interest, payments, immediate) if annuity.any() else None,
    )
    present_value = sums * benefits.from_year(np.asarray(0))

    paying = _premium_term(benefits, premium_term, terms, deferred)
    # A single premium is the one payment of the first year.
    cells = benefits.end_cells if paying is end else curves.cells(np.maximum(paying, 1))
    premiums = curves.total(curves.instalments(interest), np.asarray(0), cells)
    net_premium = present_value / premiums
    if net_premium.shape != present_value.shape:
        present_value = np.broadcast_to(present_value, net_premium.shape).copy()
    return Valuation(result(present_value), result(net_premium), benefits, sums, paying)


def _check_terms(kind: Any, terms: Floats) -> None:
    for_life = np.isnan(terms) if terms.dtype.kind == "f" else np.asarray(False)
    if (for_life & _among(kind, "term", "endowment", "pure-endowment")).any():
        raise InputError("Term and endowment cover need a term. Give it in years.")
    if (~for_life & _among(kind, "whole-life")).any():
        raise InputError("Whole-life cover has no term. Leave it out, or use the product 'term'.")
    if (terms < 1).any():
        raise InputError(f"A policy's term must be at least 1 year, not {np.nanmin(terms):g}.")


def _premium_term(
    benefits: _Benefits, given: ArrayLike | None, terms: Floats, deferred: ArrayLike
) -> Whole:
    annuity = benefits.while_alive
    usual = np.where(annuity, benefits.start, benefits.end) if annuity.any() else benefits.end
    if given is None:
        return usual
    wanted = numbers(given, "premium term")
    years = whole(np.where(np.isnan(wanted), usual, wanted), "premium term")
    if (years > terms + np.asarray(deferred)).any():
        raise InputError("Premiums cannot run longer than the policy. Shorten their term.")
    return np.asarray(np.minimum(years, benefits.end))
