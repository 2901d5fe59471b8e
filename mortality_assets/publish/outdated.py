"""Marks the published documents that a refresh could not bring up to date."""

import re
from collections.abc import Mapping
from contextlib import suppress
from html import escape

from mortality_assets.derivation.store import Store
from mortality_assets.files.write import InUseError
from mortality_assets.message import say
from mortality_assets.model.partition import Partition
from mortality_assets.publish.language import ENGLISH, LANGUAGES, Language
from mortality_assets.stages.result import Node
from mortality_assets.text import printable


def _notice(page: bytes, fault: str) -> bytes:
    stated = re.search(rb'<html lang="(\w+)"', page)
    code = stated[1].decode() if stated else ENGLISH
    words = Language(code if code in LANGUAGES else ENGLISH)
    lead = words(say("Not up to date."))
    text = words(say("This report shows the last good derivation. Since then:"))
    return f'<p class="notice"><b>{lead}</b> {text} {escape(printable(fault))}</p>'.encode(
        errors="replace"
    )


def mark_outdated(store: Store, faults: Mapping[Partition, str | None]) -> None:
    """A partition's documents get a note of its fault, or lose it if it has none."""
    for partition, fault in faults.items():
        with suppress(InUseError):
            store.documents.mark(Node("report", partition), "report.html", fault, _notice)
