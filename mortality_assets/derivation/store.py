"""One study's stored results: the current one of each node, and all earlier versions."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mortality_assets.derivation.graph import choose
from mortality_assets.derivation.result_file import DamagedError, ResultFile, encode
from mortality_assets.derivation.storage import storage_for
from mortality_assets.errors import InputError, StorageError, suggestion
from mortality_assets.model.partition import SEXES, Partition, Period
from mortality_assets.stages.result import Node, Record, Result
from mortality_assets.text import file_name


class Store:
    def __init__(self, home: Path, study: str) -> None:
        self.study = study
        self._storage = storage_for(home)

    def _path(self, node: Node, area: str = "assets") -> str:
        sex, period = node.partition
        return f"{area}/{self.study}/{file_name(node.asset)}/{period}/{sex}"

    def _document(self, node: Node, name: str) -> str:
        sex, period = node.partition
        return f"published/{self.study}/{period}/{sex}/{file_name(name)}"

    def _earlier(self, node: Node, version: str) -> str:
        return f"{self._path(node, 'versions')}/{file_name(version)}"

    def where(self, node: Node | None = None) -> str:
        """The place of a node's file, or of all results."""
        return self._storage.where(
            f"{self._path(node)}.parquet" if node else f"assets/{self.study}"
        )

    def where_published(self, node: Node | None = None, name: str = "") -> str:
        """The place of a publication's document, or of all documents."""
        return self._storage.where(
            self._document(node, name) if node else f"published/{self.study}"
        )

    def _open(self, path: str, node: Node) -> ResultFile | None:
        content = self._storage.read(path)
        if content is None:
            return None
        where = self._storage.where(path)
        try:
            file = ResultFile(content, where)
            if not file.record or file.record.node != node:
                raise DamagedError("it holds another result")
        except DamagedError as error:
            raise DamagedError(
                f"{where} is damaged: {error}. 'mortality run' rebuilds it."
            ) from None
        return file

    def current(self, node: Node) -> ResultFile | None:
        """The node's file, if there is one. Raises DamagedError unless it is whole."""
        return self._open(f"{self._path(node)}.parquet", node)

    def documents(self, file: ResultFile, earlier: bool = True) -> dict[str, bytes]:
        """A publication's documents. Raises DamagedError unless they are as recorded.

        With ``earlier``, the copies kept among the earlier versions count too.
        """
        record, found = file.record, {}
        for name, sha256 in file.file_hashes.items():
            published = self._document(record.node, name)
            archived = f"{self._earlier(record.node, record.version)}/{file_name(name)}"
            for path in (published, archived) if earlier else (published,):
                content = self._storage.read(path)
                if content is not None and hashlib.sha256(content).hexdigest() == sha256:
                    found[name] = content
                    break
            else:
                where = self._storage.where(published)
                raise DamagedError(f"{where} is missing or altered. 'mortality run' rebuilds it.")
        return found

    def load(self, node: Node, version: str | None = None) -> Result:
        """The current result with its record, or the one of this version (or its first digits)."""
        file = self.current(node) if version is None else self._find(node, version)
        if file is None:
            raise StorageError(f"{self.study} has no stored {node}. Build it with 'mortality run'.")
        return replace(file.result, files=self.documents(file)) if file.file_hashes else file.result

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
        folder = self._path(node, "versions")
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

    def save(self, result: Result) -> None:
        """Make a recorded result the current one. The version it replaces moves to the history."""
        assert result.record is not None
        node = result.record.node
        with suppress(DamagedError):
            old = self.current(node)
            if old is not None and old.record.version != result.record.version:
                earlier = self._earlier(node, old.record.version)
                self._storage.write(f"{earlier}.parquet", old.content)
                for name, content in self.documents(old).items():
                    self._storage.write(f"{earlier}/{file_name(name)}", content)
        for name, content in result.files.items():
            self._storage.write(self._document(node, name), content)
        self._storage.write(f"{self._path(node)}.parquet", encode(result))

    def sweep(self) -> None:
        """Clear up after a killed run. The caller holds the study's lock."""
        for area in ("assets", "versions", "published"):
            self._storage.sweep(f"{area}/{self.study}")

    def assets(self) -> list[str]:
        return [name for name in self._storage.names(f"assets/{self.study}") if "." not in name]

    def partitions(self, asset: str) -> list[Partition]:
        """The partitions of an asset that are stored."""
        folder = f"assets/{self.study}/{file_name(asset)}"
        found = []
        for period in self._storage.names(folder):
            names = self._storage.names(f"{folder}/{period}")
            found += [Partition(s, Period.parse(period)) for s in SEXES if f"{s}.parquet" in names]
        return found

    def node(self, asset: str, sex: str | None = None, period: str | None = None) -> Node:
        """The stored node that a user asks for. It needs neither study.toml nor the data."""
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
