"""The check ``bases_agree``, which stands on every asset where two bases meet."""

from collections.abc import Iterable, Sequence

from mortality_assets.message import Message, joined, say
from mortality_assets.model.basis import Basis
from mortality_assets.stages.contract import Verdict, check

#: Declares the check from a typed function that ends in ``bases_verdict``.
bases_check = check(
    "No unlike bases meet unconverted, and no select rates and no trend are left out.",
    name="bases_agree",
)


def unlike(
    name: str, basis: Basis, other_name: str, other: Basis, parts: Iterable[str]
) -> list[Message]:
    """A sentence for each of these parts in which two bases differ. The names are messages."""
    different = basis.differences(other)
    return [
        say(
            "Two bases differ: {name} has {words}, and {other_name} has {other_words}.",
            name=name,
            words=basis.words()[part],
            other_name=other_name,
            other_words=other.words()[part],
        )
        for part in parts
        if part in different
    ]


def bases_verdict(problems: Sequence[str], settled: Sequence[str] = ()) -> Verdict:
    """``problems`` fail the check and name a remedy. ``settled`` says what was converted."""
    if problems:
        return Verdict(False, joined([*problems, *settled]))
    return Verdict(True, joined(settled) or say("The bases agree, as far as they are known."))
