"""The prioritised egalitarian mechanism."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.plugin import TOLERANCE, Branch, Floats, Ints, Reason
from gapbs_plugins._common.clashes import clash_with
from gapbs_plugins._common.options import require
from gapbs_plugins.egalitarian._network import Network


@dataclass(frozen=True)
class Egalitarian(FractionalMechanism):
    """Bins take turns to get one more item. Others are moved to make room for it, but never lose an item.

    It needs a sign-up market. It fills the most seats possible, the bins' counts are the most even possible, and it is
    truthful for any report. Seats that must stay empty are spread over the items. Source: Babaioff, Ezra and Feige
    (2021).

    Args:
        even: "counts" gives every bin its first item, then every bin its second, and so on. "shares" puts a bin's
            k-th turn at k / max_items, so that a bin that offers twice as much gets twice as much.
    """

    even: Literal["counts", "shares"] = "counts"

    needs = ("sign-up",)
    handles = ("seats", "clashes")

    def __post_init__(self) -> None:
        require(self.even in ("counts", "shares"), "even", self.even, "'counts' or 'shares'")

    def guarantee(self, market: Market) -> Guarantee:
        return Guarantee("any-report", ratio=1)

    def allocate(self, market: Market) -> Branch:
        pairs, limit, network = market.pairs, _most_items(market), Network(market)
        bin, k = _turns(pairs.bin, limit)
        network.serve_bins(bin[np.argsort(k / limit[bin] if self.even == "shares" else k, kind="stable")])
        # That fixes how many items each bin gets. Which ones is still open, so the items take turns too.
        item, k = _turns(pairs.item, market.seats)
        network.serve_items(item[np.argsort((k - 1) / market.seats[item], kind="stable")])
        return Branch(network.chosen.astype(np.float64), whole=True)

    def reasons(self, market: Market, branch: Branch) -> list[Reason]:
        pairs, got = market.pairs, branch.x > 0
        full = np.bincount(pairs.bin[got], minlength=len(market.capacity)) >= _most_items(market)
        taken = (
            "it went to other bins, and taking it from one of them would not make the result more even"
            if self.even == "counts"
            else "it went to other bins, whose turns came before this bin's next one"
        )
        return [
            Reason("bin-full", "the bin got as many items as it can take", full[pairs.bin]),
            Reason("clash", "it clashes with another item that the bin got", clash_with(market, got)),
            Reason("taken", taken, ~got),
        ]


def _most_items(market: Market) -> Floats:
    size = market.size_range[1]  # all are alike
    return np.asarray(np.floor(market.capacity * (1 + TOLERANCE / 2) / np.where(size > 0, size, np.inf)))


def _turns(owners: Ints, limit: Floats | Ints) -> tuple[Ints, Ints]:
    """Each (owner, k) from k = 1 up to the owner's limit, or to its number of pairs: later turns could only fail."""
    count = np.minimum(np.bincount(owners, minlength=len(limit)), limit).astype(np.int64)
    owner = np.repeat(np.arange(len(count)), count)
    return owner, np.arange(len(owner)) - (np.cumsum(count) - count)[owner] + 1
