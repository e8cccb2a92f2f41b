"""Where the labels of a form or a grid stand, when no header says so."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gapbs_framework._files.account import Reading
from gapbs_framework._files.cells.source import Column, Header, Source
from gapbs_framework._files.layouts.columns import with_echoes_as_yes
from gapbs_framework._files.meanings.kinds import is_timestamp, numbers_rows
from gapbs_framework._files.meanings.vocabulary import means
from gapbs_framework._tables.labels import loosely
from gapbs_framework._tables.times import spelt
from gapbs_framework._text import listed, quoted

_NAMES_AMONG = 12  # a form puts some columns of its own before the name


class Known(NamedTuple):
    """The labels that other tables list, each in its loose form. None where no table does."""

    bins: frozenset[str] | None = None
    items: frozenset[str] | None = None


def loose_set(labels: Iterable[str]) -> frozenset[str]:
    """The labels as `Known` holds them."""
    return frozenset(
        loosely(form) for label in labels for form in ((label, spelt(label)) if label[:1].isdigit() else [label])
    )


def share_in(labels: Sequence[str], known: frozenset[str] | None) -> float:
    """How many of the labels are known, from 0 to 1."""
    return sum(not known.isdisjoint(loose_set([label])) for label in labels) / len(labels) if labels and known else 0.0


def names_column(source: Source, header: Header, body: list[Column], known: Known, reading: Reading) -> Column:
    """The only column before the answers that can hold names. If there are two, the user must say."""
    body = [column for column in body[:_NAMES_AMONG] if not reading.columns.ignores(column.name)]
    is_answer, marked = reading.answers.is_answer, [with_echoes_as_yes(header, column, reading) for column in body]
    for labels in known:
        for column, own in zip(body, marked, strict=True):
            cells = column.labels()[:100].tolist()
            if share_in(cells, labels) > 0.5 and (column is body[0] or not all(map(is_answer, own.filled))):
                return column
    leading: list[Column] = []
    names: dict[Column, str] = {}  # with the first cell that makes it look so
    for column, own in zip(body, marked, strict=True):
        if leading and own.filled and (any if names else all)(map(is_answer, own.filled)):
            break
        leading.append(column)
        cell = next((cell for cell in column.filled if not is_timestamp(cell)), None)
        if cell is not None and not numbers_rows(column):
            names[column] = cell
    unanswered = [column for column in body if not len(column.rows) and means("name", column.name)]
    first = next(iter(names or unanswered[::-1] or leading), None)
    by_roster = known != Known() and first is not None and first.place == 0 and not any(map(is_timestamp, first.sample))
    if first is not None and (by_roster or len(leading) == 1 or not names or (len(names) == 1 and _is_full(first))):
        return first
    rivals = listed([f"{quoted(cell)} ({column.where(cell)})" for column, cell in list(names.items())[:4]], len(names))
    raise reading.lost(
        f"{source.name}: it is not clear which column has the names{f'. Each of {rivals} may be one' * (len(names) > 1)}"
        f"{f'. Most rows have no name like {rivals}' * (len(names) == 1)}. Give --column bin=HEADER"
    )


def _is_full(column: Column) -> bool:
    """Names are on most rows, and remarks are not."""
    count = int(column.rows_with(lambda cell: bool(cell) and not is_timestamp(cell)).sum())
    return 2 * count > len(column.rows) or (2 * count == len(column.rows) and count > 1)


def is_turned(side: Column, top: Sequence[str], known: Known, *, items_named: bool, asked: bool) -> bool:
    """Whether the bins run along the top. Labels decide, and where they cannot, the header of the side does."""
    down, across = share_in(side.filled, known.bins), share_in(top, known.bins)
    if down != across and (down == 1 or across > 0.5 or not asked):
        return across > max(down, 0.5) or (across == 0.5 and not down)
    if known.bins is None and known.items is not None and not asked:
        return share_in(top, known.items) < 0.5 < share_in(side.filled, known.items) or (
            share_in(top, known.items) == 0 < share_in(side.filled, known.items)
        )
    return asked or (items_named and known.bins is None)


def flag_repeats(source: Source, role: str, labels: Sequence[str]) -> None:
    """A grid has one row or column for each label."""
    for label in [label for label, count in Counter(labels).items() if label and count > 1][:10]:
        source.faults.add(f"{source.name}: the {role} {quoted(label)} stands twice")
