"""What Dagster loads: the studies in MORTALITY_STUDIES, or else the bundled examples."""

import os

from mortality_assets.orchestration.definitions import build_definitions

defs = build_definitions(
    [study for study in os.environ.get("MORTALITY_STUDIES", "").split(os.pathsep) if study]
)
