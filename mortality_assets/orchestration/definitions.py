"""Dagster definitions for several studies, side by side."""

import logging
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import dagster as dg

from mortality_assets.derivation.home import find_home
from mortality_assets.derivation.references import named_studies, studies_before
from mortality_assets.derivation.study import Study, open_study
from mortality_assets.derivation.table_reference import asset_of
from mortality_assets.errors import InputError, MortalityError, suggestion
from mortality_assets.orchestration.assets import StudyAssets
from mortality_assets.orchestration.automation import refresh_definitions
from mortality_assets.orchestration.launched import study_resource
from mortality_assets.orchestration.partitions import asset_key
from mortality_assets.orchestration.refusals import last_good, remember
from mortality_assets.publish.assets import declare as publications
from mortality_assets.stages.asset import name_in
from mortality_assets.study.head import RefreshSettings
from mortality_assets.study.load import load_study, study_folders, study_key

#: An asset's key, or its parts with slashes between them.
Key = dg.AssetKey | str


def _opened(folder: Path, home: Path) -> Study | None:
    """A faulty study keeps its last good graph. Its refresh job then fails with the message."""
    try:
        study = open_study(folder, home, publications)
    except MortalityError as error:
        logging.getLogger(__name__).warning("%s", error)
        return last_good(folder, home)
    remember(study, home)
    return study


def _refresh_settings(folder: Path, study: Study | None) -> RefreshSettings:
    with suppress(MortalityError):
        return load_study(folder).head.refresh
    return study.file.head.refresh if study else RefreshSettings()


def _tables_read(study: Study, others: Sequence[Study]) -> Iterator[tuple[str, dg.AssetKey]]:
    """Each source that reads one of these other studies, with the asset that it reads."""
    loaded = {other.file.folder.resolve(): other for other in others}
    for source, folder, choice in named_studies(study.graph, study.file.folder):
        if other := loaded.get(folder):
            names, segment = other.graph.names, choice.segment
            with suppress(InputError):
                if (name := name_in(names, segment, asset_of(choice))) in names:
                    yield source, asset_key(other.key, name)


def _delivered(
    study: Study, upstream: Mapping[str, Key | Sequence[Key]]
) -> Iterator[tuple[str, dg.AssetKey]]:
    """Each source that the host project delivers to, with the host's asset."""
    sources = [source.name for source, _ in study.graph.sources() if source.kind == "data"]
    for name, keys in upstream.items():
        key, _, source = name.partition("/")
        if key == study.key:
            if source not in sources:
                advice = suggestion(source, dict.fromkeys(sources))
                raise InputError(f"upstream: {key} has no input {source!r}. {advice}")
            for own in [keys] if isinstance(keys, dg.AssetKey | str) else keys:
                yield source, dg.AssetKey(own.split("/")) if isinstance(own, str) else own


def build_definitions(
    studies: Sequence[str | os.PathLike[str]] = (),
    home: Path | None = None,
    *,
    upstream: Mapping[str, Key | Sequence[Key]] | None = None,
    executor: dg.ExecutorDefinition | None = None,
) -> dg.Definitions:
    """Assets, checks, jobs, schedules and sensors for these studies, or for the examples.

    ``upstream`` names assets of your own that deliver a study's input, as in
    ``{"my-study/experience_data": "warehouse/policies"}``. ``executor`` runs the jobs
    ``STUDY_assets``, which otherwise run in one process. Your project's own executor is untouched.
    """
    place, before = find_home(home), studies_before(study_folders(studies))
    keys = list(map(study_key, before))
    for name in upstream or ():
        if (key := name.partition("/")[0]) not in keys:
            raise InputError(f"upstream: {name!r} must be STUDY/INPUT. {suggestion(key, keys)}")
    opened = {folder: study for folder in before if (study := _opened(folder, place))}
    parts = []
    for folder, earlier in before.items():
        study = opened.get(folder)
        parts.append(refresh_definitions(folder, earlier, _refresh_settings(folder, study), place))
        if study:
            edges: dict[str, list[dg.AssetKey]] = defaultdict(list)
            others = [opened[other] for other in earlier if other in opened]
            for source, read in [*_tables_read(study, others), *_delivered(study, upstream or {})]:
                edges[source].append(read)
            assets = StudyAssets(study.file, study.graph, edges)
            resource = study_resource(folder, place)
            parts.append(assets.definitions(place, resource, executor or dg.in_process_executor))
    return dg.Definitions.merge(*parts)
