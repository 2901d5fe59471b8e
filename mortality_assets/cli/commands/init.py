"""``mortality init``"""

import os
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from mortality_assets.cli.set_option import SetOption, assigned, naming_the_flag
from mortality_assets.errors import InputError, suggestion
from mortality_assets.files import write_atomically
from mortality_assets.study.examples import examples
from mortality_assets.text import printable


@naming_the_flag()
def command(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    more: Annotated[list[str] | None, typer.Argument(metavar="[FILE...]", hidden=True)] = None,
    example: Annotated[str, typer.Option(help="The bundled study to start from.")] = "dav2008t",
    files: Annotated[
        list[str] | None,
        typer.Option(
            "--from",
            metavar="FILE...",
            help="Your own policy records, aggregates, population data or table.",
        ),
    ] = None,
    risk: Annotated[str, typer.Option(help="With --from: death or survival.")] = "death",
    assignments: SetOption = None,
) -> None:
    """Start a new study: on your own files, or as a copy of an example to edit."""
    if os.path.exists(folder) and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a new or empty folder.")
    if files and example != "dav2008t":
        raise InputError("--from and --example both say where to start. Give one of them.")
    if files:
        _from_files(folder, [*files, *(more or ())], risk, assignments)
    elif more or assignments or risk != "death":
        raise InputError(
            "Files, --set and --risk go with --from: mortality init FOLDER --from FILE."
        )
    else:
        _from_example(folder, example)
    print(printable(f"  mortality run {shlex.quote(str(folder))}"))


def _refuse_to_overwrite(targets: Iterable[Path]) -> None:
    if taken := sorted(str(target) for target in targets if os.path.lexists(target)):
        raise InputError(f"{taken[0]} exists, and is not overwritten. Name a new or empty folder.")


def _from_files(folder: Path, files: list[str], risk: str, assignments: list[str] | None) -> None:
    from mortality_assets.cli.first_study import first_study

    if risk not in ("death", "survival"):
        raise InputError(f"--risk {risk}: give death or survival.")
    _refuse_to_overwrite([folder / "study.toml"])
    text = first_study(folder, files, risk, assigned(assignments))
    write_atomically(folder / "study.toml", text.encode())
    print(printable(f"Created {folder / 'study.toml'}. It reads your files where they are."))
    print("Its methods are a first choice. Read its comments, and run:")


def _from_example(folder: Path, example: str) -> None:
    source = examples().get(example)
    if source is None:
        raise InputError(f"There is no example {example!r}. {suggestion(example, examples())}")
    copies = {folder / f.relative_to(source): f for f in source.rglob("*") if f.is_file()}
    _refuse_to_overwrite(copies)
    for target, file in copies.items():
        write_atomically(target, file.read_bytes())
    print(printable(f"Created {folder} from the example {example}."))
    print("Put your data beside its study.toml, edit that file, and run:")
