"""Makes the menu of the bin whose turn it is."""

import numpy as np

from gapbs_framework.knapsack import best_bundle
from gapbs_framework.plugin import Bools, Floats
from gapbs_plugins.priced_menu._outlook import Shelves, load_moments, room

_FILLS = np.array([0.6, 0.8, 1, 1.2, 1.45, 1.8, 2.3, 3, 5, np.inf])  # how often a candidate menu would fill the bin
_FALLBACK_FROM = 0.8  # a bin that gets this far down the core of its menu has nearly run out of it
_AS_GOOD_AS_KNOWN = 0.97  # a report with at least this chance for every pair is planned for as if it were certain
_PLANNING_GRID = 1e-4  # as a share of the capacity. It shapes only the menu, so it need not be the bin's own grid


def best_menu(shelf: Shelves, reserve: Floats) -> Bools:
    """The menu under which the bin's own choice is expected to gain most over the reserves.

    The bin will choose by value, not by gain. So each candidate has the pairs of the best gain per size, enough to fill
    the bin some number of times, and as a fallback those that gain but are less dense than what it would choose.
    """
    gain = shelf.value - reserve
    unwanted_later: Bools = reserve == 0
    if shelf.wanted.min() > _AS_GOOD_AS_KNOWN:
        unwanted_later[best_bundle(gain, shelf.size, 1, grid=_PLANNING_GRID, clash=shelf.clash)] = True
        return unwanted_later
    gaining = gain > 0
    order = (-gain / shelf.size).argsort(kind="stable")
    load = shelf.willing(gaining, gain).mean(axis=0) * shelf.size
    before = np.empty(len(order))
    before[order] = load[order].cumsum() - load[order]
    core = ((before <= _FILLS[:, None]) & gaining) | unwanted_later
    passed = (core * load).cumsum(axis=1)
    fallback = (passed >= np.minimum(1, _FALLBACK_FROM * passed[:, -1:])) & gaining
    menus = np.array(list({menu.tobytes(): menu for menu in (*(core | fallback), *core)}.values()))  # each one once
    offered = menus[:, None, :].astype(np.float64)
    chance = offered * shelf.willing(offered, shelf.value)
    taken = chance * room(load_moments(chance, shelf.size, shelf.copies), 1 - shelf.size / 2, shelf.size.mean())
    # Pair by pair: the order of a sum decides its last digit, and so a tie between menus.
    expected = (taken * gain).transpose(0, 2, 1).reshape(len(menus), -1).sum(axis=1)
    return np.asarray(menus[expected.argmax()])
