"""One label in several spellings: in another case, with other spaces, or as another way to write a time."""

from collections.abc import Callable, Iterable

import pandas as pd

from gapbs_framework._core.sheet import Faults, Sheet, loosely, natural_order
from gapbs_framework._core.text import quoted
from gapbs_framework._organiser.reading.times import spelt


def respell(role: str, own: Sheet | None, others: Iterable[Sheet | None], *, loose: bool) -> list[str]:
    """Give each label the spelling of its own table, or else its first. Return the labels, if any had to be looked at.

    A bin could change that spelling by deleting a bid, so those who call this must not let it decide an order.
    """
    sheets = [sheet for sheet in (own, *others) if sheet is not None and role in sheet]
    listed = own.frame[role].unique().tolist() if own is not None and role in own else []
    if not loose and (role == "bin" or ":" not in "".join(listed)):
        return []
    first, spelling = dict[str, str](), dict[str, str]()
    for sheet in sheets:
        labels = sheet.frame[role].unique().tolist()
        for label in sorted(labels) if role == "item" else labels:
            key = spelt(label) if role != "bin" and label[:1].isdigit() and listed else label
            spelling[label] = first.setdefault(loosely(key) if loose else key, label)
    if role == "item" and not loose:  # two rows of their own table are two items
        spelling |= {label: label for label in listed}
    for sheet in sheets if any(label != other for label, other in spelling.items()) else ():
        sheet.frame[role] = sheet.frame[role].astype(str).map(spelling)
    return list(filter(None, first.values()))


def in_natural_order(frame: pd.DataFrame, role: str, key: Callable[[str], str] = str) -> pd.DataFrame:
    """Its rows, sorted by their labels."""
    return frame.iloc[natural_order(pd.Index(list(map(key, frame[role])), dtype=object))]


def note_twins(what: str, labels: list[str], faults: Faults) -> None:
    """With no table of its own to check against, a misspelt label would become a new one unnoticed."""
    folded, seen = loosely(joined := "\0".join(labels)), dict[str, str]()
    if folded == joined or len(set(folded.split("\0"))) >= len(labels):
        return
    for label, key in zip(labels, folded.split("\0"), strict=False):
        if seen.setdefault(key, label) != label:
            faults.note(
                f"The {what} {quoted(seen[key])} and {quoted(label)} differ only in case or spaces, and count as two. "
                "If they are one, give loose_labels (--loose-labels)."
            )
            return
