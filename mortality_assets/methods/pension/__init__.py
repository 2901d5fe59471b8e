"""Lives that move between states, and the pension model of Heubeck's tables."""

from mortality_assets.methods.decrements.prevalence import incidence_from_prevalence
from mortality_assets.methods.pension.basis import PensionBasis
from mortality_assets.methods.pension.states import state_values

__all__ = ["PensionBasis", "incidence_from_prevalence", "state_values"]
