"""The general recursion over yearly transition probabilities between any states."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortality_assets.errors import InputError
from mortality_assets.methods.life import probabilities
from mortality_assets.model.arrays import Floats
from mortality_assets.model.interest import Interest, discount_factors
from mortality_assets.text import spans


def expected_payments(
    year: Callable[[int], tuple[Floats, Floats]], years: int
) -> Iterator[tuple[int, Floats]]:
    """For each year, from the last back to the first: ``[…, state, benefit, n]``.

    That is what a life in that state at the year's start can expect to be paid n years later.
    ``year(t)`` gives the probabilities ``[…, from, to]`` of year t, and what is paid at its start,
    ``[…, state, benefit]``. What a row of probabilities lacks to 1 leaves all states.
    """
    flows = None
    for t in reversed(range(years)):
        moves, paid = year(t)
        later: list[Floats] = []
        if flows is not None:
            later = [(moves @ flows.reshape(*flows.shape[:-2], -1)).reshape(flows.shape)]
        flows = np.concatenate([paid[..., None], *later], axis=-1)
        yield t, flows


def state_values(
    transitions: Mapping[tuple[str, str], ArrayLike],
    payments: Mapping[str, ArrayLike],
    *,
    interest: Interest,
    on_transition: Mapping[tuple[str, str], ArrayLike] | None = None,
    first_age: int = 0,
) -> pd.DataFrame:
    """The present value of a life in each state, at each age.

    ``transitions`` gives the yearly probability of each move, such as ``("active", "disabled")``.
    A life that makes none stays. ``payments`` are due at the start of a year in a state, and
    ``on_transition`` at the end of the year of a move. Each is one number, or one for every age
    from ``first_age`` on. Nothing is paid after the last of these years.
    """
    sums = on_transition or {}
    states = list(dict.fromkeys(state for move in transitions for state in move))
    for move in [*(move for move in transitions if move[0] == move[1]), *sums.keys() - transitions]:
        raise InputError(f"{move} is no move between two states. List moves in 'transitions'.")
    for state in payments.keys() - set(states):
        raise InputError(f"No move leads to or from {state!r}. Add it to 'transitions'.")
    years = _years([*transitions.values(), *payments.values(), *sums.values()])
    moves = np.zeros((years, len(states), len(states)))
    paid = np.zeros((years, len(states), 2))
    for (start, end), rates in transitions.items():
        moves[:, states.index(start), states.index(end)] = probabilities(rates)
        paid[:, states.index(start), 1] += probabilities(rates) * np.asarray(
            sums.get((start, end), 0), float
        )
    for state, amounts in payments.items():
        paid[:, states.index(state), 0] = amounts
    for state, staying in zip(states, 1 - moves.sum(axis=2).T, strict=True):
        if (wrong := ~(staying >= -1e-12)).any():
            raise InputError(
                f"The moves from {state!r} are missing or add up to more than 1 at age "
                f"{spans(first_age + np.flatnonzero(wrong))}. Give dependent rates."
            )
        moves[:, states.index(state), states.index(state)] = np.maximum(staying, 0)
    v, values = discount_factors(interest, np.arange(years + 1)), np.zeros((years, len(states)))
    for t, flows in expected_payments(lambda t: (moves[t], paid[t]), years):
        values[t] = flows[:, 0] @ v[: years - t] + flows[:, 1] @ v[1 : years - t + 1]
    return pd.DataFrame(values, pd.RangeIndex(first_age, first_age + years, name="age"), states)


def _years(arrays: list[ArrayLike]) -> int:
    shapes = {np.shape(array) for array in arrays} - {()}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1 or not shape[0]:
        raise InputError("Give at least one rate by age, and all such arrays for the same ages.")
    return int(shape[0])
