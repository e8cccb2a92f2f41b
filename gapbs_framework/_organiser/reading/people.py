"""Which column has the names, and whose row is whose."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from gapbs_framework._core.sheet import loosely
from gapbs_framework._core.text import listed, quoted
from gapbs_framework._organiser.reading.account import Account, Reading
from gapbs_framework._organiser.reading.answers import means, numbers_rows
from gapbs_framework._organiser.reading.cells.source import Column, Source, some
from gapbs_framework._organiser.reading.moments import moment_of
from gapbs_framework._organiser.reading.options import typed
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
    for label in [label for label, times in Counter(labels).items() if label and times > 1][:10]:
        source.faults.add(f"{source.name}: the {role} {quoted(label)} stands twice")


def tell_namesakes_apart(table: Account, reading: Reading) -> None:
    """One name with two contacts is two people, and the second is called 'Name (2)'. Contacts are recorded.

    Once a table has said who the people are, later tables only choose among them.
    """
    if "bin" not in table.roles or ("contact" not in table.roles and not reading.namesakes):
        return
    names, key, place = table.roles["bin"], reading.label_key, table.source.name
    contacts = table.roles["contact"].labels() if "contact" in table.roles else ""
    codes, people = pd.MultiIndex.from_frame(pd.DataFrame({0: names.labels(), 1: contacts}).astype(str)).factorize()
    if "bins" not in reading.accounts and not reading.contacts:
        found, taken = dict[str, dict[str, str]](), set(map(key, names.filled))
        for name, contact in filter(all, people):
            own = found.setdefault(key(name), {})
            free = (label for k in count(len(own) + 1) if key(label := f"{name} ({k})") not in taken)
            taken.add(key(own.setdefault(loosely(contact), next(free) if own else name)))
        reading.namesakes = {name: own for name, own in found.items() if len(own) > 1}
        if told := [label for own in reading.namesakes.values() for label in own.values()]:
            reading.faults.note(f"{place}: different people have the same name. In order, they are {some(told, 12)}.")
    labels = [reading.namesakes.get(key(name), {loosely(to): name}).get(loosely(to)) for name, to in people]
    for at, (person, (name, contact)) in enumerate(zip(labels, people, strict=True)):
        if person is None:
            raise reading.lost(
                f"{place}, row {names.rows[int(np.argmax(codes == at))]}, column {quoted(names.name)}: several people "
                f"are called {quoted(name)}, and this row has the contact of none. Give it one of theirs"
            )
        if contact:
            reading.contacts.setdefault(key(person), contact)
    table.roles["bin"] = replace(names, text=pa.array(labels, pa.string()).take(codes), numbers=None)


def keep_last_answers(table: Account, reading: Reading) -> None:
    """One row for each person: the latest by its timestamps where they leave no doubt, and else the lowest."""
    table.drop(reading.columns.ignored_rows(table.roles["bin"]))
    tell_namesakes_apart(table, reading)
    bins, place, rows_of = table.roles["bin"], table.source.name, dict[str, list[int]]()
    for at, name in enumerate(bins.labels()):
        rows_of.setdefault(reading.label_key(name), []).append(at)
    replaced, told = np.zeros(table.rows, dtype=bool), []
    for rows in (rows for name, rows in rows_of.items() if name and len(rows) > 1):
        own = {column: [column.cell(at) for at in rows] for column in table.spare}
        # A mere date after the name answers a question, such as 'From when?'.
        stamps = (cells for column, cells in own.items() if column.place < bins.place or ":" in cells[0])
        last = rows[_latest(next((cells for cells in stamps if all(means("timestamp", c) for c in cells)), []))]
        replaced[rows] = np.array(rows) != last
        earlier = listed([str(bins.rows[at]) for at in rows if at != last][:5], len(rows) - 1)
        told.append(f"{quoted(bins.cell(last))} (row {bins.rows[last]} replaces {earlier})")
        contacts = [table.roles["contact"].cell(at) for at in rows] if "contact" in table.roles else []
        if len({loosely(contact) for contact in contacts if contact}) > 1:
            reading.faults.note(
                f"{place}: {quoted(bins.cell(last))} answered as {some(contacts, 5)}, and only the last answer counts. "
                "If those are different people, list each in the table of bins, with a column 'contact'."
            )
        for column in (column for column, cells in own.items() if len({loosely(c) for c in cells if "@" in c}) > 1):
            reading.faults.note(
                f"{place}: the answers of {quoted(bins.cell(last))} differ in {quoted(column.name)}. If they are from "
                f"different people, give {typed(('column', f'contact={column.name}'))}"
            )
    if told:
        reading.faults.note(
            f"{place}: a later answer replaces an earlier one of the same name: {listed(told[:10], len(told))}."
        )
    table.drop(replaced)


def _latest(stamps: list[str]) -> int:
    """The position of the latest, if swapping day and month cannot change it; else -1."""
    bare = [re.sub(r"(GMT|UTC).*| [A-Z]{3,4}$|日|(?<=[ap]\.) ", "", re.sub("[年月]", "-", stamp)) for stamp in stamps]
    moments = [moment for moment in map(moment_of, bare) if moment and moment.dates and moment.dates[0].year]
    shown = {moment.order for moment in moments}
    ways = [way for way, other in ((0, "month"), (-1, "day")) if other not in shown and 0 < len(moments) == len(bare)]
    verdicts = {max((one.dates[way], one.clock or 0, k) for k, one in enumerate(moments))[2] for way in ways}
    return verdicts.pop() if len(verdicts) == 1 else -1
