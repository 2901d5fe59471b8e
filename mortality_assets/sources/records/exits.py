"""What an exit reason means. An unknown one is never guessed."""

from collections.abc import Collection
from difflib import get_close_matches
from enum import IntFlag
from functools import lru_cache

from mortality_assets.errors import InputError, suggestion
from mortality_assets.message import say
from mortality_assets.sources.core.codes import DASHES, MISSING
from mortality_assets.sources.core.names import key
from mortality_assets.sources.core.remarks import assume
from mortality_assets.study.experience import RecordReading

_WORDS = {
    "death": "death, deaths, dead, died, deceased, Tod, tot, Todesfall, verstorben, gestorben, "
    "Unfalltod, accidental death",
    "lapse": "lapse, lapsed, lapses, surrender, surrendered, cancelled, canceled, cancellation, "
    "withdrawal, withdrawn, Storno, storniert, Kündigung, gekündigt, Rückkauf",
    "maturity": "maturity, matured, expiry, expired, expiration, Ablauf, abgelaufen, Erleben",
    "disability": "disability, disabled, Invalidität, invalide, Berufsunfähigkeit, BU, "
    "Erwerbsminderung, Erwerbsunfähigkeit",
    "care": "care, long-term care, Pflegefall, Pflegebedürftigkeit",
    "retirement": "retirement, retired, Rentenbeginn, Pensionierung, Altersrente",
    "other": "other, censored, transfer, transferred, conversion, converted, Sonstige, Sonstiges, "
    "Austritt, ausgetreten, change, changed, Änderung",
    "inforce": "in force, active, alive, living, aktiv, lebend, lebt, laufend, in Kraft, Bestand",
}
_MEANINGS = {key(word): name for name, words in _WORDS.items() for word in words.split(", ")}
#: Kinds of a reason. As the decrement, each of them stands for itself alone.
_PARTS = {
    key(word)
    for word in (
        "Unfalltod",
        "accidental death",
        "Erwerbsminderung",
        "Erwerbsunfähigkeit",
        "Altersrente",
        "Austritt",
        "ausgetreten",
    )
}
_YES = {"1", "true", "t", "yes", "y", "ja", "j", "wahr"}
_NO = {"0", "false", "f", "no", "n", "nein", "falsch"}


class Exit(IntFlag):
    """What a row says about the end of the cover. No flag: it says nothing."""

    #: With an exit date, that only ends the observation.
    IN_FORCE = 1
    LEFT = 2
    DEATH = 4
    STUDIED = 8
    UNKNOWN = 16


@lru_cache(maxsize=4096)
def _meaning(text: str) -> str:
    """Our word for a reason, else its own letters, else the mark itself, such as ``+``."""
    return _MEANINGS.get(key(text)) or key(text) or text


def decrement_of(reading: RecordReading) -> str:
    """Our word for the decrement. Exit reasons that are all of another kind overrule ``death``."""
    if key(reading.decrement) in _PARTS:
        return reading.decrement
    named = _MEANINGS.get(key(reading.decrement), reading.decrement)
    kinds = {_MEANINGS.get(key(reason), named) for reason in reading.exit_reasons or ()}
    return (
        " or ".join(sorted(kinds)) if named == "death" and kinds and named not in kinds else named
    )


def is_studied(text: str, reading: RecordReading) -> bool:
    """The decrement's name stands for all words of its meaning; ``exit_reasons`` may also pick
    one word of several, such as ``surrender`` without ``lapse``."""
    if not reading.exit_reasons:
        if key(reading.decrement) in _PARTS:
            return key(text) == key(reading.decrement)
        if key(text) in _PARTS and key(text) in map(key, reading.other_exits or ()):
            return False
        return _meaning(text) == _meaning(reading.decrement)
    return any((key(n) or n) in (key(text) or text, _meaning(text)) for n in reading.exit_reasons)


def exit_of(text: str, reading: RecordReading) -> Exit:
    meaning = _meaning(text)
    death = Exit.DEATH if meaning == "death" else Exit(0)
    if text and is_studied(text, reading):
        named_death = Exit.DEATH if _meaning(reading.decrement) == "death" else Exit(0)
        return Exit.LEFT | Exit.STUDIED | death | named_death
    others = reading.other_exits or ()
    if text and any(meaning == _meaning(other) for other in others):
        return Exit.LEFT | death
    if text.lower() in MISSING or text in DASHES:
        return Exit.IN_FORCE if "" in others else Exit(0)
    if meaning == "inforce":
        return Exit.IN_FORCE
    return Exit.LEFT | death if meaning in _WORDS else Exit.UNKNOWN


def exit_of_indicator(text: str, reading: RecordReading) -> Exit:
    """A column ``death`` of yes and no. With no, an exit date only ends the observation."""
    word = text.lower().removesuffix(".0").removesuffix(",0")
    if word in _YES:
        return exit_of("death", reading)
    return Exit.IN_FORCE if word in _NO else exit_of(text, reading)


def _occurs(name: str, texts: Collection[str]) -> bool:
    return any((key(name) or name) in (key(text) or text, _meaning(text)) for text in texts)


def check_reasons(reading: RecordReading, texts: Collection[str], any_studied: bool) -> None:
    """A reason that no record has, and that we do not know, may be a slip.

    It is one for certain if nothing else is studied, or if records have a word very like it.
    """
    known = [word for word in _WORDS if word != "inforce"]
    studied = reading.exit_reasons or (reading.decrement,)
    named = [*studied, *(reading.other_exits or ())]
    unnamed = {key(t): t for t in sorted(texts) if not any(_occurs(n, [t]) for n in named)}
    for name in studied:
        if _meaning(name) in _WORDS or _occurs(name, texts):
            continue
        like = get_close_matches(key(name), [k for k in unnamed if k in _MEANINGS], 1, 0.8)
        if like or not any_studied:
            hint = f"Did you mean '{unnamed[like[0]]}'?" if like else suggestion(name, known)
            raise InputError(f"No record has the exit reason {name!r}. {hint}")
        said = say("No record has the exit reason '{name}'. Correct it, or remove it.", name=name)
        assume("exit_reasons", said)
