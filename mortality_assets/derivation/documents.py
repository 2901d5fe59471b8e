"""A study's stored documents: the current ones in ``published``, and the rest in ``versions``."""

import hashlib
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from mortality_assets.derivation.places import Places, document_file
from mortality_assets.derivation.result_file import DamagedError, ResultFile
from mortality_assets.derivation.storage import Storage
from mortality_assets.files.write import InUseError
from mortality_assets.stages.result import Node, Record

#: What ``mark`` adds to a page. It is no part of the document.
_MARK = re.compile(rb"<!--mark-->.*?<!--/mark-->", re.DOTALL)
_NOTE = "NOT_UP_TO_DATE.txt"


@dataclass(frozen=True)
class Documents:
    _storage: Storage
    _places: Places

    def _published(self, node: Node, name: str) -> str:
        return f"{self._places.published(node)}/{document_file(name)}"

    def _earlier(self, record: Record, name: str) -> str:
        return f"{self._places.earlier(record.node, record.version)}/{document_file(name)}"

    def where(self, node: Node | None = None, name: str = "") -> str:
        """The place of a publication's document, or of all documents."""
        return self._storage.where(
            self._published(node, name) if node else f"published/{self._places.study}"
        )

    def _content(self, path: str) -> bytes | None:
        content = self._storage.read(path)
        return _MARK.sub(b"", content, 1) if content and path.endswith(".html") else content

    def _intact(self, path: str, sha256: str) -> bytes | None:
        """The file's content, if it can be read and has this hash."""
        with suppress(InUseError):
            content = self._content(path)
            if content is not None and hashlib.sha256(content).hexdigest() == sha256:
                return content
        return None

    def read(self, file: ResultFile) -> dict[str, bytes]:
        """A publication's documents, from ``published`` or the history. Raises DamagedError."""
        record, found = file.record, {}
        for name, sha256 in file.file_hashes.items():
            paths = self._published(record.node, name), self._earlier(record, name)
            copies = (self._intact(path, sha256) for path in paths)
            content = next((copy for copy in copies if copy is not None), None)
            if content is None:
                where = self.where(record.node, name)
                raise DamagedError(f"{where} is missing or altered. 'mortality run' rebuilds it.")
            found[name] = content
        return found

    def unpublished(self, file: ResultFile) -> list[str]:
        """The places in ``published`` that do not hold a publication's documents as recorded."""
        hashes = {self._published(file.record.node, n): own for n, own in file.file_hashes.items()}
        return [self._storage.where(p) for p, own in hashes.items() if self._intact(p, own) is None]

    def keep(self, file: ResultFile) -> None:
        """Copy a publication's documents to the history."""
        for name, content in self.read(file).items():
            self._storage.write(self._earlier(file.record, name), content)

    def publish(self, record: Record, documents: Mapping[str, bytes]) -> list[str]:
        """One that is open in another program goes to the history instead. Returns their places."""
        in_use = []
        for name, content in documents.items():
            path = self._published(record.node, name)
            try:
                if self._intact(path, hashlib.sha256(content).hexdigest()) is None:
                    self._storage.write(path, content)
            except InUseError:
                self._storage.write(self._earlier(record, name), content)
                in_use.append(self._storage.where(path))
        return in_use

    def withdraw(
        self, node: Node, versions: Iterable[ResultFile], keep: Collection[str] = ()
    ) -> list[str]:
        """Move a publication's documents from ``published`` to the history, but for those kept.

        A file that is not, byte for byte, one that these versions wrote is left alone. Returns
        the places of those that are open in another program.
        """
        in_use = []
        present = set(self._storage.names(self._places.published(node)))
        present -= set(map(document_file, keep))
        for file in versions if present else ():
            for name, sha256 in file.file_hashes.items():
                path = self._published(node, name)
                if document_file(name) in present and (content := self._intact(path, sha256)):
                    self._storage.write(self._earlier(file.record, name), content)
                    try:
                        self._storage.remove(path)
                    except InUseError:
                        in_use.append(self._storage.where(path))
        return in_use

    def mark(
        self, node: Node, name: str, note: str | None, notice: Callable[[bytes, str], bytes]
    ) -> None:
        """Put a note beside a published page, and as a notice at its top. None removes both."""
        path, beside = self._published(node, name), self._published(node, _NOTE)
        written = f"{note}\n".encode(errors="replace") if note else None
        if self._storage.read(beside) == written or not (page := self._content(path)):
            return
        if note and written:
            self._storage.write(beside, written)
            marked = b"<main><!--mark-->%b<!--/mark-->" % notice(page, note)
            self._storage.write(path, page.replace(b"<main>", marked, 1))
        else:
            self._storage.write(path, page)
            self._storage.remove(beside)
