"""Keeps users' text as text in Markdown, spreadsheets, terminals and paths."""

import re
from collections.abc import Iterable
from itertools import groupby

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")
_PUNCTUATION = re.compile(r"([!-/:-@\[-`{-~])")


def printable(text: str) -> str:
    """Replace the control characters that terminals obey and XML forbids."""
    return _CONTROL.sub("\ufffd", text)


def markdown_text(text: str) -> str:
    """One line of Markdown that renders as exactly this text."""
    return _PUNCTUATION.sub(r"\\\1", printable(" ".join(text.split())))


def csv_text(text: str) -> str:
    """A CSV cell that a spreadsheet will not run as a formula."""
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return "'" + printable(text) if risky else printable(text)


def file_name(text: str) -> str:
    """One harmless path component."""
    return re.sub(r"[^\w.-]+", "_", text).strip(".")[:100] or "_"


def spans(numbers: Iterable[int]) -> str:
    """Ages or years in short: ``3, 5–9``."""
    ordered = sorted({int(number) for number in numbers})
    runs = [[n for _, n in run] for _, run in groupby(enumerate(ordered), lambda p: p[1] - p[0])]
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
