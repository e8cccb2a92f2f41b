"""Fits what participants said into the operator's tables: who answered, their limits, and what they ruled out."""

import numpy as np
import pandas as pd

from gapbs_framework._arrays import Bools
from gapbs_framework._files.account import Reading
from gapbs_framework._files.assembly.spelling import in_natural_order
from gapbs_framework._files.layouts.forms import Reports
from gapbs_framework._files.roles import LIMITS
from gapbs_framework._tables.basic import check_pair_count
from gapbs_framework._tables.sheet import Sheet
from gapbs_framework._text import listed, quoted

_PAIR = ["bin", "item"]


def with_answerers(bins: Sheet | None, pairs: Sheet | None, form: Reports, reading: Reading) -> Sheet | None:
    """The table of bins, with what the form adds to it. A bin that did not answer takes nothing."""
    options, limits = reading.options, [role for role in LIMITS if reading.has(role, "reports")]
    if limits:
        reading.faults.note(
            f"{form.sheet.name}: each bin gave its own {quoted(limits[0])}, which is taken as true. The guarantee does "
            "not cover it."
        )
    if form.bins is None:
        return bins
    frame = form.bins.frame
    if "max_items" in limits and options.max_items is not None:
        frame = frame.assign(max_items=frame["max_items"].where(frame["max_items"].notna(), options.max_items))
    if bins is None and pairs is None:  # the order of answers is the bins' doing, so it must not break ties
        return Sheet(form.bins.name, in_natural_order(frame, "bin", reading.label_key), reading.faults)
    listing = bins if bins is not None else pairs
    if not limits or listing is None or "bin" not in listing:
        return bins
    if any(role in listing for role in LIMITS):
        reading.faults.add(f"{form.bins.name} and {listing.name} both give the bins' limits; keep one of the two")
        return bins
    given, key = Sheet(form.bins.name, frame, reading.faults), reading.label_key
    roster = listing.frame if bins is not None else in_natural_order(listing.frame[["bin"]].drop_duplicates(), "bin")
    for role in limits:
        numbers = given.numbers(role, blank=float("nan") if role == "max_size" else None)
        by_bin = dict(zip(map(key, frame["bin"]), numbers, strict=True))
        roster = roster.assign(**{role: [by_bin.get(key(label), 0.0) for label in roster["bin"]]})
    reading.faults.raise_if_any()
    return Sheet(listing.name, roster, reading.faults)


def settled(
    pairs: Sheet | None, form: Reports | None, bins: Sheet | None, items: Sheet | None, reading: Reading
) -> tuple[Sheet | None, Sheet | None]:
    """The pairs and the reports, without what is ruled out. Only a table that stands alone keeps `reported`."""
    if form is None:
        return pairs and _marked(
            pairs, ~_flags(pairs, "cannot")
        ) if pairs is not None and "cannot" in pairs else pairs, None
    said, is_duty = form.sheet, reading.options.unlisted == "allowed"
    barred = pd.concat(
        [_labels(sheet)[_flags(sheet, "cannot")] for sheet in (pairs, said) if sheet is not None and "cannot" in sheet]
        or [_labels(said)[:0]]
    )
    listing = items if items is not None else pairs
    if form.bins is not None and listing is not None and "cannot" in said:
        said.only(_flags(said, "cannot")).positions("item", pd.Index(listing.frame["item"].unique()), listing.name)
    if form.rest_ticked:
        said = _all_pairs(form.bins, pairs, items, reading)
        _note_silent(bins, form, reading)
    if is_duty and _flags(form.sheet, "cannot").any():
        reading.faults.note(f"{said.name}: what a bin ruled out is taken as true. The guarantee does not cover that.")
        pairs = pairs if pairs is not None else _all_pairs(bins if bins is not None else said, None, items, reading)
    if pairs is not None and (is_duty or "cannot" in pairs):
        pairs = _without(pairs, _among(pairs, barred) if is_duty else _flags(pairs, "cannot"))
    if "reported" not in said and "cannot" not in said and barred.empty:
        return pairs, said
    if pairs is None and form.bins is None:  # its rows also state the labels and the limits
        return pairs, _marked(said, ~_among(said, barred))
    return pairs, _without(said_yes(said), _among(said_yes(said), barred))


def said_yes(reports: Sheet) -> Sheet:
    """The reports without the rows that say no. Those may name pairs that the catalogue lacks."""
    if not {*_PAIR, "reported"} <= set(reports.frame.columns):
        return reports
    frame = reports.frame
    reports.flag(
        (frame.duplicated(_PAIR) & ~frame.duplicated([*_PAIR, "reported"])).to_numpy(),
        lambda at: f"bin {reports.cell(at, 'bin')} says both yes and no to item {reports.cell(at, 'item')}",
    )
    return _without(reports, ~_flags(reports, "reported"))


def _flags(sheet: Sheet, column: str) -> Bools:
    return sheet.frame[column].to_numpy(dtype=bool) if column in sheet else np.zeros(len(sheet), dtype=bool)


def _labels(sheet: Sheet) -> pd.DataFrame:
    return sheet.frame[_PAIR]


def _among(sheet: Sheet, pairs: pd.DataFrame) -> Bools:
    if pairs.empty:
        return np.zeros(len(sheet), dtype=bool)
    return pd.MultiIndex.from_frame(_labels(sheet)).isin(pd.MultiIndex.from_frame(pairs))


def _without(sheet: Sheet, dropped: Bools) -> Sheet:
    frame = sheet.frame[~dropped].drop(columns=["cannot", "reported"], errors="ignore")
    return Sheet(sheet.name, frame, sheet.faults)


def _marked(sheet: Sheet, wanted: Bools) -> Sheet:
    """All its rows. The others say no, or have no rank or score."""
    wanted = wanted & _flags(sheet, "reported") if "reported" in sheet else wanted
    frame = sheet.frame.drop(columns=["cannot", "reported"], errors="ignore")
    kinds = {kind: frame[kind].where(wanted) for kind in ("rank", "score") if kind in frame}
    return Sheet(sheet.name, frame.assign(**(kinds or {"reported": wanted})), sheet.faults)


def _all_pairs(bins: Sheet | None, pairs: Sheet | None, items: Sheet | None, reading: Reading) -> Sheet:
    """Those that these bins could get."""
    assert bins is not None
    own = _labels_once(bins, "bin")
    if pairs is not None:
        bins.positions("bin", pd.Index(pairs.frame["bin"].unique()), pairs.name)
        return Sheet(bins.name, _labels(pairs)[pairs.frame["bin"].isin(own["bin"])], bins.faults)
    if items is None:
        raise reading.lost(
            f"{bins.name} says what bins cannot do, so a list of all items is needed too. Give --items FILE", "table"
        )
    check_pair_count(len(own) * len(items), reading.options.max_pairs)
    frame = own.reset_index(names="row").merge(_labels_once(items, "item"), how="cross")
    return Sheet(bins.name, frame.set_index("row"), bins.faults)


def _labels_once(sheet: Sheet, role: str) -> pd.DataFrame:
    return sheet.frame[[role]].astype(str).drop_duplicates()


def _note_silent(bins: Sheet | None, form: Reports, reading: Reading) -> None:
    assert form.bins is not None
    answered = set(form.bins.frame["bin"])
    if silent := [quoted(label) for label in (() if bins is None else bins.frame["bin"]) if label not in answered]:
        reading.faults.note(
            f"{form.bins.name} has no row for {listed(silent[:10], len(silent))}, so they ticked nothing."
        )
