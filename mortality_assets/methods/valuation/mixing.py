"""Unisex tables."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from mortality_assets.errors import InputError
from mortality_assets.methods.life import survival
from mortality_assets.methods.valuation.bases import on_one_age_basis, shared_basis, warn_if_unlike
from mortality_assets.model.arrays import Floats
from mortality_assets.model.tables import GenerationTable, PeriodTable, SelectTable, Table

AnyTable = TypeVar("AnyTable", PeriodTable, SelectTable, GenerationTable)


def unisex(
    male: AnyTable, female: AnyTable, male_share: float, *, at_age: int | None = None
) -> AnyTable:
    """q = w·q(male) + (1 − w)·q(female), where both tables have rates.

    The male share w is the same at every age, or holds ``at_age`` and follows the survivors
    from there, backwards too. In a generation table it does so within each birth year. In a
    select table the ultimate survivors give the share at issue. The women's rates are converted
    to the men's age basis.
    """
    mixer = _MIXERS.get(type(male))
    if mixer is None or type(female) is not type(male):
        raise InputError(
            "The two sexes need tables of the same kind: period, select or generation."
        )
    name = f"unisex, {male_share:.4g} male" + ("" if at_age is None else f" at {at_age}")
    male, female = on_one_age_basis([male, female])
    parts = ["decrement", "order", "base_year", "birth_year", "weight"]
    warn_if_unlike({"men": male.basis, "women": female.basis}, parts)
    basis = shared_basis([male.basis, female.basis])
    return cast(AnyTable, replace(mixer(male, female, male_share, at_age), name=name, basis=basis))


def male_shares(
    men: Floats, women: Floats, share: float, at_age: int | None, first_age: int
) -> Floats:
    """The male share at each age of the last axis. NaN where a gap parts it from ``at_age``."""
    if not 0 <= share <= 1:
        raise InputError(f"The male share must lie in [0, 1], like 0.6 for 60 %, not {share}.")
    if at_age is None:
        return np.full(men.shape, float(share))
    last_age = first_age + men.shape[-1] - 1
    if at_age not in range(first_age, last_age + 1):
        raise InputError(
            f"The male share cannot be fixed at age {at_age}: "
            f"both tables cover the ages {first_age}–{last_age}. Choose one of those."
        )
    at = int(at_age) - first_age
    if (men[..., :at] == 1).any() or (women[..., :at] == 1).any():
        raise InputError(f"One sex has died out by age {at_age}. Fix the share at a lower age.")
    return _share_of(share * _relative_to(men, at), (1 - share) * _relative_to(women, at))


def _relative_to(q: Floats, at: int) -> Floats:
    """Survivors at each age for each one at the position ``at``."""
    before = np.cumprod(1 / (1 - q[..., :at][..., ::-1]), axis=-1)[..., ::-1]
    return np.concatenate([before, survival(q[..., at:])], axis=-1)


def _share_of(men: Floats, women: Floats) -> Floats:
    """Where both have died out, the share stays as it last was."""
    with np.errstate(invalid="ignore"):
        shares = men / (men + women)
    for age in range(1, shares.shape[-1]):
        nobody = men[..., age] + women[..., age] == 0
        shares[..., age] = np.where(nobody, shares[..., age - 1], shares[..., age])
    return shares


def mix(men: Floats, women: Floats, share: Floats) -> Floats:
    # In this form equal rates, such as the closing 1, come out exactly.
    return np.asarray(np.clip(women + share * (men - women), 0, 1))


def _common(
    men: Floats, men_from: int, women: Floats, women_from: int, axis: int, what: str
) -> tuple[int, Floats, Floats]:
    """The first label that both have along an axis, and the rates from there to the last."""
    first = max(men_from, women_from)
    labels = np.arange(first, min(men_from + men.shape[axis], women_from + women.shape[axis]))
    if not len(labels):
        raise InputError(f"The two tables have no {what} in common. Check that they are a pair.")
    return first, men.take(labels - men_from, axis), women.take(labels - women_from, axis)


def _period(
    male: PeriodTable, female: PeriodTable, share: float, at_age: int | None
) -> PeriodTable:
    first_age, men, women = _common(male.q, male.first_age, female.q, female.first_age, 0, "age")
    return PeriodTable(
        mix(men, women, male_shares(men, women, share, at_age, first_age)), first_age
    )


def _generation(
    male: GenerationTable, female: GenerationTable, share: float, at_age: int | None
) -> GenerationTable:
    first_age, men, women = _common(male.q, male.first_age, female.q, female.first_age, 1, "age")
    first_birth_year, men, women = _common(
        men, male.first_birth_year, women, female.first_birth_year, 0, "birth year"
    )
    shares = male_shares(men, women, share, at_age, first_age)
    return GenerationTable(mix(men, women, shares), first_birth_year, first_age)


def _select(
    male: SelectTable, female: SelectTable, share: float, at_age: int | None
) -> SelectTable:
    if male.select_period != female.select_period:
        raise InputError("The two sexes need select periods of the same length.")
    ultimate = _period(male.ultimate, female.ultimate, share, at_age)
    first_issue_age, men, women = _common(
        male.select, male.first_issue_age, female.select, female.first_issue_age, 1, "issue age"
    )
    shares = np.full(men.shape, float(share))
    if at_age is not None:
        ages = ultimate.ages
        by_age = male_shares(
            male.ultimate.rate(ages), female.ultimate.rate(ages), share, at_age, ages[0]
        )
        at_issue = np.interp(first_issue_age + np.arange(men.shape[1]), ages, by_age)[:, None]
        shares = _share_of(at_issue * survival(men.T), (1 - at_issue) * survival(women.T)).T
    return SelectTable(mix(men, women, shares), first_issue_age, ultimate)


_MIXERS: dict[type, Callable[..., Table]] = {
    PeriodTable: _period,
    GenerationTable: _generation,
    SelectTable: _select,
}
