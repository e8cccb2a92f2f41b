"""Reads one cell that holds a date, a weekday, a time of day or a duration, as people type them."""

import datetime as dt
import re
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from dateutil import parser

HOUR, DAY = 3600, 86400
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)(?:s|r|rs|(?:s|nes|rs|ur)?days?)?\b\.?")
_CLOCK = re.compile(
    r"(?:^|(?<=[\s,@])|(?<=\d)t)(?:(?P<word>noon|midday|midnight)|(?P<hour>\d\d?)"
    r"(?:(?P<mark>[:.h])(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)?|(?=\s?(?:[ap]\.?m|h|uhr|noon|midnight))))"
    r"\s?(?P<half>[ap]\.?m\.?|noon|midnight|hrs|h|uhr)?\s?(?P<zone>z|utc|gmt|(?<=:\d\d:\d\d)[+-]\d\d:?\d\d|\+\d\d:?\d\d)?"
    r"(?=$|[\s,])"
)
_ISO = re.compile(r"\d{4}-?\d\d-?\d\dt\d\d:?\d\d(?::?\d\d(?:\.\d+)?)?(?:z|[+-]\d\d(?::?\d\d)?)?")
_TWO_DAYS = re.compile(r"(?<!\d)\d\d?(?:st|nd|rd|th)?(?:\W|and|to)+\d\d?(?!\d)")  # dateutil takes one for a year
_MONTH_DAY_YEAR = re.compile(r"[a-z]+([-/])\d\d?\1\d\d")
_BARE_CLOCK = re.compile(r"(\d\d?)(?:(\d\d)|\.([03]))?")
_NUMERIC_DATE = re.compile(r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)(?:\2 ?(\d{4}|\d\d?))?\.?")
_FILLER = re.compile(r"\b(?:at|on|the|of)\b|[,@()]|(?:^|\s)[-\N{EN DASH}](?=\s|$)")
_AMOUNT = r"(\d+(?:\.\d+|,\d\d?)?|\.\d+)\s*"
_DURATION = re.compile(
    rf"(?:{_AMOUNT}d(?:ays?)?[\s,]*)?(?:{_AMOUNT}h(?:ours?|rs?)?\.?[\s,]*(?:and\s+)?)?(?:{_AMOUNT}m(?:in(?:ute)?s?)?\.?)?"
)
_LEAP_YEARS = 2000, 2004


class Date(NamedTuple):
    """A date whose year may be missing."""

    year: int | None
    month: int
    day: int

    def __str__(self) -> str:
        return f"{self.day} {_MONTHS[self.month - 1]} {self.year or ''}".strip()

    def fits(self, date: dt.date) -> bool:
        """Whether it may be that date."""
        return self.year in (None, date.year) and (self.month, self.day) == (date.month, date.day)


class Moment(NamedTuple):
    """What one cell says. Each part may be missing.

    Attributes:
        dates: One date; or two, with the day first and with the month first, where the text can mean both.
        order: "day" or "month" if the text shows which of the two its writer puts first; "dots" for 01.02.2026.
        weekday: 0 is Monday.
        clock: Seconds since midnight, at most 24 hours.
        half: What follows the time, such as "pm".
        offset: The seconds by which the clock is ahead of UTC, if that is given.
        padded: The hour is written with a leading zero, as on the 24-hour clock.
    """

    dates: tuple[Date, ...] = ()
    order: str = ""
    weekday: int | None = None
    clock: int | None = None
    half: str = ""
    offset: int | None = None
    padded: bool = False


def moment_of(cell: object) -> Moment | None:
    """What the cell says, or None if it is not understood."""
    if isinstance(cell, dt.datetime | dt.time):
        dates = (Date(cell.year, cell.month, cell.day),) if isinstance(cell, dt.datetime) else ()
        offset = None if (ahead := cell.utcoffset()) is None else round(ahead.total_seconds())
        return Moment(dates, clock=cell.hour * HOUR + cell.minute * 60 + cell.second, offset=offset, padded=True)
    if isinstance(cell, dt.date | dt.timedelta):
        cell = spelt(cell)
    text = " ".join((f"{cell:g}" if isinstance(cell, float) else str(cell)).lower().split())
    if _ISO.fullmatch(text):  # only after a T can 09:00-05:00 be trusted to be no span of hours
        with suppress(ValueError):
            stamp = dt.datetime.fromisoformat(text.upper())
            return moment_of(stamp) if _real(Date(stamp.year, stamp.month, stamp.day)) else None
    if found := _CLOCK.search(text):
        half = (found["word"] or found["half"] or "").replace(".", "")
        clock, day = _clock(found, half), _day(f"{text[: found.start()]} {text[found.end() :]}")
        if clock is not None and day is not None:
            padded = (found["hour"] or "").startswith("0")
            return day._replace(clock=clock, half=half, offset=_offset(found["zone"]), padded=padded)
    if found := _BARE_CLOCK.fullmatch(text):  # 9, 0930, or the 9.3 that a spreadsheet makes of 9.30
        clock = _seconds(int(found[1]), int(found[2] or 0) + 10 * int(found[3] or 0))
        return None if clock is None else Moment(clock=clock, padded=text.startswith("0"))
    return _day(text)


def in_order(text: str, order: str) -> str | None:
    """The text with a date such as 06/05/2027 in words, given that `order` is "day-first" or "month-first".

    None if its date can only be read the other way round. Other text stays as it is.
    """
    moment = moment_of(text)
    if moment is None or not moment.dates:
        return text
    if moment.order in ("day", "month") and not order.startswith(moment.order):
        return None
    if len(moment.dates) == 1:
        return text
    meant = moment.dates[0 if order == "day-first" else 1]
    found = next((one for one in _NUMERIC_DATE.finditer(text) if _in_numbers(one)[0] == moment.dates), None)
    return text if found is None else f"{text[: found.start()]}{meant} {text[found.end() :]}".strip()


def seconds_of(text: str) -> float | None:
    """A duration such as '8h', '8 hours', '1h30', '90 min' or '1:30'. None for other text, and for a bare number."""
    text = text.strip().lower()
    if found := re.fullmatch(r"(\d+)[:h]([0-5]\d)(?::([0-5]\d))?(?:\s*h(?:ours?|rs?)?)?", text):
        return float(found[1]) * HOUR + int(found[2]) * 60 + int(found[3] or 0)
    if not text or not (found := _DURATION.fullmatch(text)):
        return None
    return sum(float(n.replace(",", ".")) * unit for n, unit in zip(found.groups("0"), (DAY, HOUR, 60), strict=True))


def spelt(value: dt.date | dt.time | dt.timedelta | str) -> str:
    """The one text for a date, time or duration: '2026-06-06', '2026-06-06 09:00:00', '09:00:00' or '26:30:00'.

    Text that is clearly one of these, such as '9:00' or '9am', is spelt in the same way. Other text stays as it is.
    """
    if isinstance(value, str):
        return _respelt(value)
    if isinstance(value, dt.datetime):
        if value.year < dt.MAXYEAR:
            value += dt.timedelta(seconds=0.5)  # a workbook stores fractions of a day
        return value.replace(microsecond=0, tzinfo=None).isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value, None) - dt.datetime.min
    minutes, seconds = divmod(abs(total := round(value.total_seconds())), 60)
    return f"{'-' if total < 0 else ''}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


def _respelt(text: str) -> str:
    if not re.fullmatch(r"(?i)\s*(\d{4}-\d\d-\d\d[ t])?\d\d?((:\d\d){1,2}|([:.]\d\d){0,2}\s?[ap]\.?m\.?)\s*", text):
        return text
    moment = moment_of(text)
    if moment is None or moment.clock is None:
        return text
    clock = dt.timedelta(seconds=moment.clock)
    if not moment.dates:
        return spelt(clock)
    year, month, day = moment.dates[0]
    return spelt(dt.datetime(year or 1, month, day) + clock)


def _clock(found: re.Match[str], half: str) -> int | None:
    hour, minute = int(found["hour"] or 12), int(found["minute"] or 0)
    if half in ("noon", "midday", "midnight"):
        return None if (hour, minute) != (12, 0) else DAY if half == "midnight" else 12 * HOUR
    if half in ("am", "pm"):
        if hour > 12 and half == "am":
            return None
        hour = hour if hour > 12 else hour % 12 + (12 if half == "pm" else 0)
    return _seconds(hour, minute, int(found["second"] or 0))


def _offset(zone: str | None) -> int | None:
    if zone is None:
        return None
    if zone.isalpha():
        return 0
    seconds = int(zone[1:3]) * HOUR + int(zone[-2:]) * 60
    return -seconds if zone[0] == "-" else seconds


def _seconds(hour: int, minute: int, second: int = 0) -> int | None:
    seconds = hour * HOUR + minute * 60 + second
    return seconds if minute < 60 and second < 60 and seconds <= DAY else None


@lru_cache(maxsize=4096)
def _day(text: str) -> Moment | None:
    """A weekday, a date, both or neither."""
    weekday = None
    if found := _WEEKDAY.search(text):
        weekday = [name[:3].lower() for name in WEEKDAYS].index(found[1])
        text = f"{text[: found.start()]} {text[found.end() :]}"
    text = " ".join(_FILLER.sub(" ", text).split())
    if not text:
        return Moment(weekday=weekday)
    found = _NUMERIC_DATE.fullmatch(text)
    dates, order = _in_numbers(found) if found else (_in_words(text), "")
    return Moment(dates, order, weekday) if dates else None


def _in_numbers(found: re.Match[str]) -> tuple[tuple[Date, ...], str]:
    first, mark, second, last = found.groups()
    if len(first) == 4:
        return _real(Date(int(first), int(second), int(last or 0))), ""
    if last is None and mark != "/" and not found[0].endswith("."):  # 9-11 is a span of hours, and 9.5 a number
        return (), ""
    year = None if last is None else int(last) + (2000 if len(last) <= 2 else 0)
    day_first, month_first = _real(Date(year, int(second), int(first))), _real(Date(year, int(first), int(second)))
    if day_first == month_first:
        return day_first, ""
    order = "month" if not day_first else "day" if not month_first else "dots" if mark == "." else ""
    return day_first + month_first, order


def _in_words(text: str) -> tuple[Date, ...]:
    """dateutil fills what is missing from a default, so two defaults show what the text itself says."""
    if len(text) > 40 or not re.search("[a-z]{3}", text):
        return ()
    if _TWO_DAYS.search(text) and not _MONTH_DAY_YEAR.fullmatch(text):
        return ()
    defaults = dt.datetime(_LEAP_YEARS[0], 1, 1), dt.datetime(_LEAP_YEARS[1], 3, 2, 1, 1)
    try:
        one, other = (parser.parse(text, default=default, dayfirst=True, ignoretz=True) for default in defaults)
    except (ValueError, OverflowError):
        return ()
    if (one.month, one.day) != (other.month, other.day) or one.hour == other.hour or _WEEKDAY.search(text):
        return ()
    return _real(Date(one.year if one.year == other.year else None, one.month, one.day))


def _real(date: Date) -> tuple[Date, ...]:
    try:
        year = dt.date(_LEAP_YEARS[0] if date.year is None else date.year, date.month, date.day).year
    except ValueError:
        return ()
    return (date,) if 1900 <= year < 3000 else ()
