"""Tails: models that continue a curve to the oldest ages."""

from mortality_assets.methods.tail.cap import Cap
from mortality_assets.methods.tail.destatis import DESTATIS_POINTS, DESTATIS_SUPPORT, Destatis
from mortality_assets.methods.tail.gompertz import LinearGompertz as Gompertz
from mortality_assets.methods.tail.gompertz import QuadraticGompertz
from mortality_assets.methods.tail.kannisto import Kannisto
from mortality_assets.methods.tail.log_quadratic import LogQuadratic
from mortality_assets.methods.tail.logistic import Logistic
from mortality_assets.methods.tail.model import TailModel
from mortality_assets.methods.tail.power_blend import PowerBlend, force_at
from mortality_assets.methods.tail.quadratic import Quadratic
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
