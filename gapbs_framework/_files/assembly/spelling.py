"""One label in several spellings: in another case, with other spaces, or as another way to write a time."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import pandas as pd

from gapbs_framework._files.account import Reading
from gapbs_framework._tables.faults import Faults
from gapbs_framework._tables.labels import loosely, natural_order
from gapbs_framework._tables.sheet import Sheet
from gapbs_framework._tables.times import spelt
from gapbs_framework._text import quoted


class Spellings(NamedTuple):
    """What is left to do for labels that have no table."""

    bins: dict[str, str]  # from the loose form, which sets their order, to the spelling that results show
    items: list[str]  # in their order


def respell(bins: Sheet | None, items: Sheet | None, others: Iterable[Sheet | None], reading: Reading) -> Spellings:
    """Give each label the spelling of its own table. With no such table, the order must not depend on a spelling."""
    users, loose = [sheet for sheet in others if sheet is not None], reading.options.loose_labels
    if items is not None and "clash" in items:
        labels = items.frame["clash"].unique().tolist()
        _apply("clash", [items], _by_first(labels, lambda label: (loosely if loose else str)(_as_time(label))))
    if items is not None and (
        times := {spelt(label): label for label in _distinct("item", [items]) if _is_timely(label)}
    ):
        own = set(_distinct("item", [items]))
        _apply("item", users, {x: times.get(spelt(x), x) for x in _distinct("item", users) if x not in own})
    if not loose:
        return Spellings({}, [])
    sheets = [sheet for sheet in (items, *users) if sheet is not None]
    spelling = _by_first([label for sheet in sheets for label in sorted(_distinct("item", [sheet]))], loosely)
    _apply("item", sheets, spelling)
    named = in_natural_order(pd.DataFrame({"item": list(set(spelling.values()) - {""})}), "item", loosely)
    names = _by_first(_distinct("bin", [sheet for sheet in (bins, *users) if sheet is not None]), loosely)
    _apply("bin", users, names if bins is not None else {label: loosely(label) for label in names})
    shown = {loosely(label): label for label in names.values()} if bins is None else {}
    return Spellings(shown, named["item"].tolist())


def in_natural_order(frame: pd.DataFrame, role: str, key: Callable[[str], str] = str) -> pd.DataFrame:
    """Its rows, sorted by their labels."""
    return frame.iloc[natural_order(pd.Index(list(map(key, frame[role])), dtype=object))]


def note_twins(what: str, labels: list[str], faults: Faults) -> None:
    """With no table of its own to check against, a misspelt label would become a new one unnoticed."""
    joined = "\0".join(labels)
    folded = loosely(joined)
    if folded == joined or len(set(folded.split("\0"))) >= len(labels):
        return
    for label, first in _by_first(labels, loosely).items():
        if label != first:
            faults.note(
                f"The {what} {quoted(first)} and {quoted(label)} differ only in case or spaces, and count as two. "
                "If they are one, give loose_labels (--loose-labels)."
            )
            return


def _is_timely(label: str) -> bool:
    return label[:1].isdigit() and ":" in spelt(label)


def _as_time(label: str) -> str:
    return spelt(label) if label[:1].isdigit() else label


def _distinct(role: str, sheets: list[Sheet]) -> list[str]:
    return [label for sheet in sheets if role in sheet for label in sheet.frame[role].unique().tolist()]


def _by_first(labels: list[str], key: Callable[[str], str]) -> dict[str, str]:
    first: dict[str, str] = {}
    return {label: first.setdefault(key(label), label) for label in labels}


def _apply(role: str, sheets: list[Sheet], spelling: dict[str, str]) -> None:
    if changes := {label: other for label, other in spelling.items() if label != other}:
        for sheet in (sheet for sheet in sheets if role in sheet):
            labels = sheet.frame[role].astype(str)
            sheet.frame[role] = labels.map(changes).fillna(labels).astype(str)
