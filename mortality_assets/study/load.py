"""From study.toml to validated settings for each sex."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from mortality_assets.errors import InputError, suggestion
from mortality_assets.model.partition import SEXES, Sex
from mortality_assets.study.examples import STUDY_FILE, examples, find_study
from mortality_assets.study.head import Head
from mortality_assets.study.messages import describe
from mortality_assets.study.settings import Settings
from mortality_assets.study.toml_text import parse_toml, read_bytes

_Model = TypeVar("_Model", bound=BaseModel)
_HEAD_KEYS = Head.model_fields.keys() - {"name", "reason"}


def study_key(folder: Path) -> str:
    """The folder's name, in the characters that asset keys and paths allow."""
    return re.sub(r"[^A-Za-z0-9_-]", lambda m: _escaped(m[0]), folder.name) or "study"


def _escaped(character: str) -> str:
    return "_" if character.isascii() else f"u{ord(character):04x}"


@dataclass(frozen=True)
class StudyFile:
    """A parsed study.toml. ``label`` is how messages call it."""

    folder: Path
    label: str
    content: bytes
    document: dict[str, Any]
    head: Head

    @property
    def key(self) -> str:
        return study_key(self.folder)

    @property
    def name(self) -> str:
        return self.head.name or self.folder.name

    @property
    def named_sexes(self) -> list[Sex]:
        """The sexes that have a setting of their own."""
        named = set(_sexes_in(self.document))
        return [sex for sex in SEXES if sex in named]

    def settings_for(self, sex: Sex) -> Settings:
        body = {key: value for key, value in self.document.items() if key not in _HEAD_KEYS}
        try:
            resolved = _for_sex(body, sex, "")
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from None
        return validated(Settings, resolved, self.label)


def _is_by_sex(value: Any) -> bool:
    return isinstance(value, dict) and any(key in SEXES for key in value)


def _sexes_in(value: Any) -> Iterator[str]:
    if _is_by_sex(value):
        yield from value
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else []
    for item in inner:
        yield from _sexes_in(item)


def _for_sex(value: Any, sex: Sex, key: str) -> Any:
    if isinstance(value, list):
        return [_for_sex(item, sex, key) for item in value]
    if not isinstance(value, dict):
        return value
    if not key or not _is_by_sex(value):
        return {name: _for_sex(item, sex, f"{key}.{name}") for name, item in value.items()}
    for other in value.keys() - set(SEXES):
        raise InputError(
            f"{key[1:]}.{other}: a setting by sex holds nothing but sexes. "
            + suggestion(other, SEXES)
        )
    if sex not in value:
        others = ", ".join(f'"{name}"' for name in value)
        raise InputError(
            f"{key[1:]}: no value for {sex}. Add one, or limit the study with sexes = [{others}]."
        )
    return _for_sex(value[sex], sex, key)


def validated(model: type[_Model], document: dict[str, Any], label: str) -> _Model:
    try:
        return model.model_validate(document)
    except ValidationError as failure:
        lines = describe(
            failure, document, [Head, Settings] if model in (Head, Settings) else [model]
        )
        raise InputError("\n".join(f"{label}: {line}" for line in lines)) from None


def parse_study(content: bytes, folder: Path, label: str = STUDY_FILE) -> StudyFile:
    """Parse the text of a study.toml. No file is read."""
    document = parse_toml(content, label)
    # Keys that neither model knows go to the head, so that a misspelt one is reported first.
    others = Settings.model_fields.keys() - {"name"}
    head = {key: value for key, value in document.items() if key not in others}
    return StudyFile(folder, label, content, document, validated(Head, head, label))


def load_study(reference: str | os.PathLike[str]) -> StudyFile:
    """Read the study.toml of a folder or a bundled example."""
    folder = find_study(reference)
    return parse_study(read_bytes(folder / STUDY_FILE), folder, f"{folder.name}/{STUDY_FILE}")


def study_folders(references: Sequence[str | os.PathLike[str]]) -> list[Path]:
    """The studies' folders, each once; with none named, the bundled examples."""
    folders = dict.fromkeys(map(find_study, references) if references else examples().values())
    names: dict[str, Path] = {}
    for folder in folders:
        # Dagster's job names know no hyphen, and some file systems no letter case.
        other = names.setdefault(study_key(folder).replace("-", "_").lower(), folder)
        if other != folder:
            raise InputError(
                f"{other} and {folder} would share their name in one home. Rename one folder."
            )
    return list(folders)
