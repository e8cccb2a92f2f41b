"""What the items' times mean for a reading: the order of day and month, days off, and times that were not read."""

import datetime as dt
import re
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gapbs_framework._core.sheet import Faults, Sheet, loosely
from gapbs_framework._core.tables import Tables, Times
from gapbs_framework._core.text import number, quoted, some
from gapbs_framework._organiser.reading.account import Account, Reading
from gapbs_framework._organiser.reading.answers import means
from gapbs_framework._organiser.reading.cells.source import Column, Source, joined, normal
from gapbs_framework._organiser.reading.moments import (
    DAY,
    HOUR,
    WEEKDAYS,
    Moment,
    in_order,
    moment_of,
    seconds_of,
    spelt,
)
from gapbs_framework._organiser.reading.roles import LABELS
from gapbs_framework._organiser.reading.times import DAY_COLUMNS, date_of, read_times, unsettled_date

_FAR = 3  # times as much, or as little
_SPAN = re.compile(r"(.*?\d(?: ?[ap]m)?) ?(?:[-\N{EN DASH}]|to) ?(\d\d?[:.]\d\d(?: ?[ap]m)?)", re.IGNORECASE)
_Spans = tuple[list[str], list[str]]  # each row's start and end
_IN_TWO_COLUMNS = (
    " Times count only in a table of items (--items FILE), in two columns for start and end "
    "(--column items.start=HEADER --column items.end=HEADER)."
)


def time_cells(source: Source, column: Column, *, with_midnight: bool = False) -> Column:
    """The cells as `read_times` needs them: with the order of day and month that the user gave."""
    if with_midnight and column.midnights is not None and column.midnights.any():
        timed = pc.binary_join_element_wise(column.text, pa.scalar("00:00"), " ")
        column = Column(column.name, column.place, column.rows, pc.if_else(column.midnights, timed, column.text))
    order = source.options.dates
    if order is None:
        return column
    if cell := next((cell for cell in column.filled if in_order(cell, order) is None), None):
        source.flag(f"{quoted(cell)} does not fit --dates {order}", column.where(cell))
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
    reading.stop(text, ways, question="Which day is it?")


class Days:
    """The days that each item touches. A night touches two."""

    def __init__(self, items: Sheet, reading: Reading) -> None:
        self._items, self._reading = items, reading

    def is_day(self, label: str) -> bool:
        """Whether it names a day, and the items' times can tell which of them are on it."""
        return self._day(label) is not None or loosely(label) in self._named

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
            source.flag(f"{quoted(label)} has the wrong weekday: {wrong[0]} is a {WEEKDAYS[wrong[0].weekday()]}", place)
        items = [item for date in dates if day.weekday in (None, date.weekday()) for item in self._touched[date]]
        if not items:
            source.note(f"no item is on {quoted(label)}, so it rules out nothing.", place)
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
            column = Column(days[0], 0, frame.index, pa.array(frame[days[0]].astype(str).tolist(), pa.string()))
            cells = time_cells(self._reading.accounts["items"].source, column).labels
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


def check_unread_times(name: str, spare: list[Column], tables: Tables, reading: Reading) -> list[Column]:
    """Point out the columns that hold the items' times but were not read, and return them.

    The reading stops if it is clear when items start and end, and a bin could get two that overlap.
    """
    table, columns = reading.accounts[name], reading.columns
    source, is_list = table.source, {"bin", "item"} <= table.roles.keys()
    if name != "items" and not (is_list and name in ("pairs", "reports")):
        return []
    if tables.times is not None or any(columns.is_mapped("items", role) for role in ("start", "end")):
        return []
    spare = [c for c in spare if columns.is_passed_over(name, c) or not columns.ignores_column(name, c, is_rule=True)]
    spare = [column for column in spare if column.sample and not column.automatic]
    clocks = [column for column in spare if all(":" in spelt(cell) for cell in column.sample)]
    timed = [c for c in spare if c in clocks or 2 * sum(map(bool, map(moment_of, c.sample))) > len(c.sample)]
    starts = [column for column in timed if means("start", column.name)]
    ends = [column for column in timed if means("end", column.name) and column not in starts]
    is_named = bool(starts and ends) and not all(cell.isdigit() for c in (*starts, *ends) for cell in c.sample)
    found, spans = ([*starts, *ends], (joined(starts), joined(ends))) if is_named else _implied(table, clocks, spare)
    if is_list and (spans is None or _are_timestamps(table, spans[0])):
        return []
    if not is_named and len(clocks) == 2:
        found, starts, ends = found or clocks, clocks[:1], clocks[1:]
    use = [("column", f"items.{role}={c.name}") for role, own in (("start", starts), ("end", ends)) for c in own]
    ways = {"It is when items start and end": use} if starts and ends and not is_list else {}
    hint = "" if ways else _IN_TWO_COLUMNS
    if not found:
        if clocks:
            source.note(f"ignored {some([c.name for c in clocks], 5)}, so a bin's items may overlap.{hint}")
        return clocks
    names, takes_two = some([c.name for c in found], 4), not tables.counted or bool((tables.capacity > 1).any())
    ways["They do not matter"] = [columns.ignoring(name, column) for column in found]
    # A second label of the items, beside their own, may already keep them apart.
    is_clear = is_named or is_list or len(table.roles.keys() & LABELS) < 2
    if spans and is_clear and takes_two and _may_overlap(table, *spans):
        text = f"nothing says whether the items' times stand in {names}, so a bin could get two at once."
        reading.stop(f"{source.name}: {text}{hint}", ways)
    else:
        tell = reading.note if hint else reading.doubt
        tell(f"{source.name}: ignored {names}, so a bin's items may overlap.{hint}", ways)
    return found


def _implied(table: Account, clocks: list[Column], spare: list[Column]) -> tuple[list[Column], _Spans | None]:
    """The columns and the times, where one holds spans such as '9:00-13:00', or starts stand beside durations."""
    for column in clocks:
        if all(_SPAN.fullmatch(cell[:100]) for cell in column.sample):
            spans = [_SPAN.fullmatch(cell[:100]) for cell in column.labels]
            return [column], ([span[1] if span else "" for span in spans], [span[2] if span else "" for span in spans])
    start = next((column for column in clocks if means("start", column.name) or normal(column.name) == "time"), None)
    length = next((column for column in table.columns if means("duration", column.name)), None)
    if start is None or length is None:
        return [], None
    unit, ends = "min" if "min" in length.name.lower() else "h", []
    for begin, cell in zip(map(moment_of, start.labels), length.labels, strict=True):
        clock, seconds = begin and begin.clock, seconds_of(cell) or seconds_of(f"{cell}{unit}")
        ends.append("" if clock is None or not seconds else spelt(dt.timedelta(seconds=(clock + seconds) % DAY)))
    return [column for column in (start, length) if column in spare], (joined([start]), ends)


def _are_timestamps(table: Account, starts: list[str]) -> bool:
    """Whether a list of pairs has one time for each bin but not for each item, as when a form records it."""
    times = pd.Series(starts, table.roles["bin"].rows)
    bins, items = (times.groupby(table.roles[role].labels, observed=True).nunique().max() for role in ("bin", "item"))
    return bool(bins == 1 < items)


def _may_overlap(table: Account, starts: list[str], ends: list[str]) -> bool:
    """Whether two items do, or in a list of pairs two of one bin. Times that cannot be read may."""
    days = {loosely(c.name): c.labels.tolist() for c in table.spare if loosely(c.name) in DAY_COLUMNS}
    times = read_times(sheet := Sheet("", pd.DataFrame({"start": starts, "end": ends, **days}), Faults()), steady=True)
    bins = table.roles["bin"].labels.tolist() if "bin" in table.roles else [""] * table.rows
    if times is None or sheet.faults:
        return "bin" not in table.roles or len(set(bins)) < len(bins)
    spans = sorted(span for span in zip(bins, times.start, times.end, strict=True) if not np.isnan(span[1]))
    return any(bin == other and start < end for (bin, _, end), (other, start, _) in pairwise(spans))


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
        reading.doubt(text, ways, question="Which is meant?")
