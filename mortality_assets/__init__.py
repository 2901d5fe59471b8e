"""Derive mortality tables from insured experience and population statistics, and use them.

The names here load on first use. The methods of each stage are in ``mortality_assets.methods``.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mortality_assets.errors import InputError, MethodError, MortalityError, StorageError
from mortality_assets.version import __version__

if TYPE_CHECKING:
    from mortality_assets.derivation.derive import Derivation, derive
    from mortality_assets.derivation.tables import load_table
    from mortality_assets.methods.decrements import (
        ActiveLives,
        DecrementTable,
        active_lives,
        active_mortality,
        decrement_table,
        dependent_rates,
        independent_rates,
    )
    from mortality_assets.methods.pension import (
        PensionBasis,
        incidence_from_prevalence,
        state_values,
    )
    from mortality_assets.methods.valuation import (
        SOLVENCY_II,
        Life,
        ModelPoint,
        Status,
        Stress,
        Valuation,
        at_least,
        default_model_points,
        equivalent_age,
        exactly,
        joint_life,
        last_survivor,
        stress_test,
        unisex,
        value,
        value_model_points,
    )
    from mortality_assets.model.age_basis import on_age_basis
    from mortality_assets.model.basis import Basis
    from mortality_assets.model.interest import SpotRates
    from mortality_assets.model.joining import join_tables
    from mortality_assets.model.tables import GenerationTable, PeriodTable, SelectTable, Table
    from mortality_assets.orchestration.component import StudyComponent
    from mortality_assets.orchestration.definitions import build_definitions
    from mortality_assets.publish.audit import explain, open_dossier, release
    from mortality_assets.publish.change.compare import compare_tables
    from mortality_assets.publish.exports.xtbml import to_xtbml
    from mortality_assets.publish.release.verification import verify
    from mortality_assets.publish.writing import export, write_report
    from mortality_assets.sources.aggregates import read_aggregates
    from mortality_assets.sources.population import read_population
    from mortality_assets.sources.records.simulate import simulate_portfolio
    from mortality_assets.sources.spot_rates import read_spot_rates
    from mortality_assets.stages.experience.from_files import exposure_from_records
    from mortality_assets.stages.monitoring.from_files import compare_experience
    from mortality_assets.stages.portfolio.from_files import value_portfolio
    from mortality_assets.study.trend import fit_trend

#: Searched in this order, the lightest first.
_MODULES = (
    "model.tables",
    "model.age_basis",
    "model.interest",
    "model.joining",
    "methods.valuation",
    "methods.decrements",
    "methods.pension",
    "sources.spot_rates",
    "sources.records.simulate",
    "sources.aggregates",
    "sources.population",
    "stages.experience.from_files",
    "stages.monitoring.from_files",
    "stages.portfolio.from_files",
    "study.trend",
    "derivation.derive",
    "derivation.tables",
    "publish.exports.xtbml",
    "publish.audit",
    "publish.writing",
    "publish.release.verification",
    "publish.change.compare",
    "orchestration.definitions",
    "orchestration.component",
)

__all__ = [
    "SOLVENCY_II",
    "ActiveLives",
    "Basis",
    "DecrementTable",
    "Derivation",
    "GenerationTable",
    "InputError",
    "Life",
    "MethodError",
    "ModelPoint",
    "MortalityError",
    "PensionBasis",
    "PeriodTable",
    "SelectTable",
    "SpotRates",
    "Status",
    "StorageError",
    "Stress",
    "StudyComponent",
    "Table",
    "Valuation",
    "__version__",
    "active_lives",
    "active_mortality",
    "at_least",
    "build_definitions",
    "compare_experience",
    "compare_tables",
    "decrement_table",
    "default_model_points",
    "dependent_rates",
    "derive",
    "equivalent_age",
    "exactly",
    "explain",
    "export",
    "exposure_from_records",
    "fit_trend",
    "incidence_from_prevalence",
    "independent_rates",
    "join_tables",
    "joint_life",
    "last_survivor",
    "load_table",
    "on_age_basis",
    "open_dossier",
    "read_aggregates",
    "read_population",
    "read_spot_rates",
    "release",
    "simulate_portfolio",
    "state_values",
    "stress_test",
    "to_xtbml",
    "unisex",
    "value",
    "value_model_points",
    "value_portfolio",
    "verify",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        modules = (import_module(f"{__name__}.{module}") for module in _MODULES)
        return next(getattr(module, name) for module in modules if hasattr(module, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
