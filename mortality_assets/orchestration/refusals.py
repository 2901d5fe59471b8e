"""A study that does not open: its graph stays, and the fault shows at the asset that has it."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from mortality_assets.derivation.home import cache_folder
from mortality_assets.derivation.plan import Plan
from mortality_assets.derivation.study import Study, graph_of, inputs_of, unread_study
from mortality_assets.derivation.task import Action, Task
from mortality_assets.errors import InputError, MortalityError, StorageError
from mortality_assets.files import without_secrets, write_atomically
from mortality_assets.model.partition import Period
from mortality_assets.publish.assets import declare as publications
from mortality_assets.stages.contract import Source, settings_of
from mortality_assets.stages.result import Node, Result
from mortality_assets.study.examples import STUDY_FILE
from mortality_assets.study.load import load_study, study_key
from mortality_assets.study.segments import segment_key

_URL = re.compile(r'\w+://[^\s"\\]+')
_KEY = re.compile(rf"{re.escape(STUDY_FILE)}: \[?(segments\.[^:]+|\w+)")
_HEADING = re.compile(r"^\s*\[+([^\]=,]+)\]", re.MULTILINE)


def _memory(home: Path, study: str) -> Path:
    return cache_folder(home, study) / "last-good.json"


def remember(study: Study, home: Path) -> None:
    """Note what gave this graph, without the passwords in its URLs."""
    state = {
        "keys": {**study.file.document, "name": study.name},
        "labels": study.file.labels,
        "sexes": study.graph.sexes,
        "periods": list(map(str, study.graph.periods)),
    }
    content = _URL.sub(lambda url: without_secrets(url[0]), json.dumps(state, default=str)).encode()
    path = _memory(home, study.key)
    with suppress(OSError, StorageError):
        if not path.exists() or path.read_bytes() != content:
            write_atomically(path, content, private=True)


def _remembered(folder: Path, home: Path) -> Study | None:
    with suppress(OSError, ValueError, LookupError, TypeError):
        state = json.loads(_memory(home, study_key(folder)).read_bytes())
        file = replace(load_study(state["keys"]), folder=folder).with_labels(state["labels"])
        periods = list(map(Period.parse, state["periods"]))
        graph = graph_of(file, state["sexes"], periods, publications)
        return Study(file, inputs_of(file, home), graph)
    return None


def _unread(folder: Path, home: Path) -> Study | None:
    with suppress(MortalityError):
        return unread_study(folder, home, publications)
    return None


def last_good(folder: Path, home: Path) -> Study | None:
    """The study as it last opened, or else as far as study.toml tells. Good for its graph alone."""
    return _remembered(folder, home) or _unread(folder, home)


@dataclass(frozen=True)
class _Refused(Study):
    message: str

    def read(self, node: Node) -> Result:
        raise InputError(self.message)


def _faulty_keys(folder: Path, message: str) -> list[str]:
    """The keys that a message names. A slip in the syntax lies under the heading before it."""
    if line := re.search(r"\(at line (\d+), column", message):
        with suppress(OSError):
            lines = (folder / STUDY_FILE).read_text("utf-8-sig", "replace").split("\n")
            return _HEADING.findall("\n".join(lines[: int(line[1])]))[-1:]
    return _KEY.findall(message)


def _holders(key: str) -> Iterator[str]:
    """The assets that may hold a key, the nearest first."""
    section, *inner = (part.strip(" \"'") for part in key.split("."))
    if section == "segments" and inner:
        for name in (*inner[1:2], "segment"):
            yield f"{segment_key(inner[0])}/{settings_of(name)}"
    yield settings_of(section)
    yield settings_of("table")


def _is_refused(study: Study, node: Node) -> bool:
    try:
        if isinstance(study.graph.asset(node), Source):
            study.read(node)
    except MortalityError:
        return True
    return False


def _plan(nodes: list[Node], reason: str) -> Plan:
    return Plan({node: Task(node, Action.READ, reason) for node in nodes})


def failing_steps(folder: Path, home: Path, message: str) -> tuple[Study, Plan] | None:
    """The steps of the latest period that fail with a study's fault, if it has a graph."""
    unread = _unread(folder, home)
    if unread and unread.graph.periods:
        nodes = unread.graph.nodes(unread.graph.periods[-1])
        if refused := [node for node in nodes if _is_refused(unread, node)]:
            return unread, _plan(refused, "its data are refused")
    study = _remembered(folder, home) or unread
    if study is None or not study.graph.periods:
        return None
    names = {
        next(filter(study.graph.names.__contains__, _holders(key)), None)
        for key in _faulty_keys(folder, message) or ["table"]
    }
    nodes = [node for node in study.graph.nodes(study.graph.periods[-1]) if node.asset in names]
    failing = _Refused(study.file, study.inputs, study.graph, message)
    return failing, _plan(nodes, "its settings are refused")
