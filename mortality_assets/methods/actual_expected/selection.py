"""Select factors from actual against expected by policy year, and the table built from them."""

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.actual_expected.cells import experience, per_cell, whole_per_cell
from mortality_assets.methods.actual_expected.ratios import Amounts, actual_expected_by
from mortality_assets.model.arrays import Floats
from mortality_assets.model.partition import MAX_AGE
from mortality_assets.model.rates import multiplied
from mortality_assets.model.tables import PeriodTable, SelectTable
from mortality_assets.text import spans


def select_factors(
    policy_year: ArrayLike,
    deaths: ArrayLike,
    exposure: ArrayLike,
    ultimate: ArrayLike,
    *,
    years: int,
    amounts: Amounts | None = None,
    level: float = 0.95,
    variance_factor: ArrayLike | None = None,
) -> pd.DataFrame:
    """A/E against the ultimate rates in the policy years 1 to ``years``, by amount if given.

    The columns are policy_year, factor, low, high, actual, expected, and deaths (the count).
    """
    d, lives, q = experience(deaths, exposure, ultimate)
    policy_years = whole_per_cell(policy_year, "policy_year", len(d), MAX_AGE + 1)
    if years < 1 or (policy_years < 1).any():
        raise InputError("There is no policy year 0. Count the first policy year as 1.")
    ratios = actual_expected_by(
        policy_years,
        d,
        lives,
        q,
        amounts=amounts,
        level=level,
        min_deaths=0,
        variance_factor=variance_factor,
    )
    rows = ratios.set_index("label").reindex(range(1, years + 1))
    basis = "" if amounts is None else "_amount"
    empty = rows.index[~(rows[f"ratio{basis}"] > 0)]
    if len(empty):
        raise MethodError(
            f"Policy year {spans(empty)} has no deaths or no exposure, so its select factor "
            "cannot be estimated. Shorten the select period, observe more years, graduate the "
            "factors, or give them."
        )
    figures = {name: rows[name + basis] for name in ("low", "high", "actual", "expected")}
    frame = pd.DataFrame({"factor": rows[f"ratio{basis}"], **figures, "deaths": rows["actual"]})
    return frame.rename_axis("policy_year").reset_index()


def never_falling(factors: pd.DataFrame) -> pd.DataFrame:
    """The nearest factors that rise with the policy year to at most 1, at each issue age.

    Years that are pooled for this keep their expected deaths together.
    """
    rising = []
    for _, rows in factors.groupby(factors.get("issue_age", np.zeros(len(factors)))):
        weights = np.maximum(rows["expected"], 1e-9 * factors["expected"].mean())
        fit = scipy.optimize.isotonic_regression(rows["factor"], weights=weights)
        rising.append(pd.Series(np.minimum(fit.x, 1.0), rows.index))
    return factors.assign(factor=pd.concat(rising))


def factors_at(factors: pd.DataFrame, issue_age: ArrayLike, duration: ArrayLike) -> Floats:
    """From the columns ``policy_year``, ``factor`` and perhaps ``issue_age``.

    Duration 0 is the first policy year. After the select period the factor is 1, and beyond the
    issue ages it is that of the nearest one.
    """
    by_issue_age = factors.assign(issue_age=factors.get("issue_age", 0))
    grid = by_issue_age.pivot(index="issue_age", columns="policy_year", values="factor")
    rows = np.clip(np.asarray(issue_age, np.int64) - grid.index[0], 0, len(grid) - 1)
    columns = np.minimum(np.asarray(duration, np.int64), grid.shape[1])
    return np.asarray(np.pad(grid.to_numpy(), [(0, 0), (0, 1)], constant_values=1)[rows, columns])


def select_table(ultimate: PeriodTable, factors: ArrayLike | pd.DataFrame) -> SelectTable:
    """q_[x]+t = factor · q_{x+t}, capped at 1. A closing 1 stays 1.

    ``factors`` has one for each policy year, or is a frame as for ``factors_at``.
    """
    if not isinstance(factors, pd.DataFrame):
        given = per_cell(factors, "factors")
        factors = pd.DataFrame({"policy_year": np.arange(len(given)) + 1, "factor": given})
    years = factors["policy_year"].nunique()
    if not 0 < years <= len(ultimate.q):
        raise InputError(
            f"Give between 1 and {len(ultimate.q)} select factors, one for each policy year."
        )
    duration, position = np.indices((years, len(ultimate.q)))
    q = np.append(ultimate.q, np.full(years, np.nan))[position + duration]
    select = multiplied(q, factors_at(factors, ultimate.first_age + position, duration))
    return SelectTable(select, ultimate.first_age, ultimate, ultimate.name)
