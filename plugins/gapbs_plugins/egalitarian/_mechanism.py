"""The prioritised egalitarian mechanism."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.errors import UnfitMarketError
from gapbs_framework.plugin import TOLERANCE, Branch, Floats, Ints, Reason, Solution
from gapbs_plugins._common.network import network_of
from gapbs_plugins._common.options import require
from gapbs_plugins.egalitarian._network import Turns


@dataclass(frozen=True)
class Egalitarian(FractionalMechanism):
    """Bins take turns to get one more item. Others are moved to make room for it, but never lose an item.

    It needs a sign-up market. It fills the most seats possible, the bins' counts are the most even possible, and it is
    truthful for any report. Seats that must stay empty are spread over the items. Source: Babaioff, Ezra and Feige
    (2021).

    It keeps upper limits that nest, and counts the fixed pairs that a bin holds. Where a limit on several bins together
    refuses a turn, it stays truthful, but is only sure to fill half of the seats that can be filled.

    Args:
        even: "counts" gives every bin its first item, then every bin its second, and so on. "shares" puts a bin's
            k-th turn at k / max_items, so that a bin that offers twice as much gets twice as much.
    """

    even: Literal["counts", "shares"] = "counts"

    needs = ("sign-up",)
    handles = ("seats", "clashes", "rules")

    def __post_init__(self) -> None:
        require(self.even in ("counts", "shares"), "even", self.even, "'counts' or 'shares'")

    def guarantee(self, market: Market) -> Guarantee:
        if "rules" not in market.features:
            return Guarantee("any-report", ratio=1)
        _check_rules(market)
        return Guarantee("any-report", ratio=2)

    def allocate(self, market: Market) -> Solution:
        pairs, limit, held, ruled = market.pairs, _most_items(market), market.held.count, "rules" in market.features
        if ruled:
            _check_rules(market)
        # Which of the best assignments is found depends on the network, so that of clashes alone must stay as it is.
        network = network_of(market, limit, lean=ruled)
        bins, items = len(limit), len(market.seats)
        turns = Turns(network, bins, items)
        bin, k = _turns(pairs.bin, network.upper[:bins])
        place = k + held[bin]
        turns.serve_bins(
            bin[np.argsort(place / (limit + held)[bin] if self.even == "shares" else place, kind="stable")]
        )
        # That fixes how many items each bin gets. Which ones is still open, so the items take turns too.
        item, k = _turns(pairs.item, network.upper[bins : bins + items])
        turns.serve_items(item[np.argsort((k - 1) / market.seats[item], kind="stable")])
        guarantee = Guarantee("any-report", ratio=1) if ruled and not turns.limited else None
        return Solution([Branch(turns.chosen.astype(np.float64), whole=True)], guarantee=guarantee)

    def reasons(self, market: Market, branch: Branch) -> list[Reason]:
        pairs, got = market.pairs, branch.x > 0
        full = np.bincount(pairs.bin[got], minlength=len(market.capacity)) >= _most_items(market)
        return [
            Reason("bin-full", "", full[pairs.bin], "limit-reached"),
            Reason("rule", "", market.rows.blocking(branch.x) >= 0, "rule"),
            Reason("taken", "", ~got, "taken-for-evenness" if self.even == "counts" else "taken-by-turns"),
        ]


def _check_rules(market: Market) -> None:
    if not market.meets("upper-limits"):
        fault = "one of this market's rules is not an upper limit: it sets a minimum, for example"
    elif not market.meets("counted"):
        fault = "this market has sizes and capacities in place of `max_items`"
    elif not market.meets("nested-limits"):
        fault = "this market's limits partly overlap, or add up something other than items"
    else:
        return
    raise UnfitMarketError(
        "'egalitarian' keeps only upper limits on numbers of items, and only where any two limits on bins, or on "
        f"items, are separate or lie one inside the other. But {fault}. Use 'priority', which keeps any rule"
    )


def _most_items(market: Market) -> Floats:
    size = market.size_range[1]  # all are alike
    return np.asarray(np.floor(market.capacity * (1 + TOLERANCE / 2) / np.where(size > 0, size, np.inf)))


def _turns(owners: Ints, limit: Ints) -> tuple[Ints, Ints]:
    """Each (owner, k) from k = 1 up to the owner's limit, or to its number of pairs: later turns could only fail."""
    count = np.minimum(np.bincount(owners, minlength=len(limit)), limit)
    owner = np.repeat(np.arange(len(count)), count)
    return owner, np.arange(len(owner)) - (np.cumsum(count) - count)[owner] + 1
