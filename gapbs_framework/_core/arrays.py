"""Array types, and the one tolerance on loads."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

TOLERANCE = 1e-9
"""A load fits if it exceeds the capacity by at most this share of it, so that 0.1 + 0.2 fits 0.3."""

_Array = TypeVar("_Array", bound=NDArray[Any])


def fits(load: Floats | float, capacity: Floats | Ints | float) -> Bools:
    """Whether each load fits its capacity, to a relative `TOLERANCE`."""
    return np.asarray(load <= capacity * (1 + TOLERANCE))


def frozen(array: _Array) -> _Array:
    """Make the array read-only, and return it."""
    array.setflags(write=False)
    return array


def totals(groups: Ints, amounts: Floats, count: int) -> Floats:
    """The sum of the amounts in each of `count` groups."""
    return np.bincount(groups, weights=amounts, minlength=count).astype(np.float64, copy=False)


def count_up(lengths: Ints) -> Ints:
    """0 .. n-1 for each length n, joined."""
    counts: Ints = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    return counts


def joined(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """The positions i and j of all matches left[i] == right[j], sorted by i and then by j. No entry is negative."""
    counts = np.bincount(right, minlength=int(left.max(initial=-1)) + 1)
    matches, order = counts[left], np.argsort(right, kind="stable")
    first = np.repeat(np.arange(len(left)), matches)
    return first, order[(np.cumsum(counts) - counts)[left[first]] + count_up(matches)]


def stable_sort(keys: Ints) -> tuple[Ints, Ints]:
    """The stable argsort of keys that are at least -1, and the keys in that order. It may overwrite `keys`."""
    shift = len(keys).bit_length()
    if len(keys) < 1000 or int(keys.max()).bit_length() + shift > 63:
        order = np.argsort(keys, kind="stable")
        return order, keys[order]
    # Sorting values is several times faster than sorting indices, so the index rides in the low bits.
    packed, order = np.left_shift(keys, shift, out=keys), np.arange(len(keys))
    packed |= order
    packed.sort()
    np.bitwise_and(packed, (1 << shift) - 1, out=order)
    packed >>= shift
    return order, packed
