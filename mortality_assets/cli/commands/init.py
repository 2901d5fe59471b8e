"""``mortality init``"""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from mortality_assets.errors import InputError, suggestion
from mortality_assets.files import write_atomically
from mortality_assets.study.examples import examples
from mortality_assets.text import printable


def command(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    example: Annotated[str, typer.Option(help="The bundled study to start from.")] = "dav2008t",
) -> None:
    """Start a new study, as a copy of an example to edit."""
    source = examples().get(example)
    if source is None:
        raise InputError(f"There is no example {example!r}. {suggestion(example, examples())}")
    if os.path.exists(folder) and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a new or empty folder.")
    copies = {folder / f.relative_to(source): f for f in source.rglob("*") if f.is_file()}
    if taken := sorted(str(target) for target in copies if os.path.lexists(target)):
        raise InputError(f"{taken[0]} exists, and is not overwritten. Name a new or empty folder.")
    for target, file in copies.items():
        write_atomically(target, file.read_bytes())
    print(printable(f"Created {folder} from the example {example}."))
    print("Put your data beside its study.toml, edit that file, and run:")
    print(printable(f"  mortality run {shlex.quote(str(folder))}"))
