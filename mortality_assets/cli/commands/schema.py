"""``mortality schema``"""

import codecs
import json
from pathlib import Path
from typing import Annotated

import typer

from mortality_assets.errors import InputError
from mortality_assets.files import write_atomically
from mortality_assets.study.examples import STUDY_FILE

SCHEMA_FILE = "study.schema.json"


def command(
    folder: Annotated[
        Path | None, typer.Argument(help="A study's folder. Left out, the schema is printed.")
    ] = None,
) -> None:
    """Let an editor complete and check study.toml.

    Writes study.schema.json into the study's folder, and names it in the first line of study.toml.
    """
    from mortality_assets.cli.output import say
    from mortality_assets.cli.reference.schema import study_schema
    from mortality_assets.study.toml_text import read_bytes

    if folder is not None and not (folder / STUDY_FILE).is_file():
        raise InputError(f"{folder} has no {STUDY_FILE}. Name a study's folder.")
    schema = json.dumps(study_schema())
    if folder is None:
        print(schema)
        return
    written = read_bytes(folder / STUDY_FILE)
    write_atomically(folder / SCHEMA_FILE, f"{schema}\n".encode())
    say(f"Wrote {folder / SCHEMA_FILE}.")
    text = written.removeprefix(codecs.BOM_UTF8)
    line = f"#:schema ./{SCHEMA_FILE}"
    if text.startswith(line.encode()):
        return
    if text.startswith((b"#:schema", codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        say(f"To use it, make this the first line of {STUDY_FILE}: {line}")
        return
    line_end = b"\r\n" if b"\r\n" in text else b"\n"
    mark = written[: len(written) - len(text)]
    write_atomically((folder / STUDY_FILE).resolve(), mark + line.encode() + line_end + text)
    say(f"The first line of {STUDY_FILE} now names it.")
