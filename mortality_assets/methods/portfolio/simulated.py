"""A portfolio's reserve on simulated paths of mortality.

``ratios[path, birth year, age]`` multiply the second-order rates of death. They start at the birth
year ``first_born`` and at age 0.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.methods.pension.model import STATES, PensionRates
from mortality_assets.methods.portfolio.members import GRIDS, MORTALITIES
from mortality_assets.methods.portfolio.policies import YEARS, Contracts, Discounting
from mortality_assets.model.arrays import Floats
from mortality_assets.model.interest import Interest, discount_factors
from mortality_assets.model.rates import multiplied


def policies_on_paths(
    contracts: Contracts, q: Floats, discounting: Discounting, ratios: Floats, first_born: int
) -> Floats:
    """The reserve on each path. It is linear in each life's probabilities of survival."""
    amounts, (v, start, end) = contracts.amounts, discounting
    on_death = amounts["deaths"] * np.append(v[1:], 0)
    weights = on_death + (amounts["maturities"] - amounts["premiums"]) * v
    weights += amounts["annuities"] * start
    weights[:, 1:] += (amounts["annuities"] * end - on_death)[:, :-1]
    lives, q = contracts.lives, np.nan_to_num(q, nan=1.0)
    alive, reserves = np.ones((len(ratios), len(q))), np.zeros(len(ratios))
    for t in YEARS[: (q < 1).sum(axis=1).max() + 1]:
        reserves += alive @ weights[:, t]
        ages = np.minimum(lives.age + t, ratios.shape[2] - 1)
        alive *= 1 - multiplied(q[:, t], ratios[:, lives.birth_year - first_born, ages])
    return reserves


def members_on_paths(
    groups: pd.DataFrame,
    rates: PensionRates,
    shares: tuple[float, float],
    interest: Interest,
    ratios: Floats,
    first_born: int,
) -> Floats:
    """The reserve on each path. The members are followed forwards, on all paths at once."""
    assert rates.birth_years is not None
    paths, born = len(ratios), first_born + np.arange(ratios.shape[1])
    grids: dict[str, Any] = {}
    for name in GRIDS:
        q = pd.DataFrame(getattr(rates, name), rates.birth_years).reindex(born).to_numpy()
        moved = multiplied(
            q, ratios[..., : q.shape[1]] if name in MORTALITIES else np.ones((paths, 1, 1))
        )
        grids[name] = moved.reshape(-1, q.shape[1])
    rates = replace(rates, birth_years=np.tile(born, paths), **grids)
    reserves = np.zeros(paths)
    # An active life's disability pension has another share than one that is being paid.
    for (year, is_active), own in groups.groupby(
        [groups["birth_year"] + groups["age"], groups["kind"] == "active"]
    ):
        cells = (
            own["age"],
            own["birth_year"] - first_born,
            pd.Categorical(own["kind"], STATES).codes,
        )
        entering = np.zeros((rates.years + 1, len(born), len(STATES)))
        np.add.at(entering, cells, own["sum_insured"])
        pensions = np.array([1, shares[0] if is_active else 1, shares[1]])
        for age, paid in rates.payments_to(np.tile(entering, (1, paths, 1))):
            v = discount_factors(interest, np.maximum(born + age - year, 0))
            reserves += (paid @ pensions).reshape(paths, -1) @ v
    return reserves
