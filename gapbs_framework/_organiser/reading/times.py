"""When each item starts and ends, from the columns of its table."""

import datetime as dt
import hashlib
from collections import Counter
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from gapbs_framework._core.arrays import Floats
from gapbs_framework._core.sheet import Sheet
from gapbs_framework._core.tables import Times
from gapbs_framework._organiser.reading.moments import DAY, HOUR, WEEKDAYS, Date, Moment, moment_of

DAY_COLUMNS = ("date", "day")
Kind = Literal["date", "weekday", "clock"]

_EPOCH = dt.date(1970, 1, 1).toordinal()
_EMPTY = Moment()
_HAS = {"date": "a date", "weekday": "a weekday but no date", "clock": "no day"}


class _CellError(Exception):
    """Its arguments are the column at fault and what is wrong with its cell."""


class _Point(NamedTuple):
    kind: Kind
    day: int
    moment: Moment


def read_times(sheet: Sheet, start: str = "start", end: str = "end", *, steady: bool = False) -> Times | None:
    """The times by row, or None if no row has any. Faults go to the sheet's, and leave NaN.

    A start with no day takes it from a column `date` or `day`. An end with no day is the next such time after the
    start. The times are those on the wall. With `steady`, the clock is never put forward or back, so that
    differences are true hours.
    """
    if (start not in sheet and end not in sheet) or any(sheet.column(name) is None for name in (start, end)):
        return None
    reader = _Reader(sheet, start, end, steady)
    spans: dict[int, tuple[Kind, int, int]] = {}
    faults: dict[int, tuple[str, ...]] = {}
    for row in range(len(sheet)):
        try:
            if span := reader.span(row):
                spans[row] = span
        except _CellError as error:
            faults[row] = error.args
    if spans:
        [(kind, _)] = Counter(span[0] for span in spans.values()).most_common(1)
        usual = sheet.row(next(row for row, span in spans.items() if span[0] == kind))
        for row in [row for row, span in spans.items() if span[0] != kind]:
            faults[row] = start, f"has {_HAS[spans.pop(row)[0]]}, while {usual} has {_HAS[kind]}; write all alike"

    def describe(row: int) -> str:
        column, problem = faults[row]
        return f"{column} {sheet.cell(row, column)} {problem}"

    sheet.flag(np.isin(np.arange(len(sheet)), list(faults)), describe)
    if not spans:
        return None
    seconds = np.full((2, len(sheet)), np.nan)
    seconds[:, list(spans)] = np.array([span[1:] for span in spans.values()]).T
    if kind == "weekday":
        seconds[:, seconds[0] < _first_weekday(seconds[0]) * DAY] += 7 * DAY
    return Times(seconds[0], seconds[1], kind)


def unsettled_date(sheet: Sheet) -> str | None:
    """A cell of the times that may have the day or the month first, unless the table shows which."""
    if "start" not in sheet or "end" not in sheet or _Reader(sheet, "start", "end", steady=False).order:
        return None
    starts = [moment_of(cell) for cell in sheet.frame["start"].unique()]
    dated = all(moment is None or moment == _EMPTY or moment.dates for moment in starts)
    columns = [name for name in ("start", "end", *(() if dated else DAY_COLUMNS)) if name in sheet]
    cells = (cell for name in columns for cell in sheet.frame[name].unique())
    return next((str(cell) for cell in cells if len((moment_of(cell) or _EMPTY).dates) > 1), None)


def date_of(day: int) -> dt.date:
    """The date that many days after 1970-01-01."""
    return dt.date.fromordinal(_EPOCH + day)


def timetable_code(items: pd.Index, times: Times | None) -> str:
    """A code that tells this timetable from others, whatever the order of its items. It reveals no report."""
    if times is None:
        return ""
    lines = sorted(map(ascii, zip(map(str, items), times.start.tolist(), times.end.tolist(), strict=True)))
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:32]


def _first_weekday(starts: Floats) -> int:
    """Monday; but where Sunday and Monday are both used, the day after the longest break."""
    days = np.unique(starts[~np.isnan(starts)] // DAY).astype(int)
    if days[0] > 0 or days[-1] < 6:
        return 0
    return int(days[np.diff(days, prepend=-1).argmax()])


class _Reader:
    """Reads a row at a time, knowing what the whole table says about the order of day and month, and the year."""

    def __init__(self, sheet: Sheet, start: str, end: str, steady: bool) -> None:
        self._sheet, self._start, self._end, self._steady = sheet, start, end, steady
        self._days = [name for name in DAY_COLUMNS if name in sheet and name not in (start, end)]
        self._cells: dict[str, list[Moment | None]] = {}
        known: list[Moment] = []
        for name in (start, end, *self._days):
            column = sheet.frame[name]
            codes, cells = pd.factorize(column.map(_hashable) if column.dtype == object else column)
            moments = [moment_of(cell) for cell in cells]
            known += filter(None, moments)
            moments.append(_EMPTY)  # for the code -1 of a missing cell
            self._cells[name] = [moments[code] for code in codes.tolist()]
        written = {(moment.dates, moment.order, moment.weekday) for moment in known if moment.dates}
        self.order = _order_of(written)
        self._anchor = min((dates[0] for dates, _, _ in written if dates[0].year), default=None)
        self._offsets = sorted({moment.offset for moment in known if moment.offset is not None})
        if len(self._offsets) > 1:
            self._note("hours and overlaps allow for the offsets from UTC. Times are shown as they are written")
        elif self._offsets:
            self._note("the times are read as they are written, and their time zone is left out")

    def span(self, row: int) -> tuple[Kind, int, int] | None:
        """The kind of the row's times, its start and its end."""
        first, last = self._moment(self._start, row), self._moment(self._end, row)
        if first == last == _EMPTY:
            return None
        if _EMPTY in (first, last):
            given, missing = (self._end, self._start) if first == _EMPTY else (self._start, self._end)
            raise _CellError(given, f"is given, but {missing} is empty; give both or neither")
        opens, closes = self._point(self._start, first), self._point(self._end, last)
        if opens.kind != "date":
            opens = self._with_day(opens, row)
        else:
            self._check_date(opens, row)
        if closes.kind not in (opens.kind, "clock") and (opens.kind, closes.kind) != ("date", "weekday"):
            raise _CellError(self._start, f"has {_HAS[opens.kind]}, while {self._end} has {_HAS[closes.kind]}")
        begin = opens.day * DAY + (first.clock or 0)
        before, after = self._shift(self._start, opens), self._shift(self._end, closes._replace(kind=opens.kind))
        finish = self._finish(opens, closes, begin)
        if finish - after <= begin - before:
            raise _CellError(self._end, f"is not after the {self._start}")
        if self._steady:
            return opens.kind, begin - before, finish - after
        # In the hour that comes twice, the wall may show the end before the start.
        return opens.kind, begin, finish if finish > begin else finish - after + before

    def _shift(self, column: str, point: _Point) -> int:
        """How far its clock is ahead of the table's slowest."""
        if len(self._offsets) < 2:
            return 0
        if point.moment.offset is None or point.kind != "date":
            example = "write it like 2026-06-06T14:30+02:00"
            raise _CellError(column, f"needs a date and an offset, since other cells differ in theirs; {example}")
        return point.moment.offset - self._offsets[0]

    def _check_date(self, opens: _Point, row: int) -> None:
        date = date_of(opens.day)
        for column in self._days:
            said = self._cells[column][row]
            if said is not None and said.dates and not any(one.fits(date) for one in said.dates):
                raise _CellError(self._start, f"is on {date}, but {column} is {self._sheet.cell(row, column)}")

    def _finish(self, opens: _Point, closes: _Point, begin: int) -> int:
        first, last = opens.moment, closes.moment
        clock = last.clock or 0
        if first.clock is None and last.clock is None:
            self._note("an item with days but no times lasts until the end of its last day")
            clock = DAY
        if closes.kind == "date":
            finish = closes.day * DAY + clock
        elif closes.kind == "weekday":
            weekday = date_of(opens.day).weekday() if opens.kind == "date" else opens.day
            finish = (opens.day + (closes.day - weekday) % 7) * DAY + clock
        else:
            finish = opens.day * DAY + clock
            if finish == begin:
                self._note("an item that ends at the time at which it starts lasts 24 hours")
            if finish <= begin:
                finish += DAY
            if 12 * HOUR < finish - begin < DAY:  # "9 to 5", "7pm to 9" and "2 to 4pm" are not that long
                twelve_hours = (first.clock or 0) < 13 * HOUR or (first.half == "pm" and not last.padded)
                if twelve_hours and not last.half and HOUR <= clock < min(first.clock or 0, 13 * HOUR):
                    raise _CellError(self._end, "may be morning or evening; add am or pm, or use the 24-hour clock")
                if not first.half and last.half == "pm" and HOUR <= (first.clock or 0) <= clock - 12 * HOUR:
                    raise _CellError(self._start, "may be morning or afternoon; add am or pm")
        return finish

    def _moment(self, column: str, row: int) -> Moment:
        if (moment := self._cells[column][row]) is None:
            raise _CellError(column, "is not a time; write it like 14:30, 2:30pm, Sat 14:30 or 2026-06-06 14:30")
        return moment

    def _with_day(self, opens: _Point, row: int) -> _Point:
        """The start, with what the columns of days add to it."""
        for column in self._days:
            said = self._cells[column][row]
            if opens.kind != "clock" and (said is None or not said.dates or opens.kind == "date"):
                continue  # beside a known day, the column may be a mere label such as "Day 1"
            if said is None or (said.clock is not None and not said.dates and said.weekday is None):
                raise _CellError(column, "is not a date or a weekday; write it like 2026-06-06, 6 June 2026 or Sat")
            if said.weekday is None:
                said = said._replace(weekday=opens.moment.weekday)
            opens = self._point(column, said)._replace(moment=opens.moment)
        return opens

    def _point(self, column: str, moment: Moment) -> _Point:
        if not moment.dates:
            return _Point("clock" if moment.weekday is None else "weekday", moment.weekday or 0, moment)
        if len(moment.dates) > 1 and self.order is None:
            raise _CellError(column, "may have the day or the month first; write dates like 2026-06-30 or 30 June 2026")
        date = self._dated(column, moment.dates[-1 if self.order == "month" else 0])
        if moment.weekday not in (None, date.weekday()):
            raise _CellError(column, f"has the wrong weekday: {date} is a {WEEKDAYS[date.weekday()]}")
        return _Point("date", date.toordinal() - _EPOCH, moment)

    def _dated(self, column: str, date: Date) -> dt.date:
        """A date with no year is the one nearest to the earliest date that has one."""
        if date.year is not None:
            return dt.date(date.year, date.month, date.day)
        if self._anchor is None:
            raise _CellError(column, "has no year; add it to one date at least, as in 6 June 2026")
        anchor, options = self._dated(column, self._anchor), []
        for year in range(anchor.year - 1, anchor.year + 2):
            with suppress(ValueError):
                options.append(dt.date(year, date.month, date.day))
        if not options:
            raise _CellError(column, "has no year; add it, as in 6 June 2026")
        nearest = min(options, key=lambda option: abs(option - anchor))
        self._note(f"dates with no year are taken to be within half a year of {anchor}")
        return nearest

    def _note(self, notice: str) -> None:
        self._sheet.faults.note(f"{self._sheet.name}: {notice}.")


def _order_of(written: set[tuple[tuple[Date, ...], str, int | None]]) -> str | None:
    """Whether the table puts the "day" or the "month" first, if its dates and their weekdays agree on that."""
    shown = {order for _, order, _ in written}
    for dates, _, weekday in written:
        if len(dates) == 2 and weekday is not None:
            fits = [year is not None and dt.date(year, month, day).weekday() == weekday for year, month, day in dates]
            if fits[0] != fits[1]:
                shown.add("day" if fits[0] else "month")
    settled = shown & {"day", "month"} or ({"day"} if "dots" in shown else set())
    return settled.pop() if len(settled) == 1 else None


def _hashable(cell: object) -> object:
    return str(cell) if isinstance(cell, list | dict | set | np.ndarray | bool) else cell
