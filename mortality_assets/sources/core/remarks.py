"""What a reader left out or assumed, and the questions that only the user can answer.

Everything in a file is used or accounted for. A reader that passes over figures calls
``leave_out``, and whoever started the reading gathers these remarks with ``collecting``. If
leaving them out could change a rate, the reader raises a ``Question`` instead.

Remarks and questions are stored and published, so they never quote a policy record.
"""

import json
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from inspect import currentframe
from itertools import takewhile
from traceback import walk_stack
from typing import Any, NamedTuple

from mortality_assets.errors import InputError
from mortality_assets.message import Message, joined, say
from mortality_assets.text import spans


class Remark(NamedTuple):
    #: The file, and perhaps its sheet.
    place: str
    #: Whole sentences: what is left out or assumed, and why.
    message: str
    #: A setting asked for it, or it only repeats what is used. It then causes no warning.
    harmless: bool = False

    def worded(self) -> Message:
        return joined([self.place, self.message], ": ")


_collected: ContextVar[list[Remark] | None] = ContextVar("remarks", default=None)


@contextmanager
def collecting() -> Iterator[list[Remark]]:
    """The remarks that this thread makes meanwhile. An outer collection does not get them."""
    remarks: list[Remark] = []
    token = _collected.set(remarks)
    try:
        yield remarks
    finally:
        _collected.reset(token)


def pass_on(remarks: Iterable[Remark]) -> None:
    """Add remarks to the current collection, each once. Without one, Python warns of them."""
    if (collected := _collected.get()) is not None:
        collected[:] = dict.fromkeys([*collected, *remarks])
        return
    for remark in remarks:
        if not remark.harmless:
            warnings.warn(str(remark.worded()), stacklevel=_callers_level())


def _callers_level() -> int:
    """The ``stacklevel`` of the nearest caller outside this package."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(currentframe()))
    return sum(1 for _ in takewhile(lambda name: name.startswith("mortality_assets."), modules))


def in_short(remarks: Iterable[Remark]) -> list[Remark]:
    """What is said of more than three places is said once, with the first and the last of them."""
    places: dict[tuple[str, bool], list[Remark]] = {}
    for remark in dict.fromkeys(remarks):
        places.setdefault(remark[1:], []).append(remark)
    return [
        remark
        for own in places.values()
        for remark in (
            [own[0]._replace(place=f"{own[0].place} … {own[-1].place}")] if len(own) > 3 else own
        )
    ]


def leave_out(place: str, message: Message, harmless: bool = False) -> None:
    """Account for figures that are not used."""
    pass_on([Remark(place, message, harmless)])


def assume(place: str, message: Message, harmless: bool = False) -> None:
    """Say how something is understood that the file does not spell out."""
    pass_on([Remark(place, message, harmless)])


def rows_listed(numbers: Iterable[int]) -> Message:
    """Row numbers in short, and only the first of many."""
    rows = sorted(set(numbers))
    runs = spans(rows[:10_000]).split(", ")
    if len(runs) <= 6 and len(rows) <= 10_000:
        return say("row {row}", row=runs[0]) if len(rows) == 1 else say("rows {rows}", rows=runs)
    return say("{count:,} rows from row {first} on", first=str(rows[0]), count=len(rows))


def as_toml(value: Any) -> str:
    """A setting's value on one line."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(toml_lines(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_lines(settings: Mapping[str, Any]) -> list[str]:
    return [
        f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else as_toml(key)} = {as_toml(value)}"
        for key, value in settings.items()
    ]


class Question(InputError):
    """The file can be read in several ways. Each of the ``answers`` is settings that choose one.

    ``cause`` is whole sentences, and the message goes on: "Set A = … or B = …."
    """

    def __init__(self, place: str, cause: str, *answers: Mapping[str, Any]) -> None:
        self.place, self.cause, self.answers = place, cause, answers
        ways = " or ".join(" and ".join(toml_lines(answer)) for answer in answers[:8])
        more = ", or another in the same way" if len(answers) > 8 else ""
        super().__init__(f"{place}: {cause} Set {ways}{more}.")

    def __reduce__(self) -> tuple[Any, ...]:
        return Question, (self.place, self.cause, *self.answers)
