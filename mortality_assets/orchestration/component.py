"""A study as a Dagster component, for a project that declares its assets in defs.yaml files."""

import dagster as dg

from mortality_assets.orchestration.definitions import build_definitions
from mortality_assets.study.examples import find_study, study_folder
from mortality_assets.study.load import study_key


class StudyComponent(dg.Component, dg.Model, dg.Resolvable):
    """A mortality study with its assets, checks, refresh job, schedule and sensor.

    Paths are relative to the folder of the defs.yaml.
    """

    #: A study's folder or a bundled example. List studies that name each other together.
    study: str | list[str] = "."
    #: Where results are stored. Left out, MORTALITY_HOME, else ./.mortality.
    home: str | None = None
    #: For an input such as ``experience_data``, the assets of the project that deliver it.
    #: With several studies, write ``STUDY/experience_data``.
    upstream: dict[str, str | list[str]] = {}

    def build_defs(self, context: dg.ComponentLoadContext) -> dg.Definitions:
        base = context.path
        named = [self.study] if isinstance(self.study, str) else self.study or ["."]
        folders = [study_folder(name, base) or find_study(base / name) for name in named]
        keys = list(map(study_key, folders))
        upstream = {
            name if len(keys) > 1 or name.partition("/")[0] in keys else f"{keys[0]}/{name}": assets
            for name, assets in self.upstream.items()
        }
        return build_definitions(
            folders, base / self.home if self.home else None, upstream=upstream
        )
