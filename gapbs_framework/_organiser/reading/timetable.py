"""What the items' times mean for a reading: the order of day and month, days off, and times that were not read."""

import datetime as dt
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gapbs_framework._core.sheet import Faults, Sheet, loosely
from gapbs_framework._core.tables import Tables, Times
from gapbs_framework._core.text import number, quoted
from gapbs_framework._organiser.reading.account import Account, Reading
from gapbs_framework._organiser.reading.answers import means
from gapbs_framework._organiser.reading.cells.source import Column, Source, some
from gapbs_framework._organiser.reading.moments import DAY, HOUR, WEEKDAYS, Moment, in_order, moment_of, spelt
from gapbs_framework._organiser.reading.ticks import split_ticks
from gapbs_framework._organiser.reading.times import DAY_COLUMNS, date_of, read_times, unsettled_date
from gapbs_framework._organiser.reading.unclear import Doubt

_FAR = 3  # times as much, or as little


def time_cells(source: Source, column: Column, *, with_midnight: bool) -> Column:
    """The cells as `read_times` needs them: with the order of day and month that the user gave."""
    if with_midnight and column.midnights is not None and column.midnights.any():
        timed = pc.binary_join_element_wise(column.text, pa.scalar("00:00"), " ")
        column = Column(column.name, column.place, column.rows, pc.if_else(column.midnights, timed, column.text))
    order = source.options.dates
    if order is None:
        return column
    for cell in [cell for cell in column.filled if in_order(cell, order) is None][:1]:
        source.faults.add(f"{source.name}, {column.where(cell)}: {quoted(cell)} does not fit --dates {order}")
    return column.rewritten(lambda cell: in_order(cell, order) or cell)


def check_date_order(items: Sheet, source: Source, reading: Reading) -> None:
    """Stop at a date that has two readings."""
    if cell := unsettled_date(items):
        row = next(row for row, cells in items.frame.iterrows() if cell in cells.tolist())
        _ask_for_order(source, f"row {row}", cell, reading)
        reading.faults.raise_if_any()


def _ask_for_order(source: Source, place: str, cell: str, reading: Reading) -> None:
    day_first, month_first = (moment_of(cell) or Moment()).dates
    ways = {f"It is {day_first}": [("dates", "day-first")], f"It is {month_first}": [("dates", "month-first")]}
    text = f"{source.name}, {place}: {quoted(cell)} may have the day or the month first."
    reading.stop(Doubt(text, source.title, None, ways, "Which day is it?"))


class Days:
    """The days that each item touches. A night touches two."""

    def __init__(self, items: Sheet, reading: Reading) -> None:
        self._items, self._reading = items, reading

    def is_day(self, label: str) -> bool:
        """Whether it names a day, and the items' times can tell which of them are on it."""
        return self._day(label) is not None or loosely(label) in self._named

    def ruled_out(self, source: Source, column: Column, known: frozenset[str]) -> list[list[str]]:
        """The items that each cell rules out, by their labels or by a day."""
        lists, meant = split_ticks(source, column, known, self._reading, is_day=self.is_day), {}
        for row, labels in zip(column.rows, lists, strict=True):
            for label in (label for label in labels if label not in meant):
                is_day = loosely(label) not in known and self.is_day(label)
                meant[label] = (
                    self.items_on(source, f"row {row}, column {quoted(column.name)}", label) if is_day else [label]
                )
        return [list(dict.fromkeys(item for label in labels for item in meant[label])) for labels in lists]

    def items_on(self, source: Source, place: str, label: str) -> list[str]:
        """Those that touch the day. Each participant may write dates in their own way, so no other cell has a say."""
        order = self._reading.options.dates
        day = self._day((in_order(label, order) or label) if order else label)
        if day is None:
            return self._named[loosely(label)]
        if len(day.dates) > 1 and day.order != "dots":
            if not self._reading.obstacles:
                _ask_for_order(source, place, label, self._reading)
            return []
        dates = [date for date in self._touched if not day.dates or day.dates[0].fits(date)]
        if day.dates and (wrong := [date for date in dates if day.weekday not in (None, date.weekday())]):
            source.faults.add(
                f"{source.name}, {place}: {quoted(label)} has the wrong weekday: {wrong[0]} is a "
                f"{WEEKDAYS[wrong[0].weekday()]}"
            )
        items = [item for date in dates if day.weekday in (None, date.weekday()) for item in self._touched[date]]
        if not items:
            source.faults.note(f"{source.name}, {place}: no item is on {quoted(label)}, so it rules out nothing.")
        return list(dict.fromkeys(items))

    def _day(self, label: str) -> Moment | None:
        moment = moment_of(label)
        if moment is None or moment.clock or self._times is None or self._times.kind == "clock":
            return None
        if moment.dates:
            return moment if self._times.kind == "date" else None
        return moment if moment.weekday is not None and moment.clock is None else None

    @cached_property
    def _times(self) -> Times | None:
        """With no start and end, an item takes the whole of its day. Faults are named when the market is built."""
        frame, days = self._items.frame, self._day_columns
        if "start" not in frame and days:
            cells = time_cells(
                self._reading.accounts["items"].source, _column_of(frame[days[0]]), with_midnight=False
            ).labels()
            frame = pd.DataFrame({"start": cells, "end": cells})
        return read_times(Sheet("", frame, Faults()))

    @cached_property
    def _touched(self) -> dict[dt.date, list[str]]:
        """Times with weekdays alone are put into some week."""
        times, touched = self._times, dict[dt.date, list[str]]()
        assert times is not None
        monday = -date_of(0).weekday() if times.kind == "weekday" else 0
        for item, start, end in zip(self._items.frame["item"], times.start, times.end, strict=True):
            for day in () if np.isnan(start) else range(int(start // DAY), int(-(-end // DAY))):
                touched.setdefault(date_of(monday + day), []).append(item)
        return touched

    @cached_property
    def _named(self) -> dict[str, list[str]]:
        """The items of each day that has a name of its own, such as 'Day 1'."""
        named: dict[str, list[str]] = {}
        for column in self._day_columns:
            for item, day in zip(self._items.frame["item"], self._items.frame[column], strict=True):
                if isinstance(day, str) and day:
                    named.setdefault(loosely(day), []).append(item)
        return named

    @property
    def _day_columns(self) -> list[str]:
        return [name for day in DAY_COLUMNS for name in self._items.frame.columns if loosely(name) == day]


def _column_of(cells: "pd.Series[str]") -> Column:
    return Column(str(cells.name), 0, cells.index, pa.array(cells.astype(str).tolist(), pa.string()))


def check_unread_times(table: Account, spare: Sequence[Column], tables: Tables, reading: Reading) -> list[Column]:
    """Point out the columns of the items that hold times, and return them.

    The reading stops if their headers say start and end, and a bin could get two items that overlap.
    """
    source, columns = table.source, reading.columns
    if tables.times is not None or any(columns.is_mapped("items", role) for role in ("start", "end")):
        return []
    spare = [
        c
        for c in spare
        if c.sample and (columns.is_passed_over("items", c) or not columns.ignores_column("items", c, is_rule=True))
    ]
    clocks = [column for column in spare if all(":" in spelt(cell) for cell in column.sample)]
    timed = [
        column
        for column in spare
        if column in clocks or 2 * sum(map(bool, map(moment_of, column.sample))) > len(column.sample)
    ]
    starts = [column for column in timed if means("start", column.name)]
    ends = [column for column in timed if means("end", column.name) and column not in starts]
    is_named = bool(starts and ends) and not all(cell.isdigit() for c in (*starts, *ends) for cell in c.sample)
    if not is_named and len(clocks) != 2:
        if clocks:
            source.faults.note(
                f"{source.name}: ignored {some([c.name for c in clocks], 5)}, so a bin's items may overlap. Times "
                "count only in two columns: --column items.start=HEADER --column items.end=HEADER"
            )
        return clocks
    starts, ends = (starts, ends) if is_named else (clocks[:1], clocks[1:])
    use = [("column", f"items.{role}={c.name}") for role, own in (("start", starts), ("end", ends)) for c in own]
    found = [*starts, *ends]
    ways = {"It is when items start and end": use, "They do not matter": [columns.ignoring("items", c) for c in found]}
    text = f"{source.name}: ignored {some([c.name for c in found], 4)}, so a bin's items may overlap."
    takes_two = not tables.counted or bool((tables.capacity > 1).any())
    if is_named and takes_two and _may_overlap(table, starts, ends):
        text = (
            f"{source.name}: nothing says whether {some([c.name for c in found], 4)} are the items' times, so a bin "
            "could get two at once."
        )
        reading.stop(Doubt(text, source.title, None, ways))
    else:
        reading.doubt(Doubt(text, source.title, None, ways))
    return found


def _may_overlap(table: Account, starts: list[Column], ends: list[Column]) -> bool:
    cells = {
        role: [" ".join(row).strip() for row in zip(*(column.labels() for column in own), strict=True)]
        for role, own in (("start", starts), ("end", ends))
    }
    cells |= {loosely(c.name): c.labels().tolist() for c in table.spare if loosely(c.name) in DAY_COLUMNS}
    times = read_times(sheet := Sheet("", pd.DataFrame(cells), Faults()), steady=True)
    if times is None or sheet.faults:
        return True
    spans = sorted(span for span in zip(times.start, times.end, strict=True) if not np.isnan(span[0]))
    return any(later[0] < earlier[1] for earlier, later in pairwise(spans))


def check_sizes(tables: Tables, reading: Reading) -> None:
    """Beside times, a column of sizes may well count the pupils of a class."""
    table, times, sizes = reading.accounts.get("items"), tables.times, tables.item_columns.get("size")
    if table is None or times is None or sizes is None or tables.counted or "size" not in table.roles:
        return
    hours = (times.end - times.start) / HOUR
    ratios = (sizes / hours)[~np.isnan(hours)]
    far = (ratios > _FAR) | (ratios < 1 / _FAR)
    in_another_unit = any(np.allclose(ratios, unit, rtol=0.25) for unit in (60, 1 / 24))
    if 2 * far.sum() >= len(far) and not in_another_unit and not reading.columns.given("items", "size"):
        item, column = int(np.flatnonzero(~np.isnan(hours))[far.argmax()]), table.roles["size"]
        text = (
            f"{table.source.name}: {quoted(tables.items[item])} lasts {number(hours[item])} hours, but takes "
            f"{number(sizes[item])} of a bin's capacity, since the column {quoted(column.name)} says so."
        )
        ways = {
            "The hours should count": [("column", "items.size=-"), ("size-from-times", "")],
            "That is right": [("column", f"items.size={column.name}")],
        }
        reading.doubt(Doubt(text, table.source.title, None, ways, "Which is meant?"))
