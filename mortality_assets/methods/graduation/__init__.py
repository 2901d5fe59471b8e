"""Graduation: from raw rates to a smooth curve."""

from mortality_assets.methods.graduation.result import Graduation
from mortality_assets.methods.graduation.whittaker import whittaker_henderson, whittaker_smooth

__all__ = ["Graduation", "whittaker_henderson", "whittaker_smooth"]
