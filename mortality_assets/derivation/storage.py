"""Where the store keeps its bytes: a folder, or a URL."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

from mortality_assets.errors import StorageError
from mortality_assets.files import file_system, is_url, without_secrets, write_atomically, writing
from mortality_assets.files.write import InUseError

#: Here an upload appears whole or not at all, and a rename would be a second upload.
_OBJECT_STORES = ("s3", "gcs", "abfs")


class Storage(Protocol):
    def where(self, path: str) -> str:
        """The place, for people."""

    def read(self, path: str) -> bytes | None: ...

    def write(self, path: str, content: bytes) -> None:
        """Replace the file atomically."""

    def remove(self, path: str) -> None:
        """Delete a file, and the folders that it leaves empty."""

    def names(self, path: str) -> list[str]:
        """What a folder holds."""

    def files(self, path: str) -> dict[str, int]:
        """The path and size of every file under a folder."""

    def sweep(self, path: str) -> None:
        """Remove what killed writers left under a folder."""


@contextmanager
def _reading(place: str) -> Iterator[None]:
    """Passes over a missing file. Any other failure must not be taken for one."""
    try:
        yield
    except (FileNotFoundError, NotADirectoryError):
        pass
    except OSError as error:
        raise (InUseError if isinstance(error, PermissionError) else StorageError)(
            f"{place}: cannot be read ({error.strerror or error}). Check that it can be reached "
            "and that you may read it."
        ) from None


class FolderStorage:
    def __init__(self, root: Path) -> None:
        self._root = root

    def where(self, path: str) -> str:
        return str(self._root / path)

    def read(self, path: str) -> bytes | None:
        with _reading(self.where(path)):
            return (self._root / path).read_bytes()
        return None

    def write(self, path: str, content: bytes) -> None:
        write_atomically(self._root / path, content)

    def remove(self, path: str) -> None:
        with writing(self.where(path)):
            try:
                (self._root / path).unlink(missing_ok=True)
            except PermissionError:
                raise InUseError.at(self.where(path)) from None
        with suppress(OSError):
            for folder in Path(path).parents[:-2]:
                (self._root / folder).rmdir()

    def names(self, path: str) -> list[str]:
        with _reading(self.where(path)):
            return sorted(os.listdir(self._root / path))
        return []

    def files(self, path: str) -> dict[str, int]:
        with _reading(self.where(path)):
            found = (file for file in (self._root / path).rglob("*") if file.is_file())
            return {file.relative_to(self._root).as_posix(): file.stat().st_size for file in found}
        return {}

    def sweep(self, path: str) -> None:
        for partial in (self._root / path).rglob(".*.partial"):
            with suppress(OSError):
                partial.unlink()


class UrlStorage:
    def __init__(self, url: str) -> None:
        self._url = url

    def where(self, path: str) -> str:
        return f"{without_secrets(self._url).rstrip('/')}/{path}"

    def read(self, path: str) -> bytes | None:
        with _reading(self.where(path)):
            system, root = file_system(self._url)
            with system.open_input_stream(f"{root}/{path}", compression=None) as stream:
                return bytes(stream.read())
        return None

    def write(self, path: str, content: bytes) -> None:
        with writing(self.where(path)):
            system, root = file_system(self._url)
            upload = target = f"{root}/{path}"
            if system.type_name not in _OBJECT_STORES:
                folder = target.rpartition("/")[0]
                system.create_dir(folder)
                upload = f"{folder}/.{uuid.uuid4().hex}.partial"
            with system.open_output_stream(upload, compression=None) as stream:
                stream.write(content)
            if upload != target:
                system.move(upload, target)

    def remove(self, path: str) -> None:
        with writing(self.where(path)):
            system, root = file_system(self._url)
            system.delete_file(f"{root}/{path}")

    def _listing(self, path: str, recursive: bool) -> dict[str, Any]:
        from pyarrow.fs import FileSelector

        with _reading(self.where(path)):
            system, root = file_system(self._url)
            selector = FileSelector(f"{root}/{path}", allow_not_found=True, recursive=recursive)
            found = system.get_file_info(selector)
            return {info.path.removeprefix(root).lstrip("/"): info for info in found}
        return {}

    def names(self, path: str) -> list[str]:
        return sorted(info.base_name for info in self._listing(path, False).values())

    def files(self, path: str) -> dict[str, int]:
        return {own: info.size for own, info in self._listing(path, True).items() if info.is_file}

    def sweep(self, path: str) -> None:
        """Other machines write here too, and their uploads cannot be told from litter."""


def storage_for(home: Path) -> Storage:
    """MORTALITY_STORE, a folder or a URL, else the home."""
    place = os.environ.get("MORTALITY_STORE") or str(home)
    return UrlStorage(place) if is_url(place) else FolderStorage(Path(place).absolute())
