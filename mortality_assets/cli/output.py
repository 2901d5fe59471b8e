"""Results go to standard output; progress and warnings go to standard error."""

import json
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from mortality_assets.cli.options import Format
from mortality_assets.text import csv_text, printable

if TYPE_CHECKING:
    import pandas as pd


def say(text: str = "") -> None:
    print(printable(text))


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def print_json(value: Any) -> None:
    from mortality_assets.stages.result import plain

    print(json.dumps(plain(value), indent=2, allow_nan=False))


def print_frame(frame: "pd.DataFrame", form: Format) -> None:
    """CSV and JSON keep every digit. JSON is a list of rows."""
    if form is Format.JSON:
        print_json(frame.to_dict("records"))
    elif form is Format.CSV:
        text = {
            name: column.map(lambda cell: csv_text(cell) if isinstance(cell, str) else cell)
            for name, column in frame.items()
            if column.dtype.kind not in "biuf"
        }
        safe = frame.assign(**text).rename(columns=csv_text)
        safe.to_csv(sys.stdout, index=False, lineterminator="\n")
    elif frame.empty:
        say("  ".join(frame.columns) + "\n(no rows)")
    else:
        formats = {n: _number_format(c) for n, c in frame.items() if c.dtype.kind == "f"}
        say(frame.to_string(index=False, na_rep="", formatters=formats))


def _number_format(column: "pd.Series") -> Callable[[float], str]:
    """One number of decimals for a column: as few as show it whole, within a limit."""
    values = column.dropna()
    most = 2 if values.abs().max() >= 1000 else 8
    decimals = next((d for d in range(most) if (values.round(d) == values).all()), most)
    return lambda value: "" if math.isnan(value) else f"{value:.{decimals}f}"


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Yields ``report(task, share done)``. The bar shows on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda _task, _done: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as progress:
        bar = progress.add_task("", total=1.0, visible=False)
        yield lambda task, done: progress.update(
            bar, description=printable(task), completed=done, visible=done < 1
        )
