"""Finds a study's folder: the user's own, or a bundled example."""

import os
from pathlib import Path

from mortality_assets.errors import InputError, suggestion

STUDY_FILE = "study.toml"


def examples() -> dict[str, Path]:
    """The bundled studies. A wheel holds them in the package, a checkout beside it."""
    package = Path(__file__).parent.parent
    data = package / "data" if (package / "data").is_dir() else package.parent / "data"
    return {file.parent.name: file.parent for file in sorted(data.glob(f"*/{STUDY_FILE}"))}


def study_folder(reference: str | os.PathLike[str], base: Path = Path()) -> Path | None:
    """The study that a reference names, if it names one. A folder goes before an example."""
    path = base / os.path.expanduser(reference)
    if path.name == STUDY_FILE and os.path.isfile(path):
        path = path.parent
    if os.path.isfile(path / STUDY_FILE):
        return Path(os.path.abspath(path))
    return None if os.path.exists(path) else examples().get(os.fspath(reference))


def find_study(reference: str | os.PathLike[str]) -> Path:
    folder = study_folder(reference)
    if folder is not None:
        return folder
    if os.path.exists(reference):
        raise InputError(
            f"{reference} is no folder with a {STUDY_FILE}. Name the study's folder, "
            "or start a study with 'mortality init FOLDER'."
        )
    raise InputError(
        f"{reference} is neither a folder nor a bundled example. "
        + suggestion(os.fspath(reference), examples())
    )
