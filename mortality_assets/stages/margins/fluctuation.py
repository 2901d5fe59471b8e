"""The fluctuation margin of one sex at every age of its table, and the level it achieves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.errors import MethodError
from mortality_assets.methods.margins.fluctuation import achieved_level, fluctuation_margin
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.model.partition import Sex
from mortality_assets.stages.margins.portfolio import ModelLives, portfolio_cells, spread_of
from mortality_assets.study.margins import FluctuationSettings, MarginsSettings
from mortality_assets.text import spans


def band_of(settings: FluctuationSettings, ages: Ints) -> Ints:
    """Ages below the first band's first age belong to it."""
    if settings.bands is None:
        return ages
    return np.maximum(np.searchsorted(settings.bands, ages, side="right") - 1, 0)


def _margins(
    settings: FluctuationSettings, lives: Mapping[Sex, ModelLives], sex: Sex
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The portfolio's cells with their margin, and the key figures."""
    cells = portfolio_cells(settings, lives, sex)
    bands = None
    if settings.form != "flat":
        own_band = band_of(settings, cells["age"].to_numpy())
        bands = cells.groupby([cells["sex"], own_band]).ngroup()
    found = fluctuation_margin(cells["q"], cells["lives"], settings.level, bands)
    figures = {
        "fluctuation" if bands is None else "flat_equivalent": found.flat,
        "level": settings.level,
        "z": found.z,
        "spread": spread_of(settings, lives[sex]),
        "portfolio_ages": spans(cells["age"][cells["lives"] > 0]),
        "lives": cells.groupby("sex", sort=False)["lives"].sum().to_dict(),
        "expected_deaths": found.expected_deaths,
        "variance": found.variance,
    }
    if bands is not None:
        figures |= {"reduced_z": found.reduced_z, "reduced_level": found.reduced_level}
    return cells.assign(margin=found.margin), figures


def _at_ages(cells: pd.DataFrame, sex: str, ages: Ints, form: str) -> Floats:
    """Ages without a margin of their own get one from their neighbours that have."""
    known = (cells if form == "flat" else cells[cells["sex"] == sex]).dropna(subset="margin")
    if known.empty:
        raise MethodError(
            f"The model portfolio expects no {sex} deaths, so they have no margin by age. "
            "Choose other ages, or the flat form."
        )
    known = known.drop_duplicates("age").sort_values("age")
    return np.interp(ages, known["age"], known["margin"])


def fluctuation_by_age(
    settings: MarginsSettings, lives: Mapping[Sex, ModelLives], sex: Sex, ages: Ints
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """``fluctuation`` and, if it is calculated, ``lives`` at these ages; and the key figures."""
    chosen = settings.fluctuation
    if not isinstance(chosen, FluctuationSettings):
        return pd.DataFrame({"fluctuation": np.full(len(ages), chosen)}), {"fluctuation": chosen}
    cells, figures = _margins(chosen, lives, sex)
    own = cells[cells["sex"] == sex].set_index("age")["lives"].reindex(ages, fill_value=0.0)
    margin = _at_ages(cells, sex, ages, chosen.form)
    return pd.DataFrame({"fluctuation": margin, "lives": own.to_numpy()}), figures


def level_achieved(settings: MarginsSettings, lives: Mapping[Sex, ModelLives], sex: Sex) -> float:
    """The level that the fluctuation margin gives the portfolio ``level_on``."""
    assert settings.level_on is not None
    other = portfolio_cells(settings.level_on, lives, sex)
    margins = [
        fluctuation_by_age(settings, lives, each, own["age"].to_numpy())[0]["fluctuation"]
        for each, own in other.groupby("sex", sort=False)
    ]
    return achieved_level(np.concatenate(margins), other["q"], other["lives"])
