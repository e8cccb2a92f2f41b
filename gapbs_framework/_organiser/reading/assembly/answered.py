"""Fits what participants said into the operator's tables: who answered, their limits, and what they ruled out."""

from typing import Any

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Bools
from gapbs_framework._core.building import check_pair_count
from gapbs_framework._core.sheet import Sheet
from gapbs_framework._organiser.reading.account import Reading
from gapbs_framework._organiser.reading.assembly.spelling import in_natural_order
from gapbs_framework._organiser.reading.cells.source import some
from gapbs_framework._organiser.reading.layouts.forms import Reports
from gapbs_framework._organiser.reading.roles import LIMITS

_PAIR = ["bin", "item"]
_UNCOVERED = "is taken as true. The guarantee does not cover it."


def with_answerers(bins: Sheet | None, pairs: Sheet | None, form: Reports, reading: Reading) -> Sheet | None:
    """The table of bins, with what the form adds to it. A bin that did not answer takes nothing."""
    limits, key = [role for role in LIMITS if reading.has(role, "reports")], reading.label_key
    if limits:
        reading.faults.note(f"{form.sheet.name}: each limit that a bin gave {_UNCOVERED}")
    if form.bins is None:
        return bins
    name, frame, listing = form.bins.name, form.bins.frame, bins if bins is not None else pairs
    if "max_items" in limits and reading.options.max_items is not None:
        frame = frame.assign(max_items=frame["max_items"].where(frame["max_items"].notna(), reading.options.max_items))
    if listing is None:  # the order of answers is the bins' doing, so it must not break ties
        return Sheet(name, in_natural_order(frame, "bin", key), reading.faults)
    there = set(map(key, frame["bin"]))
    if form.implied and (silent := sorted({bin for bin in listing.frame.get("bin", ()) if key(bin) not in there})):
        reading.faults.note(f"{name} has no row for {some(silent, 10)}, so they ticked nothing.")
    if not limits or "bin" not in listing:
        return bins
    if any(role in listing for role in LIMITS):
        reading.faults.add(f"{name} and {listing.name} both give the bins' limits; keep one of the two")
        return bins
    roster = listing.frame if bins is not None else in_natural_order(listing.frame[["bin"]].drop_duplicates(), "bin")
    for role in limits:
        numbers = Sheet(name, frame, reading.faults).numbers(role, blank=np.nan if role == "max_size" else None)
        by_bin = dict(zip(map(key, frame["bin"]), numbers, strict=True))
        roster = roster.assign(**{role: [by_bin.get(key(label), 0.0) for label in roster["bin"]]})
    reading.faults.raise_if_any()
    return Sheet(listing.name, roster, reading.faults)


def without_refusals(
    pairs: Sheet | None, form: Reports, bins: Sheet | None, items: Sheet | None, reading: Reading
) -> tuple[Sheet | None, Sheet]:
    """The pairs and the reports. A duty may bring any pair, so there what is ruled out leaves the pairs too."""
    said, listing = form.sheet, items if items is not None else pairs
    barred = said.only(_flags(said, "cannot", False))
    wanted = _flags(said, "reported", True) & ~_among(said, barred)
    if len(barred) and listing is not None and form.bins is not None:  # a slip here would give what is ruled out
        barred.positions("item", pd.Index(listing.frame["item"].unique()), listing.name)
    if len(barred) and listing is not None and reading.options.unlisted == "allowed":
        reading.faults.note(f"{said.name}: what a bin ruled out {_UNCOVERED}")
        if pairs is None:
            sides = (said if bins is None else bins).frame["bin"].unique(), listing.frame["item"].unique()
            check_pair_count(len(sides[0]) * len(sides[1]), reading.options.max_pairs)
            pairs = Sheet(said.name, pd.MultiIndex.from_product(sides, names=_PAIR).to_frame(False), said.faults)
        pairs = pairs.only(~_among(pairs, barred))
    if pairs is not None and form.implied:
        wanted &= _among(said, pairs) | ~said.frame["bin"].isin(pairs.frame["bin"]).to_numpy()
    frame = said.frame.drop(columns=["cannot", "reported"], errors="ignore")
    if pairs is None and form.bins is None:  # these rows also state the labels and the limits, so they all stay
        marks: dict[str, Any] = {kind: frame[kind].where(wanted) for kind in ("rank", "score") if kind in said}
        marks = marks or ({"reported": wanted} if len(frame.columns) < len(said.frame.columns) else {})
        return None, Sheet(said.name, frame.assign(**marks), said.faults)
    if "reported" in said:
        torn = said.frame.duplicated(_PAIR) & ~said.frame.duplicated([*_PAIR, "reported"])
        said.flag(
            torn.to_numpy(), lambda k: f"bin {said.cell(k, 'bin')} says both yes and no to item {said.cell(k, 'item')}"
        )
    return pairs, Sheet(said.name, frame if wanted.all() else frame[wanted], said.faults)


def _flags(sheet: Sheet, column: str, default: bool) -> Bools:
    return sheet.frame[column].to_numpy(dtype=bool) if column in sheet else np.full(len(sheet), default)


def _among(sheet: Sheet, others: Sheet) -> Bools:
    if not len(others):
        return np.zeros(len(sheet), dtype=bool)
    return pd.MultiIndex.from_frame(sheet.frame[_PAIR]).isin(pd.MultiIndex.from_frame(others.frame[_PAIR]))
