"""Lives that come in several spells: a policy that changes, or several policies on one life."""

from dataclasses import replace

import numpy as np

from mortality_assets.methods.exposure.lives import IN_FORCE, MAX_CENTS, Lives
from mortality_assets.model.arrays import Ints


def _first_death(lives: Lives, owners: Ints) -> Ints:
    """For each spell, the end of its owner's first death, or ``IN_FORCE``."""
    distinct, owner = np.unique(owners, return_inverse=True)
    first = np.full(len(distinct), IN_FORCE)
    np.minimum.at(first, owner[lives.died], lives.end[lives.died])
    return first[owner]


def linked(lives: Lives, owners: Ints) -> Lives:
    """Each spell knows of its owner's later death, whose weight replaces its time at that age."""
    death = _first_death(lives, owners)
    is_earlier = (death != IN_FORCE) & ~lives.died & (lives.end <= death)
    return replace(lives, dies=np.where(is_earlier, death, 0))


def once_a_life(lives: Lives, owners: Ints) -> Lives:
    """Each owner is at risk once, while any of their spells lasts and until their first death.

    The amounts in force are added. All else is that of the oldest policy in force.
    """
    if not len(lives):
        return lives
    # An instant death needs a tick of its own while spells are compared.
    instant = 1 - lives.calendar.exit_ticks
    lives = replace(lives, end=lives.end + lives.died * instant)
    death = _first_death(lives, owners)
    end = np.minimum(lives.end, death)
    rows = np.flatnonzero(end > lives.start)
    lives, owners, death = replace(lives, end=end).take(rows), owners[rows], death[rows]

    # Every start and end cuts the owner's time. Each spell covers a run of these pieces.
    cuts = np.stack([np.tile(owners, 2), np.append(lives.start, lives.end)])
    order = np.lexsort(cuts[::-1])
    is_new = np.append(True, (np.diff(cuts[:, order]) != 0).any(axis=0))
    place = np.empty(len(order), np.int64)
    place[order] = np.cumsum(is_new) - 1
    ticks, (first, stop) = cuts[1, order][is_new], np.split(place, 2)
    spell = np.repeat(np.arange(len(lives)), stop - first)
    piece = np.arange(len(spell)) - np.repeat(np.cumsum(stop - first) - stop, stop - first)

    rank = np.empty(len(lives), np.int64)
    rank[lives.in_order(lives.issue)] = np.arange(len(lives))
    order = np.lexsort((rank[spell], piece))
    piece, spell = piece[order], spell[order]
    leads = np.flatnonzero(np.diff(piece, prepend=-1))
    cents = lives.cents
    if cents is not None:
        cents = np.minimum(np.add.reduceat(cents[spell], leads), MAX_CENTS)
    piece, spell = piece[leads], spell[leads]
    died = ticks[piece + 1] == np.where(death == IN_FORCE, -1, death)[spell]
    end = ticks[piece + 1] - died * instant
    merged = replace(lives.take(spell), start=ticks[piece], end=end, died=died, cents=cents)
    return linked(merged, owners[spell])


def policies_per_life(owners: Ints, policies: Ints) -> Ints:
    """How many different policies each owner has."""
    pairs = np.unique(np.rec.fromarrays([owners, policies]))
    return np.unique(pairs["f0"], return_counts=True)[1]
