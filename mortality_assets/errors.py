"""The errors that users see. Each message names the place and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class MortalityError(ValueError):
    """Something the user can put right. The command prints it and exits with status 2."""


class InputError(MortalityError):
    """A file, a setting or an argument is wrong or ambiguous."""


class MethodError(MortalityError):
    """A method cannot give a valid result from these data."""


class StorageError(MortalityError):
    """Stored state cannot be read or written."""


def suggestion(word: str, valid: Iterable[str]) -> str:
    """A sentence that names the nearest valid word, or all of them if none is near."""
    choices = list(valid)
    nearest = get_close_matches(word.lower(), choices, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices)}."
