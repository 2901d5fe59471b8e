"""Reads what a function needs from its typed signature, and calls it with just that."""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, update_wrapper
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin, get_type_hints

import pandas as pd

from mortality_assets.model.partition import Partition, Sex
from mortality_assets.stages.asset import Cell, Given, Need, Rule, settings_of
from mortality_assets.stages.result import Result
from mortality_assets.study.base import Section
from mortality_assets.study.settings import Settings
from mortality_assets.study.table import TableSettings

_T = TypeVar("_T")
_EVERY_SEX, _PERIOD_BEFORE = "every sex", "the period before"

#: A need for every sex of the period: ``raw_rates: BySex[Result]``.
BySex = Annotated[Mapping[Sex, _T], _EVERY_SEX]
#: A need in the period before, which is None in the first: ``impact: Previous[Result]``.
Previous = Annotated[_T | None, _PERIOD_BEFORE]


@dataclass(frozen=True)
class From:
    """Names the asset where the parameter cannot: ``earlier: Annotated[Result, From("tail")]``."""

    asset: str


class Needs:
    """The base of a dataclass whose fields are needs, for those that several functions share."""


def _members(kind: Any) -> list[Any]:
    if get_origin(kind) is Annotated:
        return _members(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        return [member for part in get_args(kind) for member in _members(part)]
    return [kind]


@cache
def _section(kind: type[Section]) -> tuple[str, Any]:
    """The section of study.toml that a class stands for, and the type that parses it."""
    if issubclass(kind, TableSettings):
        return "table", TableSettings
    for name, hint in get_type_hints(Settings, include_extras=True).items():
        for member in _members(hint):
            is_section = isinstance(member, type) and issubclass(member, Section)
            if is_section and (issubclass(kind, member) or issubclass(member, kind)):
                return name, hint
    # Another package's: LifeExpectancySettings gives life_expectancy, Settings its module's name.
    words = re.findall(r"[A-Z][^A-Z]*|[^A-Z]+", kind.__name__.removesuffix("Settings"))
    return "_".join(words).lower() or kind.__module__.rpartition(".")[2], kind


@dataclass(frozen=True)
class _Parameter:
    asset: str
    kind: Any
    optional: bool
    marks: tuple[Any, ...]

    @classmethod
    def of(cls, name: str, hint: Any) -> "_Parameter":
        marks: list[Any] = []
        optional = False
        while get_origin(hint) in (Annotated, Union, UnionType):
            if get_origin(hint) is Annotated:
                hint, *found = get_args(hint)
                marks += found
                hint = get_args(hint)[1] if _EVERY_SEX in found else hint
            else:
                optional |= NoneType in get_args(hint)
                hint = next(part for part in get_args(hint) if part is not NoneType)
        known = (Result, pd.DataFrame, Section, Needs, Partition, Given, Rule, Cell)
        if not (isinstance(hint, type) and issubclass(hint, known)):
            raise TypeError(f"The parameter {name!r} has the type {hint}, which names no need.")
        asset = next((mark.asset for mark in marks if isinstance(mark, From)), name.lstrip("_"))
        if issubclass(hint, Section):
            asset = settings_of(_section(hint)[0])
        return cls(asset, hint, optional, tuple(marks))

    def needs(self) -> Iterator[Need]:
        if issubclass(self.kind, Needs):
            inner = [need for own in _parameters(self.kind).values() for need in own.needs()]
        else:
            is_need = issubclass(self.kind, Result | pd.DataFrame | Section)
            inner = [Need(self.asset)] * (is_need and self.asset != "result")
        for need in inner:
            yield Need(
                need.asset,
                need.all_sexes or _EVERY_SEX in self.marks,
                need.previous or _PERIOD_BEFORE in self.marks,
                need.optional or self.optional,
            )

    def value(self, given: Given, extra: Mapping[type, Any]) -> Any:
        view = given.previous() if _PERIOD_BEFORE in self.marks else given
        if view is None or (self.optional and not self._is_in(view)):
            return None
        if _EVERY_SEX not in self.marks:
            return self._value(view, extra)
        views = view.by_sex().items()
        return {sex: self._value(own, extra) for sex, own in views if self._is_in(own)}

    def _is_in(self, given: Given) -> bool:
        if issubclass(self.kind, Needs):
            inner = _parameters(self.kind).values()
            return all(own.optional or own._is_in(given) for own in inner)
        return self.asset in given or not any(self.needs())

    def _value(self, given: Given, extra: Mapping[type, Any]) -> Any:
        if issubclass(self.kind, Needs):
            return self.kind(**_arguments(self.kind, given, extra))
        if issubclass(self.kind, Section):
            return given.settings(self.asset.removeprefix(settings_of("")), _section(self.kind)[1])
        if self.kind in (Result, pd.DataFrame):
            result = extra[Result] if self.asset == "result" else given[self.asset]
            return result if self.kind is Result else result.frame.copy(deep=False)
        return {Given: given, Partition: given.partition, **extra}[self.kind]


@cache
def _parameters(function: Callable[..., Any]) -> dict[str, _Parameter]:
    hints = get_type_hints(function, include_extras=True)
    named = inspect.signature(function).parameters.values()
    names = [own.name for own in named if own.kind is not own.VAR_KEYWORD]
    for name in sorted(set(names) - hints.keys()):
        raise TypeError(f"Give the parameter {name!r} of {function.__qualname__} a type.")
    return {name: _Parameter.of(name, hints[name]) for name in names}


def _arguments(function: Any, given: Given, extra: Mapping[type, Any]) -> dict[str, Any]:
    return {name: own.value(given, extra) for name, own in _parameters(function).items()}


class Bound:
    """A typed function, called with what is given and then any of a result, a rule and a cell."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.function = function

    @property
    def needs(self) -> list[Need]:
        found = (need for own in _parameters(self.function).values() for need in own.needs())
        return list(dict.fromkeys(found))

    @property
    def own_sections(self) -> dict[str, type[Section]]:
        """The classes of settings that it takes and that are none of ours, by their names."""
        kinds = (own.kind for own in _parameters(self.function).values())
        sections = dict(_section(kind) for kind in kinds if issubclass(kind, Section))
        ours = {"table", *Settings.model_fields}
        return {name: kind for name, kind in sections.items() if name not in ours}

    def __call__(self, given: Given, *others: Result | Rule | Cell) -> Any:
        arguments = _arguments(self.function, given, {type(other): other for other in others})
        if inspect.getfullargspec(self.function).varkw:
            named = {need.asset for need in self.needs}
            for node, result in given.results.items():
                if node.partition == given.partition and node.asset not in named:
                    arguments[node.asset] = result
        return self.function(**arguments)
