"""One study's stored results: the current one of each node, and all earlier versions."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mortality_assets.derivation.documents import Documents
from mortality_assets.derivation.graph import choose
from mortality_assets.derivation.home import shortened
from mortality_assets.derivation.places import Places
from mortality_assets.derivation.result_file import DamagedError, ResultFile, decode, encode
from mortality_assets.derivation.storage import storage_for
from mortality_assets.errors import InputError, StorageError, suggestion
from mortality_assets.model.partition import SEXES, Partition, Period
from mortality_assets.stages.asset import name_in
from mortality_assets.stages.result import Node, Record, Result


class Store:
    def __init__(self, home: Path, study: str) -> None:
        self.study = study
        self._storage = storage_for(home)
        short = shortened(study)
        # Earlier versions stored a study under its whole name.
        self._name = study if short == study or study in self._storage.names("assets") else short
        self._places = Places(self._name)
        self.documents = Documents(self._storage, self._places)

    def where(self, node: Node | None = None) -> str:
        """The place of a node's file, or of all results."""
        return self._storage.where(self._places.result(node) if node else f"assets/{self._name}")

    def _open(self, path: str, node: Node) -> ResultFile | None:
        content = self._storage.read(path)
        if content is None:
            return None
        where = self._storage.where(path)
        try:
            file = decode(content, where)
            if not file.record or file.record.node != node:
                raise DamagedError("it holds another result")
        except DamagedError as error:
            raise DamagedError(
                f"{where} is damaged: {error}. 'mortality run' rebuilds it."
            ) from None
        return file

    def current(self, node: Node) -> ResultFile | None:
        """The node's file, if there is one. Raises DamagedError unless it is whole."""
        return self._open(self._places.result(node), node)

    def load(self, node: Node, version: str | None = None) -> Result:
        """The current result with its record, or the one of this version (or its first digits)."""
        file = self.current(node) if version is None else self._find(node, version)
        if file is None:
            raise StorageError(f"{self.study} has no stored {node}. Build it with 'mortality run'.")
        return (
            replace(file.result, files=self.documents.read(file))
            if file.file_hashes
            else file.result
        )

    def _find(self, node: Node, version: str) -> ResultFile:
        for file in self._files(node, version):
            if version and file.record.version.startswith(version):
                return file
        raise StorageError(
            f"{self.study} has no version {version!r} of {node}. "
            "'mortality show --history' lists those that are kept."
        )

    def _files(self, node: Node, prefix: str = "") -> Iterator[ResultFile]:
        """The whole files of a node, the current one first."""
        with suppress(DamagedError):
            if file := self.current(node):
                yield file
        folder = self._places.versions(node)
        for name in self._storage.names(folder):
            if name.startswith(prefix) and name.endswith(".parquet"):
                with suppress(DamagedError):
                    if file := self._open(f"{folder}/{name}", node):
                        yield file

    def history(self, node: Node) -> list[Record]:
        """The record of every version, newest first."""
        records: dict[str, Record] = {}
        for file in self._files(node):
            records.setdefault(file.record.version, file.record)
        return sorted(records.values(), key=lambda record: record.time, reverse=True)

    def save(self, result: Result) -> list[str]:
        """Make a recorded result the current one. The version it replaces moves to the history.

        A document whose published copy is open in another program goes to the history too.
        Returns the places of such copies.
        """
        assert result.record is not None
        node = result.record.node
        with suppress(DamagedError):
            old = self.current(node)
            if old is not None and old.record.version != result.record.version:
                earlier = self._places.earlier(node, old.record.version)
                self._storage.write(f"{earlier}.parquet", old.content)
                self.documents.keep(old)
        in_use = self.documents.publish(result.record, result.files)
        self._storage.write(self._places.result(node), encode(result))
        return in_use + (self._withdraw(node, keep=result.files) if result.files else [])

    def _withdraw(self, node: Node, keep: Collection[str] = ()) -> list[str]:
        return self.documents.withdraw(node, self._files(node), keep)

    def tidy_published(self, nodes: Collection[Node], publications: Iterable[Node]) -> list[str]:
        """Leave in these nodes' periods only what the current publications among them wrote.

        Returns the places of the documents that another program kept from being brought up to date.
        """
        assets, current, in_use = self.assets(), set(nodes), []
        for period in {node.partition.period for node in nodes}:
            published = self._storage.names(f"published/{self._name}/{period}")
            for partition in (Partition(sex, period) for sex in SEXES if sex in published):
                for node in {Node(asset, partition) for asset in assets} - current:
                    in_use += self._withdraw(node)
        for node in publications:
            with suppress(DamagedError):
                if (file := self.current(node)) and file.file_hashes:
                    in_use += self.documents.unpublished(file) + self._withdraw(
                        node, file.file_hashes
                    )
        return sorted(set(in_use))

    def sweep(self) -> None:
        """Clear up after a killed run. The caller holds the study's lock."""
        for area in ("assets", "versions", "published"):
            self._storage.sweep(f"{area}/{self._name}")

    def unneeded(self, before: str) -> dict[str, int]:
        """The files, with their sizes, of the earlier versions that nothing kept was made from.

        Kept are the current results, and the versions computed at the time ``before`` or later.
        """
        stored = [Node(asset, own) for asset in self.assets() for own in self.partitions(asset)]
        records: dict[tuple[Node, str], list[Record]] = {}
        waiting = []
        for node in stored:
            if current := self.current(node):  # A damaged one cannot say what it needs, and raises.
                waiting.append((node, current.version))
            for file in self._files(node):
                records.setdefault((node, file.version), []).append(file.record)
                if file.record.time >= before:
                    waiting.append((node, file.version))
        while waiting:
            for record in records.pop(waiting.pop(), ()):
                waiting.extend(record.inputs.items())
        places = {self._places.earlier(node, version) for node, version in records}
        return {
            path: size
            for path, size in self._storage.files(f"versions/{self._name}").items()
            if path.removesuffix(".parquet") in places or path.rpartition("/")[0] in places
        }

    def remove(self, paths: Iterable[str]) -> None:
        """Documents go before their record, so that an interruption leaves none without one."""
        for path in sorted(paths, key=lambda path: path.endswith(".parquet")):
            self._storage.remove(path)

    def assets(self) -> list[str]:
        folders = [name for name in self._storage.names(f"assets/{self._name}") if "." not in name]
        return [asset for folder in folders if (asset := self._asset_in(folder))]

    def _asset_in(self, folder: str) -> str | None:
        """Where the folder's name is shortened, a record has the whole."""
        if "~" not in folder:
            return folder.replace("+", "/")
        for path in self._storage.files(f"assets/{self._name}/{folder}"):
            with suppress(DamagedError):
                return str(decode(self._storage.read(path) or b"", path).record.node.asset)
        return None

    def partitions(self, asset: str) -> list[Partition]:
        """The partitions of an asset that are stored."""
        folder = self._places.asset(asset)
        found = []
        for period in self._storage.names(folder):
            names = self._storage.names(f"{folder}/{period}")
            found += [Partition(s, Period.parse(period)) for s in SEXES if f"{s}.parquet" in names]
        return found

    def node(
        self,
        asset: str,
        sex: str | None = None,
        period: str | None = None,
        segment: str | None = None,
    ) -> Node:
        """The stored node that a user asks for. It needs neither study.toml nor the data."""
        asset = name_in(self.assets(), segment, asset) if segment and self.assets() else asset
        stored = self.partitions(asset)
        if not stored:
            if not self.assets():
                raise InputError(
                    f"Nothing is stored for {self.study} in {self.where()}. "
                    "Build it with 'mortality run', or name its home with --home."
                )
            advice = suggestion(asset, self.assets())
            raise InputError(f"{self.study} has no stored asset {asset!r}. {advice}")
        sexes = [own for own in SEXES if any(own == partition.sex for partition in stored)]
        periods = sorted({partition.period for partition in stored})
        chosen = choose("sex", sex and sex.lower(), sexes)
        return Node(
            asset,
            Partition(
                next(own for own in sexes if own == chosen),
                choose("period", Period.parse(period) if period else None, periods),
            ),
        )
