"""The fluctuation margin of one sex at every age of its table, and the level it achieves."""

from typing import Any

import numpy as np
import pandas as pd

from mortality_assets.errors import MethodError
from mortality_assets.methods.margins import achieved_level, fluctuation_margin
from mortality_assets.model.arrays import Floats, Ints
from mortality_assets.stages.contract import Given
from mortality_assets.stages.margins.portfolio import portfolio_cells, spread_of
from mortality_assets.study.margins import FluctuationSettings, MarginsSettings
from mortality_assets.text import spans


def band_of(settings: FluctuationSettings, ages: Ints) -> Ints:
    """Ages below the first band's first age belong to it."""
    if settings.bands is None:
        return ages
    return np.maximum(np.searchsorted(settings.bands, ages, side="right") - 1, 0)


def _margins(settings: FluctuationSettings, given: Given) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The portfolio's cells with their margin, and the key figures."""
    cells = portfolio_cells(settings, given)
    bands = None
    if settings.form != "flat":
        own_band = band_of(settings, cells["age"].to_numpy())
        bands = cells.groupby([cells["sex"], own_band]).ngroup()
    found = fluctuation_margin(cells["q"], cells["lives"], settings.level, bands)
    figures = {
        "fluctuation" if bands is None else "flat_equivalent": found.flat,
        "level": settings.level,
        "z": found.z,
        "spread": spread_of(settings, given),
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
    settings: MarginsSettings, given: Given, ages: Ints
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """``fluctuation`` and, if it is calculated, ``lives`` at these ages; and the key figures."""
    chosen, sex = settings.fluctuation, given.partition.sex
    if not isinstance(chosen, FluctuationSettings):
        return pd.DataFrame({"fluctuation": np.full(len(ages), chosen)}), {"fluctuation": chosen}
    cells, figures = _margins(chosen, given)
    lives = cells[cells["sex"] == sex].set_index("age")["lives"].reindex(ages, fill_value=0.0)
    margin = _at_ages(cells, sex, ages, chosen.form)
    return pd.DataFrame({"fluctuation": margin, "lives": lives.to_numpy()}), figures


def level_achieved(settings: MarginsSettings, given: Given) -> float:
    """The level that the fluctuation margin gives the portfolio ``level_on``."""
    assert settings.level_on is not None
    other, views = portfolio_cells(settings.level_on, given), given.by_sex()
    margins = [
        fluctuation_by_age(settings, views[sex], own["age"].to_numpy())[0]["fluctuation"]
        for sex, own in other.groupby("sex", sort=False)
    ]
    return achieved_level(np.concatenate(margins), other["q"], other["lives"])
