"""Pieces of the lines that show how a rate came about."""

from collections.abc import Mapping

from mortality_assets.message import Message, joined, say


def signed(value: float, digits: int = 10) -> Message:
    """A further term of a sum, such as ``− 0.25``."""
    if value < 0:
        return say("− {value:.{digits}g}", value=-value, digits=digits)
    return say("+ {value:.{digits}g}", value=value, digits=digits)


def listed(parameters: Mapping[str, float], digits: int = 8) -> Message:
    pairs = (
        say("{name} = {value:.{digits}g}", name=name, value=value, digits=digits)
        for name, value in parameters.items()
    )
    return joined(pairs, ", ")
