"""Seeds, and the order that a seed draws. Saved runs rest on these recipes, so they must never change."""

import hashlib
from typing import Literal, TypeAlias, get_args

import numpy as np

from gapbs_framework._core.arrays import Ints, frozen
from gapbs_framework._core.facts import DrawnOrder
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.sheet import loosely, portable
from gapbs_framework._core.text import is_plain, spelled
from gapbs_framework.errors import InputError


def checked_seed(seed: object) -> int | str:
    """The seed as a plain integer or text."""
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer | str):
        raise InputError(f"a seed is a whole number or any text, not {seed!r}")
    return seed if isinstance(seed, str) else int(seed)


def seed_notices(seed: int | str) -> tuple[str, ...]:
    """A warning if the seed can pass for another."""
    if is_plain(seed):
        return ()
    return (
        f"The seed is exactly {spelled(seed)}. It is not plain ASCII with single spaces between its words, so another "
        "seed can look the same and draw differently.",
    )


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
    tables = tables_of(market)
    bins = [_ticket("bin", seed, label) for label in portable(tables.bins)]
    # Under loose labels a bid can change how an item is spelt, so its spelling only settles ties.
    items = [_ticket("item", seed, loosely(label)) + _ticket("item", seed, label) for label in portable(tables.items)]
    return DrawnOrder(_rising(bins), _rising(items))


def _ticket(kind: str, seed: int | str, label: object) -> bytes:
    return hashlib.sha256(f"{kind}:{seed}:{label}".encode("utf-8", "surrogatepass")).digest()


def _rising(tickets: list[bytes]) -> Ints:
    return frozen(np.array(sorted(range(len(tickets)), key=tickets.__getitem__), dtype=np.int64))


def generator(seed: int | str) -> np.random.Generator:
    """The random stream of a seed. 7 and "7" give the same one, as they do on the command line."""
    digest = hashlib.sha256(str(checked_seed(seed)).encode("utf-8", "surrogatepass")).digest()
    return np.random.Generator(np.random.PCG64(int.from_bytes(digest)))


def order_notices(market: Market, *, drawn: bool, own_order: bool) -> tuple[str, ...]:
    """A warning, if those who take part can move up the order by the name that they type."""
    if drawn or not tables_of(market).from_answers.names:
        return ()
    trick = "so {a bin} can try spellings until one comes first" if own_order else "so 'A Zed' beats 'Zed'"
    return (
        f"The names that {{bins}} typed themselves set the order, {trick}. Draw the order (--order drawn), or give "
        "your own list of {bins} (--bins FILE).",
    )
