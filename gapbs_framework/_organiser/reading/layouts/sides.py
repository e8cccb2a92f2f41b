"""Where the labels of a form or a grid stand, when no header says so."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gapbs_framework._core.sheet import loosely
from gapbs_framework._core.text import listed, quoted
from gapbs_framework._organiser.reading.account import Reading
from gapbs_framework._organiser.reading.cells.source import Column, Source
from gapbs_framework._organiser.reading.meanings.vocabulary import means, numbers_rows
from gapbs_framework._organiser.reading.times import spelt


class Known(NamedTuple):
    """What other tables list. None where no table does."""

    bins: frozenset[str] | None = None  # in their loose forms
    items: frozenset[str] | None = None
    item_labels: Sequence[str] = ()


def loose_set(labels: Iterable[str]) -> frozenset[str]:
    """The labels as `Known` holds them. A time also stands in its usual spelling."""
    return frozenset(loosely(form) for label in labels for form in (label, spelt(label) if ":" in label else label))


def share_in(labels: Sequence[str], known: frozenset[str] | None) -> float:
    """How many of the labels are known, from 0 to 1."""
    return sum(not known.isdisjoint(loose_set([label])) for label in labels) / len(labels) if labels and known else 0.0


def names_column(source: Source, body: list[Column], known: Known, reading: Reading) -> Column:
    """The only column before the answers that can hold names. If there are two, the user must say."""
    body = [column for column in body[:12] if not reading.columns.ignores(column.name)]
    said = {c: list(map(reading.answers.is_answer, reading.answers.without_echoes(c).sample)) for c in body}
    for labels, column in ((labels, column) for labels in known[:2] for column in body):
        if share_in(column.labels()[:100].tolist(), labels) > 0.5 and (column is body[0] or not all(said[column])):
            return column
    leading, names = list[Column](), dict[Column, list[str]]()
    for column in body:
        if leading and said[column] and (any if names else all)(said[column]):
            break
        leading.append(column)
        cells = [cell for cell in column.labels()[:200] if cell and not means("timestamp", cell)]
        if (cells and not numbers_rows(column)) or (not len(column.rows) and means("name", column.name) and not names):
            names[column] = cells
    for first in list(names or leading)[:1]:
        count, rows = len(names.get(first, ())), min(200, len(first.rows))
        is_full = 2 * count > rows - (rows != 2 or len(leading) == 1)  # as names are, and remarks are not
        if not names or (is_full and (len(names) == 1 or (known != Known() and not first.place))):
            if not names and rows and len(leading) == len(body):
                source.faults.note(f"{source.name}: no column has names, so {quoted(first.name)} stands for them.")
            return first
    rivals = listed(
        [f"{quoted(cells[0])} ({column.where(cells[0])})" for column, cells in names.items()][:4], len(names)
    )
    raise reading.lost(
        f"{source.name}: it is not clear which column has the names. Give --column bin=HEADER"
        + f". These cells may be names: {rivals}" * bool(names)
    )


def is_turned(side: Column, top: Sequence[str], known: Known, *, items_named: bool, asked: bool) -> bool:
    """Whether the bins run along the top. Labels decide, and where they cannot, the header of the side does."""
    down, across = share_in(side.filled, known.bins), share_in(top, known.bins)
    if down != across and (down == 1 or across > 0.5 or not asked):
        return across > max(down, 0.5) or (across == 0.5 and not down)
    if known.bins is None and known.items is not None and not asked:
        down, across = share_in(side.filled, known.items), share_in(top, known.items)
        return across == 0 < down or across <= 0.5 < down == 1
    return asked or (items_named and known.bins is None)


def flag_repeats(source: Source, role: str, labels: Sequence[str]) -> None:
    """A grid has one row or column for each label."""
    for label in [label for label, count in Counter(labels).items() if label and count > 1][:10]:
        source.faults.add(f"{source.name}: the {role} {quoted(label)} stands twice")
