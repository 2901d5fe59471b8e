"""URLs: their parts, their file systems, and their form in messages."""

import os
import re
from functools import cache
from typing import Any, NamedTuple, cast
from urllib.parse import quote, unquote

from mortality_assets.errors import InputError

_SCHEME = re.compile(r"[A-Za-z][\w+.:-]*://")
#: A user and a password, which may hold any character. A host and a port are no such pair.
_PASSWORD = re.compile(r"[^/?:@\[]*:(?!\d*(?:[/?]|$))[^?]*@|[^/?]*@|[^/?:@\[]*:[^/]*@")


class Url(NamedTuple):
    """The parts as they are written. Joined, they give the URL again."""

    scheme: str
    user: str
    host: str
    path: str
    query: str

    @classmethod
    def of(cls, url: str) -> "Url":
        scheme, mark, rest = url.partition("://")
        user = found[0] if (found := _PASSWORD.match(rest)) else ""
        address, question_mark, query = rest[len(user) :].partition("?")
        host, slash, path = address.partition("/")
        return cls(scheme + mark, user, host, slash + path, question_mark + query)

    def with_key(self, key: str) -> str:
        """The URL of another file on this host, whatever characters its path holds."""
        return "".join(self._replace(path=quote(key, safe="/=")))


def is_url(text: str) -> bool:
    return bool(_SCHEME.match(text))


def without_secrets(uri: str) -> str:
    """A URL without its user, password and query, fit for messages and records."""
    return "".join(Url.of(uri)._replace(user="", query="")) if is_url(uri) else uri


@cache
def _arrow_system(root: str, _process: int) -> tuple[Any, str] | None:
    from pyarrow import ArrowInvalid, fs

    try:
        return cast(tuple[Any, str], fs.FileSystem.from_uri(root))
    except ArrowInvalid:
        return None


@cache
def _other_system(url: str, _process: int) -> tuple[Any, str]:
    import fsspec
    from pyarrow import fs

    parts = Url.of(url)
    if not parts.scheme.startswith("http"):
        parts = parts._replace(path=unquote(parts.path))
    try:
        system, path = fsspec.core.url_to_fs("".join(parts), use_listings_cache=False)
    except (ImportError, ValueError) as error:
        raise InputError(
            f"{without_secrets(url)}: no file system opens this URL ({error}). "
            "Check it, or install the fsspec package for its scheme."
        ) from None
    return fs.PyFileSystem(fs.FSSpecHandler(system)), path


def file_system(url: str) -> tuple[Any, str]:
    """The pyarrow file system of a URL, and the path within it."""
    parts = Url.of(url)
    if found := _arrow_system("".join(parts._replace(path="/")), os.getpid()):
        system, root = found
        return system, root.rstrip("/") + unquote(parts.path).rstrip("/") or "/"
    return _other_system(url, os.getpid())
