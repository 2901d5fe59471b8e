"""What Dagster loads: the studies in MORTALITY_STUDIES, or else the bundled examples."""

import os

import dagster as dg

from mortality_assets.errors import InputError, suggestion
from mortality_assets.orchestration.definitions import build_definitions

_EXECUTORS = {"in-process": dg.in_process_executor, "multiprocess": dg.multiprocess_executor}

_chosen = os.environ.get("MORTALITY_EXECUTOR") or "in-process"
if _chosen not in _EXECUTORS:
    raise InputError(f"MORTALITY_EXECUTOR cannot be {_chosen!r}. {suggestion(_chosen, _EXECUTORS)}")

defs = dg.Definitions.merge(
    dg.Definitions(executor=_EXECUTORS[_chosen]),
    build_definitions(
        [study for study in os.environ.get("MORTALITY_STUDIES", "").split(os.pathsep) if study],
        executor=_EXECUTORS[_chosen],
    ),
)
