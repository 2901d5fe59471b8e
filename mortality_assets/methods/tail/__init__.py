"""Tails: models that continue a curve to the oldest ages."""

from mortality_assets.methods.tail.cap import Cap
from mortality_assets.methods.tail.logistic import Kannisto, Logistic
from mortality_assets.methods.tail.model import TailModel
from mortality_assets.methods.tail.polynomial import (
    DESTATIS_POINTS,
    DESTATIS_SUPPORT,
    Destatis,
    Gompertz,
    LogQuadratic,
    Quadratic,
    QuadraticGompertz,
)
from mortality_assets.methods.tail.power_blend import PowerBlend, force_at
from mortality_assets.methods.tail.sensitivity import SupportSensitivity, support_sensitivity

__all__ = [
    "DESTATIS_POINTS",
    "DESTATIS_SUPPORT",
    "Cap",
    "Destatis",
    "Gompertz",
    "Kannisto",
    "LogQuadratic",
    "Logistic",
    "PowerBlend",
    "Quadratic",
    "QuadraticGompertz",
    "SupportSensitivity",
    "TailModel",
    "force_at",
    "support_sensitivity",
]
