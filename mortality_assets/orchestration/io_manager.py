"""The IO manager: results as Parquet files in the store, each replaced atomically."""

from pathlib import Path

import dagster as dg
import pandas as pd

from mortality_assets.derivation.planner import why_outdated
from mortality_assets.derivation.store import Store
from mortality_assets.orchestration.outcome import still_outdated
from mortality_assets.orchestration.partitions import partition_of
from mortality_assets.publish.assets import declare as publications
from mortality_assets.stages.result import Node, Result


class ParquetIOManager(dg.IOManager):
    def __init__(self, home: Path, folder: Path | None = None) -> None:
        """Given the study's folder, it says which of the rows that it loads are out of date."""
        self._home, self._folder = home, folder

    def handle_output(self, context: dg.OutputContext, obj: Result) -> None:
        for document in Store(self._home, context.asset_key.path[0]).save(obj):
            context.log.warning(still_outdated(document))

    def load_input(self, context: dg.InputContext) -> pd.DataFrame:
        """For assets of your own downstream: the partitions' rows, with sex and period."""
        study, *names = context.asset_key.path
        store, asset = Store(self._home, study), "/".join(names)
        partitions = [partition_of(key) for key in context.asset_partition_keys]
        frames = [
            store.load(Node(asset, part)).frame.assign(sex=part.sex, period=str(part.period))
            for part in partitions
        ]
        frame = pd.concat(frames, ignore_index=True)
        frame.attrs["outdated"] = [
            f"{study}/{node} is out of date: {why}"
            for node in (Node(asset, part) for part in partitions)
            if self._folder and (why := why_outdated(self._folder, self._home, node, publications))
        ]
        for told in frame.attrs["outdated"]:
            context.log.warning(told)
        return frame
