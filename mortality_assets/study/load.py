"""From study.toml to validated settings for each sex."""

import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ValidationError

from mortality_assets.errors import InputError, placed, suggestion
from mortality_assets.files import as_references
from mortality_assets.model.partition import OTHER_SEX, SEXES, Sex
from mortality_assets.study.examples import STUDY_FILE, examples, find_study
from mortality_assets.study.head import Head
from mortality_assets.study.messages import describe
from mortality_assets.study.segments import escaped, label_key
from mortality_assets.study.settings import Settings
from mortality_assets.study.toml_text import parse_toml, read_bytes

_Model = TypeVar("_Model", bound=BaseModel)
_HEAD_KEYS = Head.model_fields.keys() - {"name", "reason"}


def study_key(folder: Path) -> str:
    """The folder's name, in the characters that asset keys and paths allow."""
    return re.sub(r"[^A-Za-z0-9_-]", lambda m: escaped(m[0]), folder.name) or "study"


@dataclass(frozen=True)
class StudyFile:
    """A parsed study.toml. ``label`` is how messages call it."""

    folder: Path
    label: str
    content: bytes
    document: dict[str, Any]
    head: Head
    #: For each sex, the labels that the data have in the column ``segments_by``.
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)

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
        with placed(self.label):
            resolved = _for_sex(body, sex, "")
        if segments := self._segments(resolved.get("segments", {}), sex):
            resolved["segments"] = segments
        else:
            resolved.pop("segments", None)
        return validated(Settings, resolved, self.label)

    @property
    def segments_by(self) -> str | None:
        """The column that has a segment for every label."""
        segmentation = self.document.get("segmentation")
        by = segmentation.get("by") if isinstance(segmentation, dict) else None
        return by if isinstance(by, str) else None

    def with_labels(self, labels: Mapping[Any, Collection[str] | None]) -> Self:
        """With a segment for each of these labels, which are given for each sex."""
        return replace(self, labels={sex: sorted(own or ()) for sex, own in labels.items()})

    def _segments(self, listed: Any, sex: Sex) -> Any:
        """The listed segments of this sex, and one for each label that none of them takes."""
        if not isinstance(listed, dict) or not all(isinstance(t, dict) for t in listed.values()):
            return listed
        tables, by = {name: dict(table) for name, table in listed.items()}, self.segments_by
        taken = {label for table in tables.values() for label in _labels_in(table, by)}
        names = {label_key(name): name for name in tables}
        for label in self.labels.get(sex, ()):
            if label.strip() and label_key(label) not in taken:
                name = names.setdefault(label_key(label), label)
                table = tables.setdefault(name, {})
                table.setdefault("where", {by: label})
                having = [
                    s for s, own in self.labels.items() if label_key(label) in map(label_key, own)
                ]
                if len(having) < len(self.labels):
                    table.setdefault("sexes", having)
        elsewhere = {label_key(label) for own in self.labels.values() for label in own}
        return {
            name: table
            for name, table in tables.items()
            if sex in _sexes_of(name, table, self.label)
            and ("where" in table or label_key(name) not in elsewhere)
        }


def _labels_in(table: Mapping[str, Any], column: str | None) -> Iterator[str]:
    where = table.get("where")
    for name, labels in where.items() if isinstance(where, dict) else ():
        if label_key(name) == label_key(column):
            yield from map(label_key, labels if isinstance(labels, list) else [labels])


def _sexes_of(name: str, table: Mapping[str, Any], label: str) -> Sequence[str]:
    sexes = table.get("sexes", list(SEXES))
    if not isinstance(sexes, list) or not all(sex in SEXES for sex in sexes):
        raise InputError(f'{label}: segments.{name}.sexes: give a list, such as ["male"].')
    return sexes


def _is_by_sex(value: Any) -> bool:
    return isinstance(value, dict) and any(key in SEXES for key in value)


def _sexes_in(value: Any) -> Iterator[str]:
    if _is_by_sex(value):
        yield from value
    elif isinstance(value, dict) and "retirement_age" in value:
        value = {key: item for key, item in value.items() if key != "survivor"}
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else []
    for item in inner:
        yield from _sexes_in(item)


def _for_sex(value: Any, sex: Sex, key: str) -> Any:
    if isinstance(value, list):
        return [_for_sex(item, sex, key) for item in value]
    if not isinstance(value, dict):
        return value
    if not key or not _is_by_sex(value):
        # A survivor has the other sex than the member.
        sexes = {"survivor": OTHER_SEX[sex]} if key == ".pension" else {}
        return {n: _for_sex(item, sexes.get(n, sex), f"{key}.{n}") for n, item in value.items()}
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
    return _study_file(parse_toml(content, label), content, folder, label)


def _study_file(written: Mapping[str, Any], content: bytes, folder: Path, label: str) -> StudyFile:
    with placed(label):
        document = as_references(written)
    # Keys that neither model knows go to the head, so that a misspelt one is reported first.
    others = Settings.model_fields.keys() - {"name"}
    head = {key: value for key, value in document.items() if key not in others}
    return StudyFile(folder, label, content, document, validated(Head, head, label))


def load_study(reference: str | os.PathLike[str] | Mapping[str, Any]) -> StudyFile:
    """Read the study.toml of a folder or a bundled example, or take its keys, with frames."""
    if isinstance(reference, Mapping):
        return _study_file({"name": "study", **reference}, b"", Path.cwd(), "settings")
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
