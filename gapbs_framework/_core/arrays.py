"""Array types, the one tolerance on loads, and pairs as parallel arrays."""

from dataclasses import dataclass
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


@dataclass(frozen=True, eq=False)
class Pairs:
    """Read-only arrays with one entry per pair, sorted by bin and then by item.

    Attributes:
        bin: The bin's position in `market.bins`.
        item: The item's position in `market.items`.
        value: What the item is worth to the bin.
        size: How much of the bin's capacity it takes.
    """

    bin: Ints
    item: Ints
    value: Floats
    size: Floats

    def __post_init__(self) -> None:
        for array in (self.bin, self.item, self.value, self.size):
            frozen(array)

    def __reduce__(self) -> tuple[Any, ...]:
        return Pairs, (self.bin, self.item, self.value, self.size)  # unpickled arrays are frozen again

    def __len__(self) -> int:
        return len(self.bin)

    def __getitem__(self, which: Bools | Ints | slice) -> "Pairs":
        """The pairs picked by a mask, by positions or by a slice."""
        if isinstance(which, np.ndarray) and which.dtype == bool:
            if len(which) == len(self) and which.all():
                return self
            which = np.arange(len(self))[which]
        return Pairs(self.bin[which], self.item[which], self.value[which], self.size[which])

    def of_bin(self, bin: int) -> slice:
        """The positions of the pairs of one bin."""
        return slice(int(self.bin.searchsorted(bin)), int(self.bin.searchsorted(bin + 1)))


class Copies:
    """The copies in tie-breaking order: copy c of q sorts at (c + 1/2) / q, and then by item.

    Interleaving spreads each item over the whole run. In blocks, bins would fill up on the first few items.

    Attributes:
        item: The row of the items table that each copy comes from.
        number: Which copy of that item it is.
    """

    def __init__(self, quantity: Ints) -> None:
        self._quantity = quantity
        self.single = bool((quantity == 1).all())
        self.item: Ints = np.repeat(np.arange(len(quantity)), quantity)
        self.number = count_up(quantity)
        if not self.single:
            order = np.argsort((self.number + 0.5) / quantity[self.item], kind="stable")
            self.item, self.number, self._place = self.item[order], self.number[order], np.argsort(order)

    def expand(self, pairs: Pairs) -> tuple[Pairs, Ints | slice]:
        """A pair for each copy of each of these, and the one that it comes from."""
        if self.single:
            return pairs, slice(None)
        repeats = self._quantity[pairs.item]
        source = np.repeat(np.arange(len(pairs)), repeats)
        first_copy = np.cumsum(self._quantity) - self._quantity
        copy = self._place[first_copy[pairs.item[source]] + count_up(repeats)]
        order, _ = stable_sort(pairs.bin[source] * len(self.item) + copy)
        source = source[order]
        return Pairs(pairs.bin[source], copy[order], pairs.value[source], pairs.size[source]), source
