"""The keys of study.toml, as the classes of the settings declare and describe them."""

import inspect
import re
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin

from pydantic import BeforeValidator
from pydantic.fields import FieldInfo

from mortality_assets.study.base import Method, Section
from mortality_assets.study.head import Head
from mortality_assets.study.segments import SegmentSettings
from mortality_assets.study.settings import Settings

_COMMENTED_FIELD = re.compile(r"((?:^    #:.*\n)+)    (\w+):", re.MULTILINE)


class Key(NamedTuple):
    name: str
    #: The class that declares it.
    owner: type
    field: FieldInfo
    #: The ``#:`` comment above it, or above the field that it overrides.
    meaning: str

    @property
    def forms(self) -> list["Form"]:
        return forms_of(self.field.annotation, self.field.metadata)

    @property
    def default(self) -> Any:
        """As it would be written in study.toml. None if it has none, or is a section."""
        value = None if self.field.is_required() else self.field.get_default()
        if isinstance(value, str | int | float):
            return value
        return list(value) if isinstance(value, tuple) and value else None


class Form(NamedTuple):
    """One of the types that a value may have."""

    kind: Any
    #: Its bounds and validators.
    metadata: tuple[Any, ...]

    @property
    def is_section(self) -> bool:
        return isinstance(self.kind, type) and issubclass(self.kind, Section)

    @property
    def is_family(self) -> bool:
        """Whether it stands for any method of a family."""
        return self.is_section and issubclass(self.kind, Method)

    @property
    def takes_one_item(self) -> bool:
        """Whether one item may stand for a list of one."""
        return any(isinstance(item, BeforeValidator) for item in self.metadata)


def forms_of(annotation: Any, metadata: Any = ()) -> list[Form]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        inner = (getattr(item, "metadata", [item]) for item in arguments[1:])
        return forms_of(arguments[0], [*metadata, *(item for items in inner for item in items)])
    if origin in (Union, UnionType):
        return [form for argument in arguments for form in forms_of(argument, metadata)]
    return [] if annotation is NoneType else [Form(annotation, tuple(metadata))]


@cache
def _comments(kind: type) -> dict[str, str]:
    try:
        source = inspect.getsource(kind)
    except (OSError, TypeError):  # such as the classes that are made for the laws
        return {}
    return {
        name: " ".join(comment.replace("#:", "").replace("``", "`").split())
        for comment, name in _COMMENTED_FIELD.findall(source)
    }


@cache
def keys_of(section: type[Section]) -> dict[str, Key]:
    section.model_rebuild()
    keys = {}
    for name, field in section.model_fields.items():
        owners = [kind for kind in section.__mro__ if name in inspect.get_annotations(kind)]
        # The tail that is made for a law takes that law's keys.
        described = [*owners, *filter(None, [getattr(section, "graduation", None)])]
        meaning = next(filter(None, (_comments(kind).get(name) for kind in described)), "")
        keys[field.alias or name] = Key(field.alias or name, owners[0], field, meaning)
    return keys


def study_keys() -> dict[str, Key]:
    """Those at the top of study.toml."""
    head = keys_of(Head)
    return head | {name: key for name, key in keys_of(Settings).items() if name not in head}


def own_segment_keys() -> dict[str, Key]:
    """Those of a segment that replace no key of the study. Its name is that of its table."""
    return {name: key for name, key in keys_of(SegmentSettings).items() if name != "name"}


def methods_of(family: type[Method]) -> dict[str, type[Method]]:
    """The methods that a key of this type takes, by name."""
    classes = {name: family.named(name) for name in family.names()}
    return {name: kind for name, kind in classes.items() if kind}
