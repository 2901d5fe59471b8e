"""A portfolio's reserves and cash flows in Python, with no study."""

import datetime
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mortality_assets.errors import InputError
from mortality_assets.files import locate
from mortality_assets.methods.portfolio.bases import (
    FIRST,
    IN_FORCE,
    SECOND,
    PortfolioValue,
    Terms,
    tabulated,
    valued_policies,
)
from mortality_assets.methods.portfolio.groups import MEMBERS, NET
from mortality_assets.methods.portfolio.policies import needs_net_premium
from mortality_assets.methods.valuation.stress import Stress
from mortality_assets.model.interest import Interest
from mortality_assets.model.tables import Table
from mortality_assets.sources.portfolio.read import PortfolioOptions, read_in_force
from mortality_assets.study.portfolio import PortfolioSettings
from mortality_assets.study.reading import section_from

BySex = Table | Mapping[str, Table]


def _for_sex(tables: BySex, sex: str) -> Table:
    if isinstance(tables, Mapping) and sex not in tables:
        raise InputError(f"There is no table for the sex {sex!r}. Add one, or give one for all.")
    table = tables[sex] if isinstance(tables, Mapping) else tables
    if table.basis.decrement not in (None, "death"):
        raise InputError(f"A table of {table.basis.words()['decrement']} values no policies.")
    return table


def value_portfolio(
    file: str | os.PathLike[str] | Any,
    second_order: BySex,
    first_order: BySex | None = None,
    in_force: BySex | None = None,
    *,
    date: str | datetime.date,
    interest: Interest,
    stresses: Mapping[str, Stress] | None = None,
    **keys: Any,
) -> PortfolioValue:
    """The reserves and yearly cash flows of the policies in a file or a frame, by sex and basis.

    Each table is one for all, or one for each sex. Other keywords are those of ``[portfolio]``.
    """
    settings = section_from(PortfolioSettings, {"date": date, **keys})
    found = read_in_force(locate(file, Path()), settings, PortfolioOptions())
    groups = found.groups
    if groups["kind"].isin(MEMBERS).any():
        raise InputError("Members of a pension scheme need a study with [pension].")
    if excluded := found.reconciliation["excluded_by_reason"]:
        warnings.warn(f"These records are left out: {excluded}.", stacklevel=2)
    if (
        (groups["premium_class"] == NET) & (groups["paying"] > 0) & ~needs_net_premium(groups)
    ).any():
        warnings.warn(
            "Policies without a premium or an issue date are taken as paid up.", stacklevel=2
        )
    given = {SECOND: second_order, FIRST: first_order or second_order, IN_FORCE: in_force}
    terms = Terms(interest, stresses or {}, settings.payments, settings.premium_interest)
    # The groups are sorted by sex, so each sex is a slice.
    ends = groups["sex"].value_counts(sort=False).cumsum()
    parts = []
    for (sex, stop), start in zip(ends.items(), [0, *ends], strict=False):
        if len(own := groups.iloc[start:stop]):
            tables = {basis: _for_sex(table, sex) for basis, table in given.items() if table}
            parts.append((sex, own, valued_policies(own, tables, terms)))
    return tabulated("sex", parts)
