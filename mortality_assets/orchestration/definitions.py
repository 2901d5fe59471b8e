"""Dagster definitions for several studies, side by side."""

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import dagster as dg

from mortality_assets.derivation.home import find_home
from mortality_assets.derivation.study import graph_of, likely_sexes, listed_periods, open_study
from mortality_assets.errors import MortalityError
from mortality_assets.orchestration.assets import asset_definitions
from mortality_assets.orchestration.automation import refresh_definitions
from mortality_assets.publish.assets import declare as publications
from mortality_assets.study.head import Refresh
from mortality_assets.study.load import load_study, study_folders


def _study_definitions(folder: Path, home: Path) -> Iterator[dg.Definitions]:
    """A faulty study keeps what it can. Its refresh job then fails with the message."""
    refresh = Refresh()
    try:
        study = open_study(folder, home, publications)
        refresh = study.file.head.refresh
        yield asset_definitions(study.file, study.graph, home)
    except MortalityError as error:
        logging.getLogger(__name__).warning("%s", error)
        with suppress(MortalityError):
            file = load_study(folder)
            refresh = file.head.refresh
            graph = graph_of(file, likely_sexes(file), listed_periods(file), publications)
            yield asset_definitions(file, graph, home)
    yield refresh_definitions(folder, refresh, home)


def build_definitions(
    studies: Sequence[str | os.PathLike[str]] = (), home: Path | None = None
) -> dg.Definitions:
    """Assets, checks, jobs, schedules and sensors for these studies, or for the examples."""
    place = find_home(home)
    parts = [p for folder in study_folders(studies) for p in _study_definitions(folder, place)]
    return dg.Definitions.merge(dg.Definitions(executor=dg.in_process_executor), *parts)
