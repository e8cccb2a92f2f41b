"""Whose row is whose: second answers of one person, and different people of one name."""

import datetime
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from gapbs_framework._arrays import Bools
from gapbs_framework._files.account import Reading
from gapbs_framework._files.cells.source import Column, Source, as_text
from gapbs_framework._files.meanings.kinds import is_timestamp
from gapbs_framework._files.options import typed
from gapbs_framework._tables.labels import loosely
from gapbs_framework._text import listed, quoted

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def with_namesakes_apart(source: Source, roles: dict[str, Column], reading: Reading) -> dict[str, Column]:
    """One name with two contacts is two people, and the second is called 'Name (2)'. Contacts are recorded.

    Once a table has said who the people are, later tables only choose among them.
    """
    if "bin" not in roles or ("contact" not in roles and not reading.namesakes):
        return roles
    names, key = roles["bin"], reading.label_key
    contacts = roles["contact"].labels() if "contact" in roles else ""
    rows = pd.DataFrame({"name": names.labels(), "contact": contacts}).astype(str)
    codes, distinct = pd.MultiIndex.from_frame(rows).factorize()
    people = [(name, contact) for name, contact in distinct.tolist()]
    if "bins" not in reading.accounts and not reading.contacts:
        _find_namesakes(source, people, reading)
    labels = []
    for at, (name, contact) in enumerate(people):
        among = reading.namesakes.get(key(name))
        labels.append(name if among is None else among.get(loosely(contact), ""))
        if name and not labels[-1]:
            source.faults.add(
                f"{source.name}, row {names.rows[int(np.argmax(codes == at))]}, column {quoted(names.name)}: several "
                f"people are called {quoted(name)}, and this row has the contact of none. Give it one of theirs"
            )
        elif contact:
            reading.contacts.setdefault(key(labels[-1]), contact)
    if not all(label for label, (name, _) in zip(labels, people, strict=True) if name):
        source.faults.raise_if_any()
    return roles | {"bin": replace(names, text=pa.array(labels, pa.string()).take(codes), numbers=None)}


def _find_namesakes(source: Source, people: list[tuple[str, str]], reading: Reading) -> None:
    key, taken = reading.label_key, {reading.label_key(name) for name, _ in people}
    found: dict[str, dict[str, str]] = {}
    for name, contact in people:
        own = found.setdefault(key(name), {})
        if name and contact and loosely(contact) not in own:
            label, count = name, 1
            while own and key(label) in taken:
                label = f"{name} ({(count := count + 1)})"
            own[loosely(contact)] = label
            taken.add(key(label))
    reading.namesakes = {name: own for name, own in found.items() if len(own) > 1}
    if told := [quoted(label) for own in reading.namesakes.values() for label in own.values()]:
        source.faults.note(
            f"{source.name}: rows with one name and different contacts are different people. In the order of their "
            f"rows, they are called {listed(told[:12], len(told))}."
        )


def replaced_rows(source: Source, bins: Column, others: list[Column], reading: Reading) -> Bools:
    """All but each bin's last answer: by its own timestamps where they leave no doubt, and else the lowest row."""
    names = bins.labels().tolist()
    rows_of: dict[str, list[int]] = {}
    for at, name in enumerate(names):
        rows_of.setdefault(reading.label_key(name), []).append(at)
    replaced, told = np.zeros(len(names), dtype=bool), []
    for rows in (rows for name, rows in rows_of.items() if name and len(rows) > 1):
        own = {column: [as_text(column.text[at].as_py()) for at in rows] for column in others}
        # A mere date after the name answers a question, such as 'From when?'.
        stamps = [
            cells
            for column, cells in own.items()
            if all(map(is_timestamp, cells)) and (column.place < bins.place or ":" in cells[0])
        ]
        last = rows[_latest(stamps[0]) if stamps else -1]
        replaced[rows] = np.array(rows) != last
        earlier = listed([str(bins.rows[at]) for at in rows if at != last][:5], len(rows) - 1)
        told.append(f"{quoted(names[last])} (row {bins.rows[last]} replaces {earlier})")
        for column, cells in own.items():
            if len({loosely(cell) for cell in cells if "@" in cell}) > 1:
                source.faults.note(
                    f"{source.name}: the answers of {quoted(names[last])} differ in {quoted(column.name)}. If they "
                    f"are from different people, give {typed(('column', f'contact={column.name}'))}"
                )
    if told:
        source.faults.note(
            f"{source.name}: a later answer replaces an earlier one of the same name: {listed(told[:10], len(told))}."
        )
    return replaced


def _latest(stamps: list[str]) -> int:
    """The position of the latest, if the day and the month may be swapped without changing it; else -1."""
    verdicts = set()
    for day_first in (True, False):
        with suppress(ValueError, OverflowError, IndexError):
            moments = [_moment(stamp, day_first) for stamp in stamps]
            verdicts.add(max(range(len(stamps)), key=lambda k: (moments[k], k)))
    return verdicts.pop() if len(verdicts) == 1 else -1


def _moment(stamp: str, day_first: bool) -> datetime.datetime:
    numbers = re.findall("[0-9]+", re.sub(r"(GMT|UTC).*|(?<=:\d\d)[-+]\d.*", "", stamp))
    if named := re.match(r"(?![\d ]+[-/.年][\d ]+[-/.月])(.*?)\d{4}", stamp):  # the month has a name
        [month] = [k for k, name in enumerate(_MONTHS, start=1) if re.search(rf"\b{name}", named[1].lower())]
        numbers = [numbers[1], str(month), numbers[0], *numbers[2:]]
    first, second, third, hour, minute, seconds = map(int, [*numbers, "0", "0", "0"][:6])
    if half := re.search(r"\b([ap])\.? ?m\b|(?<=\d)([ap])m\b", stamp, re.IGNORECASE):
        hour = hour % 12 + 12 * ((half[1] or half[2]).lower() == "p")
    if len(numbers[0]) == 4:
        return datetime.datetime(first, second, third, hour, minute, seconds)
    day, month = (first, second) if day_first else (second, first)
    return datetime.datetime(third, month, day, hour, minute, seconds)
