"""The manifest of a release, in format 1."""

import hashlib
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from mortality_assets.model.partition import Partition, Period, Sex
from mortality_assets.stages.result import Node
from mortality_assets.study.examples import STUDY_FILE
from mortality_assets.text import file_name

FORMAT = 1
MANIFEST = "manifest.json"
#: The manifest's hashes and its own, as ``sha256sum -c`` reads them.
SUMS = "SHA256SUMS"
#: Every member that is no result.
DOCUMENTS = (MANIFEST, SUMS, STUDY_FILE, "README.txt", "report.html", "findings.csv", "lineage.csv")
#: The folder for the CSV copies of another period's results, which are not replayed.
PREVIOUS = "previous"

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

    @model_validator(mode="after")
    def _results_stand_in_their_places(self) -> Self:
        """Else a file could bear a table's name while another is checked, or none."""
        for entry in self.results:
            folder, _, name = entry.csv.partition("/")
            if (
                name != f"{entry.sex}/{file_name(entry.asset)}.csv"
                or entry.file != f"records/{entry.period}/{name.removesuffix('.csv')}.parquet"
                or (folder == PREVIOUS) == (entry.period == self.period)
                or entry.sex not in self.sexes
            ):
                raise ValueError(f"{entry.csv} is out of place")
        if len({entry.file for entry in self.results}) < len(self.results):
            raise ValueError("a result is listed twice")
        return self


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def sums(files: Mapping[str, str], manifest: bytes) -> bytes:
    listed = {MANIFEST: sha256(manifest), **files}
    return "".join(f"{digest}  {name}\n" for name, digest in listed.items()).encode(
        errors="replace"
    )
