"""Graduation: from raw rates to a smooth curve."""

from mortality_assets.methods.graduation.groups import OrderedCurves, without_crossing
from mortality_assets.methods.graduation.law import Law
from mortality_assets.methods.graduation.law_fit import LawFit
from mortality_assets.methods.graduation.laws import LAWS
from mortality_assets.methods.graduation.laws.de_moivre import DeMoivre
from mortality_assets.methods.graduation.laws.gm import GompertzMakeham
from mortality_assets.methods.graduation.laws.gompertz import Gompertz
from mortality_assets.methods.graduation.laws.heligman_pollard import HeligmanPollard
from mortality_assets.methods.graduation.laws.makeham import Makeham
from mortality_assets.methods.graduation.laws.perks import Perks
from mortality_assets.methods.graduation.laws.weibull import Weibull
from mortality_assets.methods.graduation.moving_average import moving_average
from mortality_assets.methods.graduation.named_laws import fit_law, law_named
from mortality_assets.methods.graduation.penalised import (
    GraduatedSurface,
    PenalisedFit,
    penalised_likelihood,
    penalised_surface,
)
from mortality_assets.methods.graduation.result import Graduation
from mortality_assets.methods.graduation.spline import smoothing_spline
from mortality_assets.methods.graduation.whittaker import whittaker_henderson, whittaker_smooth

__all__ = [
    "LAWS",
    "DeMoivre",
    "Gompertz",
    "GompertzMakeham",
    "GraduatedSurface",
    "Graduation",
    "HeligmanPollard",
    "Law",
    "LawFit",
    "Makeham",
    "OrderedCurves",
    "PenalisedFit",
    "Perks",
    "Weibull",
    "fit_law",
    "law_named",
    "moving_average",
    "penalised_likelihood",
    "penalised_surface",
    "smoothing_spline",
    "whittaker_henderson",
    "whittaker_smooth",
    "without_crossing",
]
