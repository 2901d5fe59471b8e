"""A portfolio on every basis: both orders, the table in force, and each stress."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.portfolio.policies import (
    FLOWS,
    Discounting,
    Tables,
    Valued,
    contracts_of,
    is_select,
    valued,
    with_net_premiums,
)
from mortality_assets.methods.valuation.stress import Stress
from mortality_assets.model.arrays import Floats
from mortality_assets.model.interest import Interest

SECOND, FIRST, IN_FORCE, STRESS = "second order", "first order", "in force", "stress"
#: A valuation for each basis and, for a stress, its name.
Valuations = dict[tuple[str, str], Valued]


@dataclass(frozen=True)
class Terms:
    interest: Interest
    stresses: Mapping[str, Stress]
    payments: int = 1
    #: Of the net premiums. None: ``interest``.
    premium_interest: float | None = None

    def premiums(self, groups: pd.DataFrame, tariff: Tables) -> Floats:
        rate = self.interest if self.premium_interest is None else self.premium_interest
        return with_net_premiums(groups, tariff, Discounting.at(rate, self.payments))


@contextmanager
def on_basis(basis: str) -> Iterator[None]:
    """An error says whose table is at fault."""
    try:
        yield
    except InputError as error:
        whose = "table in force" if basis == IN_FORCE else basis
        raise InputError(f"On the {whose}: {error}") from None


def valued_policies(groups: pd.DataFrame, tables: Mapping[str, Tables], terms: Terms) -> Valuations:
    """``tables`` has the second order, the first, and perhaps the table in force.

    Every basis has the same premiums. Those that are not given are net on the table in force, or
    else on the first order.
    """
    by_duration = any(is_select(own, groups["birth_year"].iloc[0]) for own in tables.values())
    tariff = IN_FORCE if IN_FORCE in tables else FIRST
    with on_basis(tariff):
        premiums = terms.premiums(groups, tables[tariff])
    contracts, rates, found = contracts_of(groups, by_duration, premiums), {}, {}
    for basis, own in tables.items():
        by_group = IN_FORCE in tables and basis != SECOND
        with on_basis(basis):
            q = rates[basis] = contracts.lives.rates(own)
            found[basis, ""] = valued(contracts, q, terms.interest, terms.payments, None, by_group)
    for name, stress in terms.stresses.items():
        found[STRESS, name] = valued(
            contracts, rates[SECOND], terms.interest, terms.payments, stress
        )
    return found


class PortfolioValue(NamedTuple):
    """``values`` has a row for each part and basis, and ``cash_flows`` one for each year too."""

    values: pd.DataFrame
    cash_flows: pd.DataFrame


def _shortfalls(valuations: Valuations) -> dict[str, float]:
    first, old = (valuations.get((basis, "")) for basis in (FIRST, IN_FORCE))
    if not (first and old) or first.reserves is None or old.reserves is None:
        return {}
    gaps = first.reserves - old.reserves
    return {"shortfall": gaps.sum(), "shortfall_by_policy": np.maximum(gaps, 0).sum()}


def tabulated(name: str, parts: Iterable[tuple[str, pd.DataFrame, Valuations]]) -> PortfolioValue:
    """The parts' results, added up for each label, which stands in the column ``name``."""
    values, flows = [], []
    for label, groups, valuations in parts:
        counts = {column: groups[column].sum() for column in ("policies", "sum_insured")}
        for (basis, stress), own in valuations.items():
            keys = {name: label, "basis": basis, "stress": stress}
            flows.append(own.flows.rename_axis("year").reset_index().assign(**keys))
            sums = own.flows[["value_of_benefits", "value_of_premiums"]].sum()
            values.append(
                {**keys, **counts, **sums, **(_shortfalls(valuations) if basis == FIRST else {})}
            )
    keys_of_rows = [name, "basis", "stress"]
    totals = pd.DataFrame(values).groupby(keys_of_rows, sort=False).sum(min_count=1).reset_index()
    totals.insert(7, "reserve", totals["value_of_benefits"] - totals["value_of_premiums"])
    yearly = pd.concat(flows).groupby([*keys_of_rows, "year"], sort=False).sum().reset_index()
    last = yearly["year"][yearly[list(FLOWS)].any(axis=1)].max()
    return PortfolioValue(
        totals, yearly[yearly["year"] <= np.nan_to_num(last)].reset_index(drop=True)
    )
