"""Several factors at once: d ~ Poisson(E·Π factors), with a table's expected deaths E as offset."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError, MethodError
from mortality_assets.methods.actual_expected.cells import per_cell
from mortality_assets.model.arrays import Bools, Floats

MOST_LEVELS = 500
_NEWTON_STEPS = 100


@dataclass(frozen=True, eq=False)
class FactorFit:
    """A factor is relative to its column's level with the most expected deaths.

    It is missing where the data cannot tell it from the factors of other columns.
    """

    #: column, label, actual, expected, one_way (the same from A/E alone), factor, low, high.
    levels: pd.DataFrame
    #: column, and the deviance, degrees_of_freedom and p_value of adding it to all the others.
    columns: pd.DataFrame
    #: A/E of the lives that are in the reference level of every column.
    base: float
    #: The yearly change in ln A/E and its standard error, if years were given.
    drift: tuple[float, float] | None = None

    def to_frame(self) -> pd.DataFrame:
        return self.levels.merge(self.columns, on="column")


class _Fit(NamedTuple):
    coefficients: Floats
    deviance: float
    rank: int
    #: The covariance if all deaths vary as Poisson counts do, and as they are said to vary.
    plain_covariance: Floats
    covariance: Floats
    #: The coefficients that the data determine.
    known: Bools


def _fit(design: Any, actual: Floats, expected: Floats, dispersion: Floats) -> _Fit:
    def deviance(coefficients: Floats) -> float:
        fitted = expected * np.exp(np.minimum(design @ coefficients, 300))
        return 2 * float(scipy.special.kl_div(actual, fitted).sum())

    def gram(weights: Floats) -> Floats:
        return np.asarray((design.T @ design.multiply(weights[:, None])).toarray())

    # Columns that say the same leave some directions open. The fit moves only in the others.
    values, vectors = np.linalg.eigh(gram(np.ones(len(actual))))
    free = vectors[:, values > 1e-9 * values.max()]
    beta = np.zeros(design.shape[1])
    beta[0] = np.log(actual.sum() / expected.sum())
    for _ in range(_NEWTON_STEPS):
        fitted, before = expected * np.exp(design @ beta), deviance(beta)
        inverse = free @ np.linalg.pinv(free.T @ gram(fitted) @ free, 1e-14, True) @ free.T
        gradient = design.T @ (actual - fitted)
        step = inverse @ gradient
        if step @ gradient < 1e-15 * actual.sum():
            covariance = inverse @ gram(fitted * dispersion) @ inverse
            known = np.isclose((free**2).sum(axis=1), 1)
            return _Fit(beta + step, before, free.shape[1], inverse, covariance, known)
        while deviance(beta + step) > before and np.abs(step).max() > 1e-3:
            step = step / 2
        beta = beta + step
    raise MethodError("The factors do not converge. Use fewer columns, or wider bands.")


def several_factors(
    columns: pd.DataFrame,
    actual: ArrayLike,
    expected: ArrayLike,
    *,
    variance: ArrayLike | None = None,
    year: ArrayLike | None = None,
    level: float = 0.95,
) -> FactorFit:
    """A factor for each label in each of the ``columns``, which have a row for each cell.

    ``variance`` is that of each cell's actual deaths if the table is right, such as Σl·a²·q for
    amounts. The fit is then by quasi-likelihood. With ``year``, A/E may also drift with time.
    """
    d = per_cell(actual, "actual")
    e = per_cell(expected, "expected", len(d))
    if len(columns) != len(d) or columns.columns.empty:
        raise InputError(f"Give at least one column of labels, with {len(d)} rows.")
    if not d[e > 0].any():
        raise MethodError("There are no deaths, so no factor can be estimated.")
    v = e if variance is None else per_cell(variance, "variance", len(d))
    coded = [pd.factorize(columns[name], sort=True, use_na_sentinel=False) for name in columns]
    if (count := sum(len(labels) for _, labels in coded)) > MOST_LEVELS:
        raise InputError(
            f"These columns have {count:,} labels, and one fit takes {MOST_LEVELS}. "
            "Put numbers into bands, or leave a column out."
        )
    time = np.zeros(len(d)) if year is None else per_cell(year, "year", len(d))
    cells = pd.DataFrame({"d": d, "e": e, "v": v}).groupby([*(own for own, _ in coded), time]).sum()
    cells = cells[cells["e"] > 0]
    *codes, time = (cells.index.get_level_values(n).to_numpy() for n in range(len(coded) + 1))
    parts = zip(columns, codes, coded, strict=True)
    levels = pd.concat(
        [_levels(name, own, c[1], cells) for name, own, c in parts], ignore_index=True
    )
    members = scipy.sparse.hstack(
        [
            scipy.sparse.eye_array(len(c[1]), format="csr")[own]
            for own, c in zip(codes, coded, strict=True)
        ],
        format="csr",
    )
    slope = None if year is None else time - np.average(time, weights=cells["e"])
    return _estimate(levels, members, cells, slope, level)


def _levels(name: str, codes: Any, labels: Any, cells: pd.DataFrame) -> pd.DataFrame:
    sums = cells.groupby(codes).sum().reindex(range(len(labels)), fill_value=0.0)
    reference = sums["e"].where(sums["d"] > 0).idxmax()
    ratios = sums["d"] / sums["e"]
    rows = {"column": name, "label": np.asarray(labels), "actual": sums["d"], "expected": sums["e"]}
    return pd.DataFrame(rows).assign(
        one_way=ratios / ratios[reference], reference=sums.index == reference
    )


def _estimate(
    levels: pd.DataFrame, members: Any, cells: pd.DataFrame, slope: Floats | None, level: float
) -> FactorFit:
    """``members[cell, level]`` is 1 where the cell has that label."""
    d, e, v = cells.to_numpy().T
    no_deaths = (levels["actual"] == 0).to_numpy()
    fitted = ~no_deaths & ~levels["reference"].to_numpy()
    leading = np.ones((len(d), 1)) if slope is None else np.column_stack([np.ones(len(d)), slope])
    design = scipy.sparse.hstack([leading, members[:, fitted]], format="csr")
    owner = np.array([None] * leading.shape[1] + levels["column"][fitted].tolist())
    # A level without deaths has the factor 0, so its cells say nothing of the others.
    kept = members @ no_deaths == 0
    data = d[kept], e[kept], (v / e)[kept]
    fit = _fit(design[kept], *data)

    beta = np.where(fit.known, fit.coefficients, np.nan)
    error = np.sqrt(np.abs(np.diag(fit.covariance)))
    spread = scipy.special.ndtri((1 + level) / 2) * error
    found = np.where(no_deaths, 0.0, 1.0)[:, None].repeat(3, axis=1)
    found[fitted] = np.exp(np.minimum([beta, beta - spread, beta + spread], 300)).T[
        leading.shape[1] :
    ]
    without = e * np.exp(design @ fit.coefficients)
    with np.errstate(divide="ignore", invalid="ignore"):
        claims = (members.T @ without) ** 2 / (members.T @ (without * v / e))
        found[no_deaths, 2] = -np.log((1 - level) / 2) / claims[no_deaths]
    found[levels["expected"] == 0] = np.nan

    tests = []
    for name in levels["column"].unique():
        own, empty = owner == name, no_deaths & (levels["column"] == name).to_numpy()
        rows = members @ (no_deaths & ~empty) == 0
        smaller = _fit(design[rows][:, ~own], d[rows], e[rows], (v / e)[rows])
        freedom = fit.rank - smaller.rank + int((empty & (levels["expected"] > 0)).sum())
        deviance = max(smaller.deviance - fit.deviance, 0) / _dispersion(
            fit, own, v.sum() / e.sum()
        )
        tests.append((name, deviance, freedom, scipy.special.chdtrc(freedom or np.nan, deviance)))
    return FactorFit(
        levels.assign(**dict(zip(("factor", "low", "high"), found.T, strict=True))),
        pd.DataFrame(tests, columns=["column", "deviance", "degrees_of_freedom", "p_value"]),
        float(np.exp(beta[0])),
        None if slope is None else (float(beta[1]), float(error[1])),
    )


def _dispersion(fit: _Fit, own: Bools, overall: float) -> float:
    """By how much these coefficients vary more than Poisson counts make them (Rao and Scott)."""
    block = np.ix_(own & fit.known, own & fit.known)
    if not (own & fit.known).any():
        return overall
    return float(
        np.diag(np.linalg.pinv(fit.plain_covariance[block]) @ fit.covariance[block]).mean()
    )
