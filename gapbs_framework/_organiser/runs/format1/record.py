"""What a record of release 0.1 means: its default, its labels and its sentences."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Floats
from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.sheet import portable
from gapbs_framework._organiser.runs.record import label_index


def choose(public: Market, scales: Floats) -> tuple[str, str]:
    """The mechanism and the reason, from a market with no reports and the rounder's scales on it."""
    one_density, catalogue = public.meets("equal-density"), public.meets("catalogue")
    room = np.where(public.size_range[1] > 0, public.capacity, 0)
    kept = float(np.average(scales, weights=room)) if room.any() else 0.0
    if one_density and kept >= (0.98 if catalogue else 0.85):
        return "equal-density", f"Each item has one density, and items are small: rounding keeps {kept:.1%} on average."
    if catalogue:
        return "priced-menu", (
            "The catalogue shows which items later bins would use better, so those can be held back. "
            "If you know the share of pairs that bins tend to report, give it as report_rate."
        )
    advice = "To do better, publish a catalogue: all possible pairs, with the reports as a table of their own."
    if not one_density:
        advice += " Or, if each item has one density and items are small, declare that and each bin's max_size."
        return "serial", f"The market is bids-only, and declares no structure. {advice}"
    if np.isinf(tables_of(public).max_size).any() and not public.meets("multiple-knapsack"):
        advice += " Or declare each bin's max_size, if items are small beside the capacities."
    return "serial", f"The market is bids-only, and rounding would keep only {kept:.0%} on average. {advice}"


_BIN = re.compile(rb'<tr><td>(-?[0-9][0-9.e+]*)</td><td class="number">[^<]*</td><td class="bars">')
_ROW = re.compile(rb'\["((?:[^"\\]|\\.)*)", (?:null|"((?:[^"\\]|\\.)*)"), "')


def respelt(market: Market, page: bytes) -> Market:
    """The market with each whole number among its labels as an integer or a float, as the page shows it."""
    tables, rows = tables_of(market), _ROW.findall(page)
    bins = _as_shown(tables.bins, {*_BIN.findall(page), *(bin for _, bin in rows)})
    items = _as_shown(tables.items, {item for item, _ in rows})
    return Market(replace(tables, bins=bins, items=items))


def _as_shown(labels: pd.Index, shown: set[bytes]) -> pd.Index:
    stored = portable(labels)
    whole = {label for label in stored if isinstance(label, int) and abs(label) < 1e300 and float(label) == label}
    integers = {label for label in whole if str(label).encode() in shown}
    floats = {label for label in whole - integers if str(float(label)).encode() in shown}
    if floats and not integers:  # the page shows only the first labels of a long table
        floats = whole
    return label_index([float(label) if label in floats else label for label in stored])


CODES = {  # the code that each reason has today
    "it lost in the draw": "lost-in-draw",
    "the mechanism gave it to other bins": "taken",
    "the bin had no room for it beside what the mechanism gave it": "no-room",
    "the mechanism passed it over, and gives no reason": "passed-over",
    "a bin served earlier took it": "taken-earlier",
    "it was held back for bins served later": "held-for-later",
    "it was held for a bin that ranks higher on it, and reported it": "held-for-higher",
    "it was on offer, but is not in the bin's best bundle": "not-best",
    "it is not in the bin's best bundle": "not-best",
    "the bin was full when the item's turn came": "full-at-its-turn",
    "it went to bins that value it more, or as much and come earlier": "taken-by-value",
    "it went to bins in which it is larger, or as large and that come earlier": "taken-by-size",
    "another bin was served alone": "served-alone",
    "the bin owns an extreme density, and sits out": "sits-out",
    "its density is below the level": "below-level",
    "the bin was full of denser items": "full-of-denser",
    "it went to bins with a higher class of value, or the same and an earlier place": "taken-by-class",
}
_NUMBER = re.compile(r"\d+(?:[,.]\d+)*(?:e[-+]\d+)?")
_NOTICE = re.compile(  # with # for each number
    r"Set aside # pairs? with (value #|size above the capacity|size above max_size)\."
    r"|Sizes rounded up to the knapsack's grid: # of #\. The option grid sets a finer one\."
    r"|Reported pairs with a density outside the bounds (\(#, #\)|catalogue): #\. No ratio is claimed\."
    r"|The answer is unproven: its welfare is #, and the bound is #\."
)


def same_notices(saved: Sequence[str], fresh: Sequence[str]) -> bool:
    """Whether today's notices say what the saved ones do. They may add some, or reword them around their numbers."""
    added = [notice for notice in fresh if notice not in saved]
    numbers = [_NUMBER.findall(notice) for notice in added]
    gone = [notice for notice in saved if notice not in fresh]
    return not any(map(_is_known, added)) and all(_is_known(old) and _NUMBER.findall(old) in numbers for old in gone)


def _is_known(notice: str) -> bool:
    return _NOTICE.fullmatch(_NUMBER.sub("#", notice)) is not None
