"""The errors that users see. Each message names the place and the remedy."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class MortalityError(ValueError):
    """Something the user can put right. The command prints it and exits with status 2."""


class InputError(MortalityError):
    """A file, a setting or an argument is wrong or ambiguous."""


class MethodError(MortalityError):
    """A method cannot give a valid result from these data."""


class StorageError(MortalityError):
    """Stored state cannot be read or written."""


@contextmanager
def placed(place: object, kind: type[MortalityError] = InputError) -> Iterator[None]:
    """Put a place in front of the message of any error of this kind."""
    try:
        yield
    except kind as error:
        bases = (own for own in type(error).__mro__ if own.__module__ == __name__)
        raise next(bases)(f"{place}: {error}") from None


def _without_places(error: BaseException) -> str:
    """The message of the first error, to which others have only added places."""
    earlier = error.__context__
    if isinstance(earlier, MortalityError) and str(error).endswith(f": {earlier}"):
        return _without_places(earlier)
    return str(error)


def each_once(errors: Iterable[MortalityError]) -> list[str]:
    """The messages. One that differs from an earlier one only in its place is counted there."""
    alike: dict[str, dict[str, None]] = {}
    for error in errors:
        alike.setdefault(_without_places(error), {})[str(error)] = None
    return [
        f"{first} (The same in {len(others)} more.)" if others else first
        for first, *others in alike.values()
    ]


def suggestion(word: str, valid: Iterable[str]) -> str:
    """A sentence that names the nearest valid word, or all of them if none is near."""
    choices = list(valid)
    nearest = get_close_matches(word.lower(), choices, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices)}."
