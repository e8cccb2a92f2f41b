"""A bin that answers a form twice means its later answer."""

import datetime
import re
from contextlib import suppress

import numpy as np

from gapbs_framework._arrays import Bools
from gapbs_framework._files.cells.source import Column, Source
from gapbs_framework._files.meanings.kinds import kind_of
from gapbs_framework._files.options import typed
from gapbs_framework._tables.labels import loosely
from gapbs_framework._text import listed, quoted

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def standing_rows(source: Source, bins: Column, others: list[Column]) -> Bools:
    """Each bin's last answer: by the form's timestamps where they leave no doubt, and else the lowest row."""
    codes, labels = bins.distinct
    names = [labels[code] for code in codes.tolist()]
    rows_of: dict[str, list[int]] = {}
    for at, name in enumerate(names):
        rows_of.setdefault(loosely(name) if source.options.loose_labels else name, []).append(at)
    repeated = [rows for name, rows in rows_of.items() if name and len(rows) > 1]
    standing = np.ones(len(codes), dtype=bool)
    dates = [column for column in others if repeated and kind_of(column) == "time"]
    # A mere date after the name answers a question, such as 'From when?'.
    times = next((column for column in dates if column.place < bins.place or ":" in column.sample[0]), None)
    addresses = [column for column in others if repeated and column.sample and all("@" in c for c in column.sample)]
    told = []
    for rows in repeated:
        last = rows[-1 if times is None else _latest([times.text[at].as_py() for at in rows])]
        standing[rows] = np.array(rows) == last
        replaced = listed([str(bins.rows[at]) for at in rows if at != last][:5], len(rows) - 1)
        told.append(f"{quoted(names[last])} (row {bins.rows[last]} replaces {replaced})")
        for column in addresses:
            if len({loosely(column.text[at].as_py()) for at in rows} - {""}) > 1:
                source.faults.note(
                    f"{source.name}: the answers of {quoted(names[last])} differ in {quoted(column.name)}. If they "
                    f"are from different people, give {typed(('column', f'bin={column.name}'))}"
                )
    if told:
        source.faults.note(
            f"{source.name}: a later answer replaces an earlier one of the same name: {listed(told[:10], len(told))}."
        )
    return standing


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
