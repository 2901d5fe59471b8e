"""The manifest of a release, in format 2. Format 1 lacks ``code``, ``plugins`` and ``labels``."""

import hashlib
import platform
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from mortality_assets.model.partition import Partition, Period, Sex
from mortality_assets.plugins import Plugin, find_plugin
from mortality_assets.stages.result import Node
from mortality_assets.study.examples import STUDY_FILE
from mortality_assets.text import file_name
from mortality_assets.version import __version__

FORMAT = 2
MANIFEST = "manifest.json"
#: The manifest's hashes and its own, as ``sha256sum -c`` reads them.
SUMS = "SHA256SUMS"
#: Every member that is no result.
DOCUMENTS = (MANIFEST, SUMS, STUDY_FILE, "README.txt", "report.html", "findings.csv", "lineage.csv")
#: The folder for the CSV copies of another period's results.
PREVIOUS = "previous"
_PACKAGES = (
    "numpy",
    "scipy",
    "pandas",
    "pyarrow",
    "pydantic",
    "pymort",
    "dagster",
    "matplotlib",
)
_CODE = (".py", ".po", ".html", ".css", ".typ")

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
    #: The version of all the code behind the results and documents.
    code: str = ""
    #: The methods, checks and stages of other packages that the study names.
    plugins: list[Plugin] = []
    #: For each sex, the labels in the data that have a segment of their own.
    labels: dict[Sex, list[str]] = {}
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
                name != f"{entry.sex}/{member_name(entry.asset)}.csv"
                or entry.file != f"records/{entry.period}/{name.removesuffix('.csv')}.parquet"
                or (folder == PREVIOUS) == (entry.period == self.period)
                or entry.sex not in self.sexes
            ):
                raise ValueError(f"{entry.csv} is out of place")
        if len({entry.file for entry in self.results}) < len(self.results):
            raise ValueError("a result is listed twice")
        if len({entry.period for entry in self.results} - {self.period}) > 1:
            raise ValueError("there is more than one period before")
        return self

    @property
    def periods(self) -> list[Period]:
        """The period before, if the release holds any of its results, and then its own."""
        earlier = {entry.period for entry in self.results} - {self.period}
        return [Period.parse(period) for period in (*earlier, self.period)]

    @property
    def is_by_this_installation(self) -> bool:
        """As far as the manifest itself says. No figure is compared less closely if it is not."""
        here = installation()
        same_plugins = all(find_plugin(*plugin[:2]) == plugin for plugin in self.plugins)
        return same_plugins and all(getattr(self, key) == value for key, value in here.items())


@cache
def _code_version() -> str:
    root = Path(__file__).parents[2]
    files = sorted(file for file in root.rglob("*") if file.suffix in _CODE)
    hashes = [sha256(file.read_bytes().replace(b"\r\n", b"\n")) for file in files]
    return sha256("".join(hashes).encode())[:16]


def installation() -> dict[str, Any]:
    """The manifest's fields that describe the code and the machine."""
    return {
        "platform": f"{platform.system()} {platform.machine()}",
        "packages": {
            "mortality-assets": __version__,
            "python": platform.python_version(),
            **{package: version(package) for package in _PACKAGES},
        },
        "code": _code_version(),
    }


def member_name(asset: str) -> str:
    """A segment's results lie in a folder of its name."""
    return "/".join(map(file_name, asset.split("/", 1)))


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def sums(files: Mapping[str, str], manifest: bytes) -> bytes:
    listed = {MANIFEST: sha256(manifest), **files}
    return "".join(f"{digest}  {name}\n" for name, digest in listed.items()).encode(
        errors="replace"
    )
