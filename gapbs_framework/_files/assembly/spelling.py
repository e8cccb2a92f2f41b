"""Labels that are probably not what was meant: twins in another case or spacing, and rows of totals."""

import pandas as pd

from gapbs_framework._files.meanings.cues import suggests
from gapbs_framework._tables.faults import Faults
from gapbs_framework._tables.labels import loosely, natural_order
from gapbs_framework._tables.sheet import Sheet
from gapbs_framework._text import quoted


def unify(role: str, own: Sheet | None, users: list[Sheet]) -> list[str]:
    """Give such labels one spelling: that of their own table, or else the least. Return all labels in natural order.

    A bin could change the least spelling by deleting a bid. So the order ignores it, and a bin with no table of its
    own, whose label also decides its place under an `order_seed`, gets the loose form itself.
    """
    sheets = [sheet for sheet in [own, *users] if sheet is not None and role in sheet]
    spelling: dict[str, str] = {}
    as_written = own is not None or role != "bin"
    for sheet in sheets:
        labels = sorted(sheet.frame[role].unique())
        respelt = {label: spelling.setdefault(key := loosely(label), label if as_written else key) for label in labels}
        sheet.frame[role] = sheet.frame[role].astype(str).map(respelt)
    keys = pd.Index(list(spelling), dtype=str)
    return [spelling[key] for key in keys[natural_order(keys)] if key]


def note_twins(role: str, labels: pd.Index, faults: Faults) -> None:
    """With no table of its own to check against, a misspelt label would become a new bin or item unnoticed."""
    texts = labels.tolist()
    joined = "\0".join(texts)
    folded = loosely(joined)
    if folded == joined or len(set(folded.split("\0"))) >= len(texts):
        return
    seen: dict[str, str] = {}
    for label, key in zip(texts, folded.split("\0"), strict=False):
        if seen.setdefault(key, label) != label:
            faults.note(
                f"The {role}s {quoted(seen[key])} and {quoted(label)} differ only in case or spaces, and count as two. "
                "If they are one, give loose_labels (--loose-labels)."
            )
            return


def note_total(role: str, labels: pd.Index, source: Sheet) -> None:
    """A row of totals below a table would become one more bin or item."""
    if len(labels) > 1 and suggests("total", labels[-1]):
        source.faults.note(f"{source.name}: the last row, {quoted(labels[-1])}, was read as one of the {role}s.")
