"""The manifest of a release, in format 1."""

import hashlib
from collections.abc import Mapping
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from mortality_assets.model.partition import Partition, Period, Sex
from mortality_assets.stages.result import Node

FORMAT = 1
MANIFEST = "manifest.json"
#: The manifest's hashes and its own, as ``sha256sum -c`` reads them.
SUMS = "SHA256SUMS"

_Period = Annotated[str, AfterValidator(lambda text: str(Period.parse(text)))]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Entry(_Part):
    """One result: the stored file with its record, and a copy of its rows for people."""

    asset: str
    sex: Sex
    period: _Period
    version: str
    file: str
    csv: str

    @property
    def node(self) -> Node:
        return Node(self.asset, Partition(self.sex, Period.parse(self.period)))


class InputFile(_Part):
    name: str
    sha256: str


class Manifest(_Part):
    format: int = FORMAT
    name: str
    study: str
    period: _Period
    sexes: list[Sex] = Field(min_length=1)
    created: str
    platform: str
    packages: dict[str, str]
    #: The files that were read. They are not in the release.
    input_files: list[InputFile]
    #: Each stands after those that it was made from.
    results: list[Entry]
    #: The SHA-256 of every member but the manifest and the sums.
    files: dict[str, str]


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def sums(files: Mapping[str, str], manifest: bytes) -> bytes:
    listed = {MANIFEST: sha256(manifest), **files}
    return "".join(f"{digest}  {name}\n" for name, digest in listed.items()).encode(
        errors="replace"
    )
