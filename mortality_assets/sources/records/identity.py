"""Policy numbers as 8 bytes each, which is all that finding duplicates keeps of a record."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mortality_assets.model.arrays import Ints

#: Stands for an empty policy number, which duplicates no other.
NO_ID = np.iinfo(np.int64).min

_ODD = np.uint64(0x9E3779B97F4A7C15)
_LOW_BYTES = np.array([2 ** (8 * n) - 1 for n in range(9)], np.uint64)
#: Of a longer policy number, only the last so many bytes and the length count.
_LONGEST = 128


def mixed(state: NDArray[np.uint64], word: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """One step of a hash, in place. For one state, different words never give the same result."""
    state ^= word
    for shift in (32, 29):
        state *= _ODD
        state ^= state >> np.uint64(shift)
    return state


def _hashed(column: pa.Array) -> Ints:
    _, offsets, data = column.buffers()
    ends = np.frombuffer(offsets, np.int32, len(column) + 1, 4 * column.offset).astype(np.int64)
    content = np.zeros(ends[-1] - ends[0] + 8, np.uint8)
    content[:-8] = np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]]
    words = np.ndarray(len(content) - 7, "<u8", content, strides=(1,))
    lengths = np.diff(ends)
    state = lengths.astype(np.uint64) * _ODD
    left = np.minimum(lengths, _LONGEST)
    position = ends[1:] - ends[0] - left
    for _ in range(0, int(left.max()), 8):
        step = np.minimum(left, 8)
        word = words[position] & _LOW_BYTES.take(step)
        state = (
            mixed(state, word) if step.all() else np.where(step, mixed(state.copy(), word), state)
        )
        position += step
        left -= step
    return state.view(np.int64)


def _numbers(column: pa.Array) -> Ints:
    numbers = column.cast(pa.int64(), safe=False)
    return np.asarray((numbers.fill_null(NO_ID) if numbers.null_count else numbers).to_numpy())


def _of_text(column: pa.Array) -> Ints:
    """Digits count as their number, so that ``007`` in a text file is 7 in Parquet."""
    is_number = pc.and_(pc.ascii_is_decimal(column), pc.less(pc.binary_length(column), 19))
    if is_number.true_count == len(column) - column.null_count:
        return _numbers(column)
    ids = _hashed(column)
    if is_number.true_count:
        numbers = column.filter(is_number).cast(pa.int64())
        ids[is_number.fill_null(False).to_numpy(False)] = numbers.to_numpy()
    if column.null_count:
        ids[column.is_null().to_numpy(False)] = NO_ID
    return ids


def identities(column: pa.Array) -> Ints:
    """Whole numbers stand for themselves, and any other text for its 64-bit hash."""
    if pa.types.is_floating(column.type):
        whole = pc.and_(pc.equal(pc.floor(column), column), pc.less(pc.abs(column), 1e18))
        digits = pc.if_else(whole, column, None).cast(pa.int64(), safe=False).cast(pa.string())
        other = pc.if_else(pc.is_nan(column), None, column).cast(pa.string())
        column = pc.coalesce(digits, other)
    if pa.types.is_integer(column.type):
        return _numbers(column)
    return _of_text(column.cast(pa.string()))


def in_rising_order(ids: Ints) -> tuple[Ints, Ints]:
    """The identities sorted, and the position that each came from.

    Sorting numbers that carry their position is several times as fast as sorting positions.
    """
    if (ids[1:] >= ids[:-1]).all():
        return ids, np.arange(len(ids))
    bits, lowest = len(ids).bit_length(), int(ids.min())
    cut = max(0, (int(ids.max()) - lowest).bit_length() + bits - 64)
    packed = (ids - lowest).view(np.uint64) >> np.uint64(cut) << np.uint64(bits)
    packed |= np.arange(len(ids), dtype=np.uint64)
    packed.sort()
    order = (packed & np.uint64(2**bits - 1)).view(np.int64)
    if not cut:
        return (packed >> np.uint64(bits)).view(np.int64) + lowest, order
    # Only identities that differ in the bits that were cut can still be out of order.
    nearly = ids.take(order)
    rest = np.argsort(nearly, kind="stable")
    return nearly.take(rest), order.take(rest)


def repeated(ids: bytearray) -> Ints:
    """The identities that occur more than once. Sorts in place, so it needs no second copy."""
    ordered = np.frombuffer(ids, np.int64)
    step = 1 << 20
    blocks = [ordered[first : first + step + 1] for first in range(0, len(ordered), step)]
    if all((block[1:] > block[:-1]).all() for block in blocks):
        return np.zeros(0, np.int64)
    ordered.sort()
    found = np.unique(np.concatenate([block[1:][block[1:] == block[:-1]] for block in blocks]))
    return found[found != NO_ID]
