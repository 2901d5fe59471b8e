"""The paths of a study's results and documents, short enough for Windows."""

from dataclasses import dataclass

from mortality_assets.derivation.home import shortened
from mortality_assets.stages.result import Node
from mortality_assets.text import file_name


def _part(name: str, most: int) -> str:
    return "~".join(map(file_name, shortened(name, most).split("~")))


def document_file(name: str) -> str:
    return _part(name, 64)


@dataclass(frozen=True)
class Places:
    #: The name of the study's folders.
    study: str

    def asset(self, name: str, area: str = "assets") -> str:
        """A segment's asset lies in ``SEGMENT+ASSET``, so that no segment can hide an asset."""
        return f"{area}/{self.study}/" + "+".join(_part(part, 32) for part in name.split("/"))

    def result(self, node: Node) -> str:
        sex, period = node.partition
        return f"{self.asset(node.asset)}/{period}/{sex}.parquet"

    def versions(self, node: Node) -> str:
        sex, period = node.partition
        return f"{self.asset(node.asset, 'versions')}/{period}/{sex}"

    def earlier(self, node: Node, version: str) -> str:
        """The folder of that version's documents. With ``.parquet``, its result."""
        return f"{self.versions(node)}/{file_name(version)}"

    def published(self, node: Node) -> str:
        sex, period = node.partition
        return f"published/{self.study}/{period}/{sex}"
