"""Answers "why didn't I get it?"."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from gapbs_framework._facts.draw import LOST_IN_DRAW, Facts
from gapbs_framework._text import listed, number, quoted
from gapbs_framework.errors import InputError


def explain(facts: Facts, bin: Hashable, item: Hashable | None) -> pd.DataFrame:
    """One line for the item, or for each item that the bin has a pair with."""
    tables = facts.tables
    position = facts.content.position(bin)
    own = tables.rows.of_bin(position)
    rows = dict(zip(tables.rows.item[own].tolist(), range(own.start, own.stop), strict=True))
    if item is not None and item not in tables.items:
        raise InputError(f"the market has no item {quoted(item)}")
    asked = list(rows) if item is None else tables.items.get_indexer(pd.Index([item])).tolist()
    explainer = _Explainer(facts, position)
    lines = [explainer.line(at, rows.get(at)) for at in asked]
    return pd.DataFrame(lines, columns=["bin", "item", "received", "expected", "cause", "text"])


class _Explainer:
    def __init__(self, facts: Facts, bin: int) -> None:
        self._facts, self._tables, self._bin = facts, facts.tables, bin
        self._unusable = self._tables.unusable()
        self._holders: dict[int, dict[int, None]] = {}
        drawn = self._tables.rows[np.sort(facts.drawn)]
        for holder, item in zip(drawn.bin.tolist(), drawn.item.tolist(), strict=True):
            if holder != bin:
                self._holders.setdefault(item, {})[holder] = None

    def line(self, item: int, row: int | None) -> tuple[Hashable, Hashable, int, float, str, str]:
        tables = self._tables
        quantity = int(tables.quantity[item])
        received, expected = (0, 0.0) if row is None else (int(self._facts.received[row]), self._facts.expected[row])
        who, what = f"Bin {quoted(tables.bins[self._bin])}", f"item {quoted(tables.items[item])}"
        outcome = f"{who} got {received:,} of the {quantity:,} copies of {what}"
        if quantity and received == quantity:
            cause, text = "received", f"{who} got {what}." if quantity == 1 else f"{outcome}."
        elif barred := self._barred(item, row):
            cause, text = barred[0], f"{who} did not get {what}, because {barred[1]}."
        else:
            assert row is not None
            missed = self._missed(row)
            cause = missed[0][0]
            if quantity == 1:
                text = f"{who} did not get {what}, because {missed[0][1]}."
                text += f" Its chance was {100 * expected:.4g}%." if expected else ""
            else:
                text = f"{outcome}, and could expect {number(expected)}."
                text += "".join(
                    f" It missed {copies:,}, in each case because {clause}." for _, clause, copies in missed
                )
            text += self._whereabouts(item, quantity)
        return tables.bins[self._bin], tables.items[item], received, float(expected), cause, text

    def _barred(self, item: int, row: int | None) -> tuple[str, str] | None:
        """The cause, if the pair never reached the mechanism."""
        tables = self._tables
        if row is None and tables.reported is not None:
            return "not-in-catalogue", "the catalogue has no such pair"
        if row is None or (tables.reported is not None and not tables.reported[row]):
            return "not-reported", "it did not report the item"
        worthless, too_large, over_max = (mask[row] for mask in self._unusable.values())
        if worthless:
            return "no-value", "the item's value to it is 0"
        if too_large or over_max:
            name, limit = ("capacity", tables.capacity) if too_large else ("max_size", tables.max_size)
            size = tables.rows.size[row]
            return (
                "too-large",
                f"the item is too large: its size is {size:.12g}, and the {name} {limit[self._bin]:.12g}",
            )
        return None if tables.quantity[item] else ("no-copies", "the item's quantity is 0")

    def _missed(self, row: int) -> list[tuple[str, str, int]]:
        """The cause, clause and number of copies of each reason, the commonest first."""
        causes, branches = self._facts.causes, self._facts.branches
        # Other branches gave the pair no chance either, but may have had other reasons.
        where = "" if len(branches) == 1 else f"in the drawn branch ({next(b.label for b in branches if b.drawn)}) "
        missed = []
        for at in range(int(causes.row.searchsorted(row)), int(causes.row.searchsorted(row + 1))):
            cause, clause = causes.reasons[causes.reason[at]]
            missed.append((cause, clause if cause == LOST_IN_DRAW else where + clause, int(causes.copies[at])))
        return sorted(missed, key=lambda reason: -reason[2])

    def _whereabouts(self, item: int, quantity: int) -> str:
        holders = list(self._holders.get(item, ()))
        if not holders:
            return " No other bin got it."
        names = listed([quoted(self._tables.bins[holder]) for holder in holders[:3]], len(holders))
        return f" {'It' if quantity == 1 else 'Other copies'} went to {'bin' if len(holders) == 1 else 'bins'} {names}."
