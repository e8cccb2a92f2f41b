"""The reasons of a mechanism that serves the bins in some order, and gives each the best that is open to it."""

import numpy as np

from gapbs_framework import Market
from gapbs_framework.plugin import Floats, Ints, Reason, fits


def turn_reasons(
    market: Market, x: Floats, order: Ints, shares: Floats | None = None, filled: bool = False
) -> list[Reason]:
    """Each is read off the assignment `x`, so a participant finds it true.

    Args:
        market: The market that was served.
        x: The assignment.
        order: The bins, from the first served to the last.
        shares: Each bin's cap on the load that it gets beside its fixed pairs.
        filled: Whether the most work was filled, and the loads made even, before any bin was served.
    """
    pairs, got, bins = market.pairs, x > 0, len(market.bins)
    load, worst = np.bincount(pairs.bin, x * pairs.size, bins), np.full(bins, np.inf)
    np.minimum.at(worst, pairs.bin[got], pairs.value[got])
    with_it = load[pairs.bin] + pairs.size
    no_room = ~fits(with_it, market.capacity[pairs.bin])
    no_gain = no_room & (pairs.value <= worst[pairs.bin])
    turn = pairs.item * bins + np.argsort(order)[pairs.bin]
    seats = np.sort(turn[got])
    earlier = seats.searchsorted(turn) - seats.searchsorted(pairs.item * bins)
    share = market.capacity if shares is None else shares
    share = np.where((share < market.capacity) & (load > 0), share, np.inf)
    over_share = ~fits(with_it, share[pairs.bin])
    counted = market.meets("counted")
    if filled or not market.meets("upper-limits"):
        rest = Reason("needed-elsewhere", "", ~got, "needed-for-fill" if filled else "needed-for-rules")
    else:
        rest = Reason("not-in-best-bundle", "", ~got, "not-best")
    return [
        Reason("not-in-best-bundle", "", no_gain & (counted and "wishes" in market.features), "had-better"),
        Reason("taken", "", earlier >= market.seats[pairs.item], "taken-earlier"),
        Reason("rule", "", market.rows.blocking(x) >= 0, "rule"),
        Reason(
            "bin-full", "", no_gain | (no_room & over_share), "limit-reached" if market.meets("sign-up") else "no-room"
        ),
        Reason("share", "", over_share, "share"),
        rest,
    ]
