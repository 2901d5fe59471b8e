"""Words and numbers in the reader's language, from the gettext catalogues in ``locales``."""

import re
from datetime import datetime
from functools import cache, cached_property
from pathlib import Path
from string import Formatter
from typing import Any

from mortality_assets.errors import InputError, suggestion
from mortality_assets.message import Message, worded

LOCALES = Path(__file__).parent / "locales"
ENGLISH = "en"
LANGUAGES = (ENGLISH, "de")
#: Our own names of model points, stresses and causes, which also stand within sentences.
LABELS = "labels.po"
_ALL = "*.po"
#: A figure in quotation marks is something to type, and stays as it is.
_QUOTED = re.compile(r'"\{(\w+)')
_DATE = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
_NUMBER = re.compile(r"[-+−]?\d[\d,]*(\.\d+)?(e[-+]?\d+)?( %)?")
#: A template with fewer letters of its own would match almost any text.
_FEWEST_LETTERS = 3
_LONGEST_LABEL = 160


@cache
def catalogue(code: str, files: str = _ALL) -> dict[str, str]:
    """Each English template with its translation, from all the language's files."""
    from babel.messages.pofile import read_po

    translations: dict[str, str] = {}
    for file in sorted((LOCALES / code).glob(files)):
        with file.open("rb") as stream:
            entries = (entry for entry in read_po(stream) if entry.id and entry.string)
            translations |= {str(e.id): str(e.string) for e in entries if not e.fuzzy}
    return translations


def has_words(text: str) -> bool:
    return bool(re.search("[A-Za-z]{3}", text))


def _pattern(template: str) -> str | None:
    """What a template with figures looks like once they are filled in."""
    parts = [(text, name) for text, name, _, _ in Formatter().parse(template)]
    names = [name for _, name in parts if name]
    letters = sum(letter.isalpha() for text, _ in parts for letter in text)
    if letters < _FEWEST_LETTERS or not names or len(set(names)) < len(names):
        return None
    return "".join(re.escape(text) + (f"(?P<{name}>.+?)" if name else "") for text, name in parts)


@cache
def _patterns(code: str, files: str) -> list[tuple[re.Pattern[str], str]]:
    """The longest first, since that leaves least to the figures."""
    short = sorted((key for key in catalogue(code, files) if len(key) < _LONGEST_LABEL), key=len)
    patterns = ((_pattern(key), key) for key in reversed(short) if not key.endswith("."))
    return [(re.compile(pattern), key) for pattern, key in patterns if pattern]


class _Texts(Formatter):
    """Fills a template with figures that are text already."""

    def format_field(self, value: Any, format_spec: str) -> str:
        return str(value)


class Language:
    """Call it with one of our own texts. ``missing`` gathers those that it could not translate."""

    def __init__(self, code: str = ENGLISH) -> None:
        if code not in LANGUAGES:
            raise InputError(f"There is no language {code!r}. {suggestion(code, LANGUAGES)}")
        self.code = code
        self.missing: set[str] = set()

    def __call__(self, text: str) -> str:
        if self.code == ENGLISH:
            return str.__str__(text)
        if isinstance(text, Message):
            return str.__str__(worded(self._with_labels(text), self._template, self.localised))
        found = self._recognised(text)
        if found is None and has_words(text):
            self.missing.add(text)
        return text if found is None else found

    def message(self, text: str) -> str:
        """A message in this language. Any other text may be the user's, and stays as it is."""
        return self(text) if isinstance(text, Message) else text

    def _with_labels(self, value: Any) -> Any:
        """A message with the dates and our own labels among its figures in this language."""
        if isinstance(value, Message):
            quoted = _QUOTED.findall(value.key)
            figures = {
                n: own if n in quoted else self._with_labels(own)
                for n, own in value.figures.items()
            }
            return Message(value, value.key, figures)
        if isinstance(value, list):
            return [self._with_labels(own) for own in value]
        if not isinstance(value, str):
            return value
        if date := _DATE.fullmatch(value):
            return ".".join(reversed(date.groups()))
        return self._recognised(value, LABELS) or value

    def _template(self, key: str) -> str | None:
        found = catalogue(self.code).get(key)
        if found is None:
            self.missing.add(key)
        return found

    def _recognised(self, text: str, files: str = _ALL) -> str | None:
        """A label that was stored in a frame has lost its template, which is found again here."""
        translations = catalogue(self.code, files)
        if text in translations and "{" not in text:
            return translations[text]
        if files == _ALL and _NUMBER.fullmatch(text):
            return self.localised(text)
        for pattern, key in _patterns(self.code, files) if len(text) < _LONGEST_LABEL else ():
            if match := pattern.fullmatch(text):
                figures = {n: self._recognised(t) or t for n, t in match.groupdict().items()}
                return _Texts().format(translations[key], **figures)
        return None

    @cached_property
    def _marks(self) -> dict[int, int]:
        if self.code == ENGLISH:
            return {}
        from babel.numbers import get_decimal_symbol, get_group_symbol

        return str.maketrans(".,", get_decimal_symbol(self.code) + get_group_symbol(self.code))

    @property
    def has_decimal_comma(self) -> bool:
        return self.localised(".") == ","

    def localised(self, number: str) -> str:
        """A number that is written the English way."""
        return number.translate(self._marks)

    def moment(self, time: str) -> str:
        """A recorded time, to the minute."""
        if self.code == ENGLISH:
            return f"{time[:16].replace('T', ' ')} UTC"
        from babel.dates import format_date

        when = datetime.fromisoformat(time)
        return f"{format_date(when, 'medium', self.code)}, {when:%H:%M} UTC"
