"""The model portfolio that a fluctuation margin is calculated for."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortality_assets.errors import InputError
from mortality_assets.methods.life import survival
from mortality_assets.methods.margins.fluctuation import model_portfolio
from mortality_assets.methods.margins.forms import piecewise_linear
from mortality_assets.model.arrays import Floats
from mortality_assets.model.partition import Sex
from mortality_assets.stages.contract import (
    Needs,
)
from mortality_assets.stages.result import Result
from mortality_assets.study.margins import Portfolio
from mortality_assets.study.settings import Settings
from mortality_assets.text import spans

#: The asset and the column behind each spread that comes from data.
SPREAD_DATA = {
    "experience": ("experience", "exposure"),
    "population": ("population_data", "population"),
}


@dataclass(frozen=True)
class ModelLives(Needs):
    """One sex's rates, and the data that its model portfolio may be spread by."""

    second_order_table: Result
    experience: pd.DataFrame | None
    population_data: pd.DataFrame | None


def portfolio_needs(settings: Settings, portfolio: Portfolio, key: str) -> list[str]:
    spread = portfolio.spread or ("experience" if settings.experience else "stationary")
    assets = ["second_order_table"]
    if isinstance(spread, str) and spread in SPREAD_DATA:
        if getattr(settings, spread) is None:
            raise InputError(
                f'margins.{key}.spread = "{spread}" needs a [{spread}]. Add one, or choose '
                '"stationary", "equal" or weights by age, such as { 20 = 1, 65 = 3 }.'
            )
        assets.append(SPREAD_DATA[spread][0])
    return assets


def spread_of(portfolio: Portfolio, own: ModelLives) -> str:
    """The name of the spread in effect."""
    if isinstance(portfolio.spread, dict):
        return "given"
    return portfolio.spread or ("stationary" if own.experience is None else "experience")


def portfolio_cells(
    portfolio: Portfolio, lives: Mapping[Sex, ModelLives], own: Sex
) -> pd.DataFrame:
    """``sex``, ``age``, ``q`` and ``lives``. The lives of all rows add up to the portfolio's."""
    views = lives if portfolio.sexes == "together" else {own: lives[own]}
    spread, parts = spread_of(portfolio, lives[own]), []
    for sex, view in views.items():
        table = view.second_order_table.frame[["age", "q"]]
        cells = table.assign(sex=sex, weight=_weights(portfolio, spread, view, table))
        if portfolio.ages is not None:
            first, last = portfolio.ages
            if missing := set(range(first, last + 1)) - set(table["age"]):
                raise InputError(
                    f"The model portfolio has lives at age {spans(missing)}, where the {sex} table "
                    f"has no rate. Keep its ages within {spans(table['age'])}."
                )
            cells = cells[cells["age"].between(first, last)]
        parts.append(cells[cells["q"] < 1])
    cells = pd.concat(parts, ignore_index=True)
    return cells.assign(lives=model_portfolio(cells.pop("weight"), portfolio.lives))


def _weights(portfolio: Portfolio, spread: str, own: ModelLives, table: pd.DataFrame) -> Floats:
    if isinstance(portfolio.spread, dict):
        return piecewise_linear(table["age"], portfolio.spread)
    if spread == "equal":
        return np.ones(len(table))
    if spread == "stationary":
        return survival(table["q"])
    asset, column = SPREAD_DATA[spread]
    weights = getattr(own, asset).set_index("age")[column]
    if weights.isna().all():
        raise InputError(
            f"{asset} has no {column} by age to spread the model portfolio by. "
            'Add that column, or set spread = "stationary".'
        )
    return weights.reindex(table["age"]).fillna(0.0).to_numpy(np.float64)
