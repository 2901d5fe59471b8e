"""Kinds of value that the keys of several sections take."""

from itertools import pairwise
from typing import Annotated, Any, TypeVar

from pydantic import Discriminator, Field, Tag

from mortality_assets.study.base import Age, Section

_Value = TypeVar("_Value")
_Table = TypeVar("_Table")


def _form(value: Any) -> str:
    return "<table>" if isinstance(value, dict | list | tuple | Section) else "<value>"


def _form_by_age(value: Any) -> str:
    return "<table>" if isinstance(value, dict) else "<value>"


def rising(bounds: tuple[float, ...]) -> tuple[float, ...]:
    if any(low >= high for low, high in pairwise(bounds)):
        raise ValueError("give the bounds in rising order, each once")
    return bounds


Label = Annotated[str, Field(min_length=1, max_length=200)]
Probability = Annotated[float, Field(ge=0, le=1)]
#: A fault is reported for the form that was written, and not for both.
ValueOrTable = Annotated[
    Annotated[_Value, Tag("<value>")] | Annotated[_Table, Tag("<table>")], Discriminator(_form)
]
#: One number, or ``{ 60 = 0.01, 90 = 0 }``: straight between the ages, and constant beyond them.
OneOrByAge = Annotated[
    Annotated[_Value, Tag("<value>")]
    | Annotated[dict[Age, _Value], Field(min_length=1), Tag("<table>")],
    Discriminator(_form_by_age),
]
