"""Sentences as data: an English template and its figures, which can be worded in any language."""

import math
from collections.abc import Callable, Iterable, Mapping
from string import Formatter
from typing import Any, Self

#: Marks a message among JSON values.
_MARK = "$message"
#: The key of several messages in a row.
_JOINED = ""


class Message(str):
    """The English text, which also keeps the ``key`` and the ``figures`` that it was made from."""

    key: str
    figures: Mapping[str, Any]

    def __new__(cls, text: str, key: str, figures: Mapping[str, Any]) -> Self:
        message = super().__new__(cls, text)
        message.key, message.figures = key, figures
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (str.__str__(self), self.key, self.figures)

    def __add__(self, other: str) -> "Message":
        return joined([self, other], "") if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> "Message":
        return joined([other, self], "") if isinstance(other, str) else NotImplemented


def _figure(value: Any) -> Any:
    """A figure in JSON's types. A list becomes its items, with commas between them."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | set | frozenset | range) or type(value) is tuple:
        items = sorted(value) if isinstance(value, set | frozenset) else value
        return joined([item if isinstance(item, str) else str(item) for item in items], ", ")
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    return value if isinstance(value, str | int) else str(value)


class _Figures(Formatter):
    """Formats figures, and sets a per cent sign off by a space: ``{x:.1%}`` gives ``12.5 %``."""

    def __init__(self, number: Callable[[str], str] = str) -> None:
        self._number = number

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, str):
            return str.__str__(value)
        text = format(value, format_spec)
        return self._number(text.replace("%", " %"))


def say(key: str, /, **figures: Any) -> Message:
    """A message from a literal template in the style of ``str.format``."""
    plain = {name: _figure(value) for name, value in figures.items()}
    return Message(_Figures().format(key, **plain), key, plain)


def joined(parts: Iterable[str], separator: str = " ") -> Message:
    """Messages in a row. Empty ones are left out."""
    kept = [part for part in parts if part]
    return Message(separator.join(kept), _JOINED, {"parts": kept, "separator": separator})


def worded(
    text: str, translate: Callable[[str], str | None], number: Callable[[str], str] = str
) -> str:
    """A message in another language. Plain text, and a key without a translation, stay as they are.

    ``translate`` gives the template for a key, and ``number`` rewrites a formatted number. Only
    translated templates are filled in, so a key from a stored file is never interpreted.
    """
    if not isinstance(text, Message):
        return text
    if text.key == _JOINED:
        parts = [worded(part, translate, number) for part in text.figures["parts"]]
        return str(text.figures["separator"]).join(parts)
    template = translate(text.key)
    if template is None:
        return str.__str__(text)
    figures = {
        name: worded(value, translate, number) if isinstance(value, str) else value
        for name, value in text.figures.items()
    }
    return _Figures(number).format(template, **figures)


def to_data(value: Any) -> Any:
    """JSON values, with each message among them as its key, figures and English text."""
    if isinstance(value, Message):
        return {_MARK: value.key, "figures": to_data(value.figures), "text": str.__str__(value)}
    if isinstance(value, Mapping):
        return {key: to_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_data(item) for item in value]
    return value


def from_data(value: Any) -> Any:
    """The inverse of ``to_data``."""
    if isinstance(value, list):
        return [from_data(item) for item in value]
    if not isinstance(value, dict):
        return value
    if value.keys() == {_MARK, "figures", "text"} and isinstance(value["figures"], dict):
        return Message(value["text"], value[_MARK], from_data(value["figures"]))
    return {key: from_data(item) for key, item in value.items()}
