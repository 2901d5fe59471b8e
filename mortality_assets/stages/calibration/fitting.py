"""The one fit behind ``graduated_rates``, ``birth_year_factors`` and ``risk_groups``."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.methods.calibration.credibility import CredibilityFit, credibility
from mortality_assets.methods.calibration.factor import one_factor
from mortality_assets.methods.calibration.olbricht_miller import olbricht_miller
from mortality_assets.model.arrays import Floats
from mortality_assets.model.tables import GenerationTable, SelectTable, Table, table_from_frame
from mortality_assets.stages.contract import Given, settings_of
from mortality_assets.stages.monitoring.expected import birth_years, observed, with_rates
from mortality_assets.stages.projection.recorded import second_order_multiplier
from mortality_assets.study.calibration import (
    Calibration,
    CalibrationSettings,
    Credibility,
    OlbrichtMiller,
)

NEEDS = ("raw_rates", "experience_cells", "reference_table", settings_of("calibration"))
_AGES = "'ages' in [calibration]"


@dataclass(frozen=True)
class Calibrated:
    """``cells`` have the reference's ``q`` and the calibrated ``q_fitted``, φ included."""

    cells: pd.DataFrame
    by_age: Callable[[ArrayLike], Floats]
    figures: dict[str, Any]
    degrees_of_freedom: float


def settings(given: Given) -> Calibration:
    return given.settings("calibration", CalibrationSettings)


def reference(given: Given) -> Table:
    """Of a select table, the ultimate rates."""
    table = table_from_frame(given.frame("reference_table"))
    return table.ultimate if isinstance(table, SelectTable) else table


def follows_trend(given: Given) -> bool:
    """Whether the study's trend carries a period reference to each cell's year.

    Otherwise φ would take up the improvement within the period, and the generation table would
    apply it a second time.
    """
    if "trend_factors" not in given or isinstance(reference(given), GenerationTable):
        return False
    is_dated = birth_years(given.frame("experience_cells")) is not None
    return is_dated and bool(given.frame("trend_factors")["second_order"].any())


def reference_cells(given: Given) -> pd.DataFrame:
    """The cells with the reference's rate ``q``, and ``birth_year`` where it is known."""
    chosen, by_amount = settings(given), given["raw_rates"].figures["weight"] == "amount"
    cells = given.frame("experience_cells") if by_amount else _shares_of_raw_rates(given)
    cells = observed(cells, chosen.ages, _AGES)
    if (born := birth_years(cells)) is not None:
        cells["birth_year"] = born
    elif isinstance(chosen, Credibility) and chosen.tau_birth_year:
        raise InputError(
            "Factors by birth year need a column birth_year or year in the experience. Add one, "
            "or remove tau_birth_year from [calibration] for factors by age alone."
        )
    cells = with_rates(cells, reference(given), given.partition.period.middle, _AGES)
    if follows_trend(given):
        years = cells["birth_year"] + cells["age"]
        moved = second_order_multiplier(given["trend_factors"], cells["age"], years)
        cells["q"] = (cells["q"] * moved).clip(upper=1)
    return _in_claims(cells) if by_amount else cells


def _shares_of_raw_rates(given: Given) -> pd.DataFrame:
    """Each age's deaths and exposure in ``raw_rates``, spread over its cells.

    So the study's estimator holds here too, even one that cannot be split into cells.
    """
    cells, raw = given.frame("experience_cells"), given.frame("raw_rates").set_index("age")
    has_deaths = cells.groupby("age")["deaths"].transform("sum") > 0
    parts = {"deaths": cells["deaths"].where(has_deaths, cells["exposure"])}
    for name, own in (parts | {"exposure": cells["exposure"]}).items():
        total = own.groupby(cells["age"]).transform("sum")
        cells[name] = (own * (cells["age"].map(raw[name]) / total.where(total > 0))).fillna(0)
    return cells


def _in_claims(cells: pd.DataFrame) -> pd.DataFrame:
    """Amounts in units of Σa²q / Σaq, in which they vary as counts of deaths do."""
    cells = cells[cells["exposure_amount"] > 0]
    amounts, q = cells["exposure_amount"], cells["q"]
    if not (amounts * q).any():
        raise InputError('No amounts are at risk. Check them, or set weight = "count".')
    squares = cells.get("exposure_amount_squared", amounts**2 / cells["exposure"])
    unit = (squares * q).sum() / (amounts * q).sum()
    return cells.assign(deaths=cells["deaths_amount"] / unit, exposure=amounts / unit)


def fit_credibility(cells: pd.DataFrame, chosen: Credibility) -> CredibilityFit:
    return credibility(
        cells["age"],
        cells["deaths"],
        cells["exposure"],
        cells["q"],
        birth_year=cells.get("birth_year") if chosen.has_birth_year_factors else None,
        tau_age=chosen.tau_age,
        tau_birth_year=chosen.tau_birth_year,
        rho_age=chosen.rho_age,
        rho_birth_year=chosen.rho_birth_year,
        max_iterations=chosen.max_iterations,
    )


def calibrate(given: Given) -> Calibrated:
    chosen, cells = settings(given), reference_cells(given)
    if isinstance(chosen, Credibility):
        return _by_credibility(cells, chosen)
    if isinstance(chosen, OlbrichtMiller):
        return _by_olbricht_miller(cells, chosen)
    factor = one_factor(cells["deaths"], cells["exposure"], cells["q"])
    return Calibrated(_fitted(cells, factor), lambda ages: np.full(np.shape(ages), factor), {}, 1)


def _fitted(cells: pd.DataFrame, factors: Floats | float) -> pd.DataFrame:
    return cells.assign(q_fitted=scaled(cells["q"].to_numpy(), factors))


def scaled(q: Floats, factors: Floats | float) -> Floats:
    """Capped at 1. A closing 1 stays 1."""
    return np.where(q == 1, 1.0, np.minimum(q * factors, 1.0))


def _by_olbricht_miller(cells: pd.DataFrame, chosen: OlbrichtMiller) -> Calibrated:
    fit = olbricht_miller(
        cells["age"],
        cells["deaths"],
        cells["exposure"],
        cells["q"],
        knot=chosen.knot,
        sigma=chosen.sigma,
        without_deaths=chosen.without_deaths,
        beyond=chosen.beyond,
    )
    figures = {"knot": fit.knot, "level": fit.level, "slope": fit.slope, "sigma": fit.sigma}
    parameters = 3 if chosen.knot is None else 2
    return Calibrated(_fitted(cells, fit.factors(cells["age"])), fit.factors, figures, parameters)


def _by_credibility(cells: pd.DataFrame, chosen: Credibility) -> Calibrated:
    fit = fit_credibility(cells, chosen)
    figures = {"tau_age": fit.by_age.tau, "iterations": fit.iterations}
    if fit.by_birth_year:
        figures["tau_birth_year"] = fit.by_birth_year.tau
    # f takes one degree of freedom, and ψ its credibility's share of the others.
    freedom = 1 + fit.by_age.weights.sum() * (1 - 1 / cells["age"].nunique())
    fitted = _fitted(cells, fit.factors(cells["age"], cells.get("birth_year")))
    return Calibrated(fitted, fit.factors, figures, freedom)
