"""The drawn order of bins and items. The manual gives the recipe, and saved runs rest on it: it must never change."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias, get_args

import numpy as np

from gapbs_framework._core.arrays import Floats, Ints, frozen
from gapbs_framework._core.facts import DrawnOrder, Kept
from gapbs_framework._core.market import Market, content_of, market_of
from gapbs_framework._tables.labels import loosely, portable
from gapbs_framework.errors import InputError

Order: TypeAlias = Literal["table", "drawn"]


def checked_order(order: object) -> Order | None:
    """The rule for the order, or None where none is stated."""
    if order is None:
        return None
    for known in get_args(Order):
        if isinstance(order, str) and order == known:
            return known  # type: ignore[no-any-return]
    raise InputError(f"the order is 'table' or 'drawn', not {order!r}")


def draw_order(market: Market, seed: int | str) -> DrawnOrder:
    """Sort by SHA-256 of "bin:SEED:LABEL", and of "item:SEED:LABEL".

    A ticket depends on its own label alone. Shuffling positions would not do: where an item exists only through a bid,
    hiding it would move all the others.
    """
    tables = content_of(market).tables
    bins = [_ticket("bin", seed, label) for label in portable(tables.bins)]
    # Under loose labels a bid can change how an item is spelt, so its spelling only settles ties.
    items = [_ticket("item", seed, loosely(label)) + _ticket("item", seed, label) for label in portable(tables.items)]
    return DrawnOrder(_rising(bins), _rising(items))


def _ticket(kind: str, seed: int | str, label: object) -> bytes:
    return hashlib.sha256(f"{kind}:{seed}:{label}".encode("utf-8", "surrogatepass")).digest()


def _rising(tickets: list[bytes]) -> Ints:
    return frozen(np.array(sorted(range(len(tickets)), key=tickets.__getitem__), dtype=np.int64))


@dataclass(frozen=True, eq=False)
class Arrangement:
    """A market as the mechanisms see it, and the way back to the market that was given."""

    given: Market
    seen: Market
    order: DrawnOrder | None = None
    source: Ints | None = None  # the given row of each seen row
    kept: Kept | None = None

    @cached_property
    def row_of_pair(self) -> Ints:
        """The given row that each of `seen.pairs` comes from."""
        rows = content_of(self.seen).row_of_pair
        return rows if self.source is None else self.source[rows]

    def restored(self, amounts: Floats) -> Floats:
        """Amounts for each of `seen.pairs`, as amounts for each of `given.pairs`."""
        if self.source is None:
            return amounts
        # The copies of one row keep their order in both markets, so sorting by row lines the pairs up.
        restored = np.empty(len(amounts))
        given = np.argsort(content_of(self.given).row_of_pair, kind="stable")
        restored[given] = amounts[np.argsort(self.row_of_pair, kind="stable")]
        return frozen(restored)


def arranged(market: Market, order: DrawnOrder | None, kept: Kept | None = None) -> Arrangement:
    """The market whose tables list the bins and the items in this order."""
    if order is None:
        return Arrangement(market, market, kept=kept)
    seen, source = content_of(market).tables.picked(order.bins, order.items)
    return Arrangement(market, market_of(seen), order, source, kept)
