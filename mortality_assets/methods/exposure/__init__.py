"""Exposure and raw rates."""

from mortality_assets.methods.exposure.by_age import RawRates, exposure_by_age
from mortality_assets.methods.exposure.rates import equivalent_lives, initial_exposure, raw_rate

__all__ = ["RawRates", "equivalent_lives", "exposure_by_age", "initial_exposure", "raw_rate"]
