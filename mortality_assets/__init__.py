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
    from mortality_assets.model.tables import GenerationTable, PeriodTable, SelectTable, Table
    from mortality_assets.orchestration.definitions import build_definitions
    from mortality_assets.publish.audit import explain, open_dossier, release
    from mortality_assets.publish.change.compare import compare_tables
    from mortality_assets.publish.exports.xtbml import to_xtbml
    from mortality_assets.publish.release.verification import verify
    from mortality_assets.publish.writing import export, write_report
    from mortality_assets.sources.aggregates import read_aggregates
    from mortality_assets.sources.population import read_population
    from mortality_assets.sources.records.simulate import simulate_portfolio
    from mortality_assets.stages.experience.from_files import exposure_from_records

#: Searched in this order, the lightest first.
_MODULES = (
    "model.tables",
    "methods.valuation",
    "methods.decrements",
    "sources.records.simulate",
    "sources.aggregates",
    "sources.population",
    "stages.experience.from_files",
    "derivation.derive",
    "derivation.tables",
    "publish.exports.xtbml",
    "publish.audit",
    "publish.writing",
    "publish.release.verification",
    "publish.change.compare",
    "orchestration.definitions",
)

__all__ = [
    "SOLVENCY_II",
    "ActiveLives",
    "DecrementTable",
    "Derivation",
    "GenerationTable",
    "InputError",
    "Life",
    "MethodError",
    "ModelPoint",
    "MortalityError",
    "PeriodTable",
    "SelectTable",
    "Status",
    "StorageError",
    "Stress",
    "Table",
    "Valuation",
    "__version__",
    "active_lives",
    "active_mortality",
    "at_least",
    "build_definitions",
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
    "independent_rates",
    "joint_life",
    "last_survivor",
    "load_table",
    "open_dossier",
    "read_aggregates",
    "read_population",
    "release",
    "simulate_portfolio",
    "stress_test",
    "to_xtbml",
    "unisex",
    "value",
    "value_model_points",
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
