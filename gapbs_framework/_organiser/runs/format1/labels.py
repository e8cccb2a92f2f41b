"""Format 1 stores the label 1.0 as 1, although `order_seed` hashed it as "1.0". The page kept the spelling."""

import re
from dataclasses import replace

import pandas as pd

from gapbs_framework._core.market import Market, tables_of
from gapbs_framework._core.sheet import portable
from gapbs_framework._organiser.runs.data import label_index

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
