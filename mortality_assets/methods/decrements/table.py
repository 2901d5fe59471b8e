"""The multiple-decrement table."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.decrements.conversion import Method, impossible, to_dependent
from mortality_assets.methods.life import RADIX, survival
from mortality_assets.methods.valuation.bases import (
    ALL_CAUSES,
    on_one_age_basis,
    shared_basis,
    warn_if_unlike,
)
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.basis import Basis
from mortality_assets.model.tables import PeriodTable
from mortality_assets.text import spans


@dataclass(frozen=True, eq=False, repr=False)
class DecrementTable:
    """Each cause's rates, and ``total``, the rate of leaving by any: a table for ``Life``."""

    independent: Mapping[str, PeriodTable]
    dependent: Mapping[str, PeriodTable]
    total: PeriodTable

    def to_frame(self, radix: float = RADIX) -> pd.DataFrame:
        """``l`` and ``q`` for all causes, then ``independent_…``, ``q_…`` and ``d_…`` for each."""
        remaining = radix * survival(self.total.q)
        columns = {"age": self.total.ages, "l": remaining, "q": self.total.q}
        for cause, dependent in self.dependent.items():
            columns[f"independent_{cause}"] = self.independent[cause].q
            columns[f"q_{cause}"] = dependent.q
            columns[f"d_{cause}"] = remaining * dependent.q
        return pd.DataFrame(columns)

    def __repr__(self) -> str:
        return f"DecrementTable({', '.join(self.dependent)}, ages {spans(self.total.ages)})"


def common_rates(tables: Mapping[str, PeriodTable]) -> tuple[Ints, Floats, list[Basis]]:
    """The ages that all have, ``[table, age]`` their rates on one age basis, and their bases."""
    for name, table in tables.items():
        if not isinstance(table, PeriodTable):
            raise InputError(
                f"'{name}' needs a period table. Take one with cohort(birth_year) from a "
                "generation table, or with for_issue_age(age) or ultimate from a select table."
            )
    tables = dict(zip(tables, on_one_age_basis(list(tables.values())), strict=True))
    bases = {name: table.basis for name, table in tables.items()}
    warn_if_unlike(bases, ["order", "birth_year", "weight"])
    first = max(table.first_age for table in tables.values())
    ages = np.arange(first, min(table.last_age for table in tables.values()) + 1)
    if not len(ages):
        covered = "; ".join(f"{name} {spans(table.ages)}" for name, table in tables.items())
        raise InputError(f"The tables have no age in common: {covered}. Extend one of them.")
    return ages, np.array([table.rate(ages) for table in tables.values()]), list(bases.values())


def decrement_table(tables: Mapping[str, PeriodTable], *, method: Method) -> DecrementTable:
    """Combine tables of independent rates, at the ages that all of them have.

    Where one cause is certain everybody leaves, so there the dependent rates add up to 1.
    """
    if not isinstance(tables, Mapping) or len(tables) < 2:
        raise InputError("Give two or more tables by name, as in {'death': q, 'lapse': w}.")
    ages, independent, bases = common_rates(tables)
    known = [basis.decrement.casefold() for basis in bases if basis.decrement]
    if len(set(known)) < len(known):
        warnings.warn(
            "Two of the tables have the same decrement, which so counts twice. "
            "Choose another table, or correct its basis with with_basis.",
            stacklevel=2,
        )
    dependent = to_dependent(independent, method)
    closing = (independent == 1).any(axis=0) & (dependent >= 0).all(axis=0) & dependent.any(axis=0)
    dependent[:, closing] /= dependent[:, closing].sum(axis=0)
    if (wrong := impossible(dependent) | (independent.any(axis=0) & ~dependent.any(axis=0))).any():
        raise MethodError(
            f"The method '{method}' fails at age {spans(ages[wrong])}, where the rates are too "
            "high for it. Use 'constant-force'."
        )
    total = np.where(closing, 1.0, np.minimum(dependent.sum(axis=0), 1))

    def by_cause(rates: Floats) -> Mapping[str, PeriodTable]:
        causes = zip(tables, rates, bases, strict=True)
        return MappingProxyType({c: PeriodTable(q, ages[0], c, basis) for c, q, basis in causes})

    basis = shared_basis(bases).but(decrement=ALL_CAUSES)
    return DecrementTable(
        by_cause(independent), by_cause(dependent), PeriodTable(total, ages[0], ALL_CAUSES, basis)
    )
