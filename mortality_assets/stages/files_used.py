"""What the readers left out of a source's files: kept in its notes, and shown by a check."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps
from typing import Any, ParamSpec

from mortality_assets.message import joined, say
from mortality_assets.sources.core.remarks import Remark, collecting, in_short
from mortality_assets.stages.contract import Verdict, check
from mortality_assets.stages.result import Result

_P = ParamSpec("_P")
_REMARKS = "remarks"
_MOST_SHOWN = 20


def remarks_in(*results: Result) -> list[Remark]:
    stored = (each for result in results for each in result.notes.get(_REMARKS, ()))
    return in_short(Remark(**each) for each in stored)


def _as_notes(remarks: Sequence[Remark]) -> dict[str, Any]:
    return {_REMARKS: [each._asdict() for each in dict.fromkeys(remarks)]} if remarks else {}


def remarks_of(*results: Result) -> dict[str, Any]:
    """The notes that carry these results' remarks into a result that is made from them."""
    return _as_notes(remarks_in(*results))


def with_files_of(result: Result, *parts: Result) -> Result:
    """A result that is made from these, with their files and with all that was said of them."""
    origins = sorted({origin for part in parts for origin in part.origins})
    return replace(result, notes={**result.notes, **remarks_of(*parts)}, origins=tuple(origins))


def keeping_remarks(read: Callable[_P, Result]) -> Callable[_P, Result]:
    """Make a function that reads files keep the readers' remarks in its result's notes."""

    @wraps(read)
    def kept(*arguments: _P.args, **keywords: _P.kwargs) -> Result:
        with collecting() as remarks:
            result = read(*arguments, **keywords)
        notes = _as_notes([*remarks_in(result), *remarks])
        return replace(result, notes={**result.notes, **notes}) if notes else result

    return kept


@check(say("Everything in the files is used, or is left out by a setting or as a repetition."))
def files_used(result: Result) -> Verdict:
    remarks = sorted(remarks_in(result), key=lambda remark: remark.harmless)
    if not remarks:
        return Verdict(True, say("Everything in the files is used."))
    parts = [remark.worded() for remark in remarks[:_MOST_SHOWN]]
    if len(remarks) > _MOST_SHOWN:
        parts.append(say("'mortality inspect' lists {more} more.", more=len(remarks) - _MOST_SHOWN))
    warnings = sum(not remark.harmless for remark in remarks)
    if warnings:
        parts.append(say("If that is right, give a 'reason' under [checks.files_used]."))
    return Verdict(not warnings, joined(parts), {"remarks": len(remarks), "warnings": warnings})
