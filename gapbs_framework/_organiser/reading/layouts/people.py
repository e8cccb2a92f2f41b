"""Whose row is whose: second answers of one person, and different people of one name."""

import re
from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd
import pyarrow as pa

from gapbs_framework._core.sheet import loosely
from gapbs_framework._core.text import listed, quoted
from gapbs_framework._organiser.reading.account import Account, Reading
from gapbs_framework._organiser.reading.cells.source import some
from gapbs_framework._organiser.reading.meanings.vocabulary import means
from gapbs_framework._organiser.reading.moments import moment_of
from gapbs_framework._organiser.reading.options import typed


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
