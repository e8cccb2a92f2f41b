"""The prioritised egalitarian mechanism: the turns of the bins, and then of the items, in a network."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gapbs_framework import FractionalMechanism, Guarantee, Market
from gapbs_framework.errors import UnfitMarketError
from gapbs_framework.plugin import TOLERANCE, Bools, Branch, Floats, Ints, Reason, Solution, progress
from gapbs_plugins._common.network import Network, network_of
from gapbs_plugins._common.options import ALL_BUT_WISHES, require
from gapbs_plugins.egalitarian._flow import Flow


@dataclass(frozen=True)
class Egalitarian(FractionalMechanism):
    """Bins take turns to get one more item. Others are moved to make room for it, but never lose an item.

    It needs a sign-up market. It fills the most seats possible, and is truthful for any report. By default the bins'
    counts are the most even possible. Seats that must stay empty are spread over the items. Source: Babaioff, Ezra and
    Feige (2021).

    It keeps upper limits that nest, and counts the fixed pairs that a bin holds. Where a limit on several bins together
    refuses a turn, it stays truthful, but may be less even, and is only sure to fill half as many seats as can be.

    Args:
        even: "counts" gives every bin its first item, then every bin its second, and so on. "shares" puts a bin's
            k-th turn at k / max_items, so that a bin that offers twice as much has turns twice as often.
    """

    even: Literal["counts", "shares"] = "counts"

    needs = ("sign-up",)
    handles = ALL_BUT_WISHES
    exact_on_any_version = True

    def __post_init__(self) -> None:
        require(self.even in ("counts", "shares"), "even", self.even, "'counts' or 'shares'")

    def guarantee(self, market: Market) -> Guarantee:
        if "rules" not in market.features:
            return Guarantee("any-report", ratio=1).on(market)
        _check_rules(market)
        return Guarantee("any-report", ratio=2).on(market)

    def allocate(self, market: Market) -> Solution:
        pairs, limit, held, has_rules = market.pairs, _most_items(market), market.held.count, "rules" in market.features
        if has_rules:
            _check_rules(market)
        # Which of the best assignments is found depends on the network, and saved runs with no rules had the full one.
        network = network_of(market, limit, lean=has_rules)
        bins, items = len(limit), len(market.seats)
        turns = _Turns(network, bins, items)
        bin, k = _turns(pairs.bin, network.upper[:bins])
        place = k + held[bin]
        turns.serve_bins(
            bin[np.argsort(place / (limit + held)[bin] if self.even == "shares" else place, kind="stable")]
        )
        # That fixes how many items each bin gets. Which ones is still open, so the items take turns too.
        item, k = _turns(pairs.item, network.upper[bins : bins + items])
        turns.serve_items(item[np.argsort((k - 1) / market.seats[item], kind="stable")])
        guarantee = Guarantee("any-report", ratio=1).on(market) if has_rules and not turns.limited else None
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


class _Turns:
    """Arcs carry at most 1. They are the pairs, and then one for each unit that a limit with another around it allows.

    Limits around several bins have no arcs. They are counted instead, so that no path moves an item from one bin's
    count to another's.

    Attributes:
        limited: Whether a limit around several bins refused a turn.
    """

    def __init__(self, network: Network, bins: int, items: int) -> None:
        self._network, self._first_item, self.limited = network, bins, False
        parent, of_items = network.parent, network.of_items
        self._around: dict[int, list[int]] = {}  # by bin or item: the limits around it
        for node in np.flatnonzero(parent[: bins + items] >= 0).tolist():
            around = self._around[node] = [int(parent[node])]
            while parent[around[-1]] >= 0:
                around.append(int(parent[around[-1]]))
        self._outer = np.zeros(len(parent) + 1, dtype=bool)  # the spare entry is for the parent -1
        self._outer[[node for around in self._around.values() for node in around]] = True
        inner = np.flatnonzero((parent >= 0) & (of_items | ~self._outer[parent]))
        inner = np.repeat(inner, network.upper[inner])
        self._tail = np.concatenate([network.tail, np.where(of_items[inner], inner, parent[inner])], dtype=np.int32)
        self._head = np.concatenate([network.head, np.where(of_items[inner], parent[inner], inner)], dtype=np.int32)
        self._used = np.zeros(len(self._tail), dtype=bool)
        self._settled = np.zeros(len(parent), dtype=bool)

    @property
    def chosen(self) -> Bools:
        """The mask over `market.pairs` of those assigned."""
        return self._used[: len(self._network.tail)]

    def serve_bins(self, turns: Ints) -> None:
        """On each turn, give the bin one more item if any rearrangement allows it."""
        network = self._network
        flow = Flow(self._tail, self._head, np.where(network.of_items & (network.parent < 0), network.upper, 0))
        self.limited = self._take(flow, turns)
        self._used, self._settled = flow.used, flow.cut_off

    def serve_items(self, turns: Ints) -> None:
        """Keep each bin's number of items. On each turn, give the item one more bin if any rearrangement allows it.

        Items that bins were refused at are full in every best assignment, so arcs into that part stay as they are.
        """
        grouped = self._outer[self._head]  # a full group of items may still move bins from one item to another
        arcs = np.flatnonzero(~(grouped if grouped.any() else self._settled[self._head]))
        tail, head, used, nodes = self._tail[arcs], self._head[arcs], self._used[arcs], len(self._settled)
        # What starts at each bin, or at a limit that is fed from the settled part.
        supply = np.maximum(np.bincount(tail[used], minlength=nodes) - np.bincount(head[used], minlength=nodes), 0)
        flow = Flow(head, tail, supply)
        self._take(flow, turns + self._first_item)
        self._used[arcs] = flow.used
        if grouped.any():
            self._complete(supply)

    def _take(self, flow: Flow, turns: Ints) -> bool:
        """Send a unit from each node in turn. Returns whether a limit around one of them refused a turn."""
        room, limited = self._network.upper.tolist(), False
        for node in progress(turns.tolist(), "taking turns"):
            if node not in self._around:
                flow.send(node)
            elif not all(room[limit] for limit in self._around[node]):
                limited = True
            elif flow.send(node):
                for limit in self._around[node]:
                    room[limit] -= 1
        return limited

    def _complete(self, supply: Ints) -> None:
        """Where limits on groups of items kept the items' turns from serving every bin, move bins within the groups."""
        network, pairs = self._network, len(self._network.tail)
        loads = network.loads(self.chosen)
        limit = np.where(network.of_items[self._head[pairs:]], self._tail[pairs:], self._head[pairs:])
        first = np.flatnonzero(np.diff(limit, prepend=-1))
        unit = np.arange(len(limit)) - np.repeat(first, network.upper[limit[first]])
        self._used[pairs:] = unit < loads[limit]
        flow = Flow(self._head, self._tail, np.where(supply > 0, supply - loads, 0), self._used)
        outermost = np.flatnonzero(network.of_items & (network.parent < 0))
        for node in np.repeat(outermost, (network.upper - loads)[outermost]).tolist():
            flow.send(node)
        self._used = flow.used
