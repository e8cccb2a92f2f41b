"""When each item is, and the headings that pages list items under."""

import datetime as dt
import math

from gapbs_framework._core.tables import Tables
from gapbs_framework._organiser.reading.moments import DAY, WEEKDAYS

# Not from the locale, since a page must be the same on every machine.
_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
_EPOCH = dt.date(1970, 1, 1)


class Timetable:
    """By day if the items have times. Otherwise by the labels of the column `clash`, which often say when they are.

    Attributes:
        heading: For each item; None if it stands under none.
        hours: For each item, its time of day, or "".
        when: For each item, a short note that needs no heading, or "".
        order: The items by time, or else as their table lists them.
    """

    def __init__(self, tables: Tables, names: list[str]) -> None:
        self._times, count = tables.times, len(names)
        self.has_times = tables.times is not None
        self.order = list(range(count))
        if tables.times is None:
            labels = tables.clash or (None,) * count
            self.heading = [None if label is None else str(label) for label in labels]
            self.hours = [""] * count
            self.when = [
                label if label and label not in name else "" for label, name in zip(self.heading, names, strict=True)
            ]
            return
        spans = list(zip(tables.times.start.tolist(), tables.times.end.tolist(), strict=True))
        timed = [not math.isnan(start) for start, _ in spans]
        self.order.sort(key=lambda item: spans[item] if timed[item] else (math.inf, math.inf))
        self.heading = [self._day(span[0]) if known else None for span, known in zip(spans, timed, strict=True)]
        self.hours = [self._hours(*span) if known else "" for span, known in zip(spans, timed, strict=True)]
        self.when = [
            f"{self._day(span[0], short=True)} {hours}".strip() if hours else ""
            for span, hours in zip(spans, self.hours, strict=True)
        ]

    def grouped(self, items: list[int]) -> dict[str | None, list[int]]:
        """These items under their headings. Those with none come last."""
        groups: dict[str | None, list[int]] = {}
        for item in items:
            groups.setdefault(self.heading[item], []).append(item)
        return dict(sorted(groups.items(), key=lambda group: group[0] is None))

    def _day(self, seconds: float, *, short: bool = False) -> str:
        assert self._times is not None
        days, letters = int(seconds // DAY), 3 if short else None
        if self._times.kind != "date":
            return WEEKDAYS[days % 7][:letters] if self._times.kind == "weekday" else ""
        date = _EPOCH + dt.timedelta(days=days)
        text = f"{WEEKDAYS[date.weekday()][:letters]} {date.day} {_MONTHS[date.month - 1][:letters]}"
        return text if short else f"{text} {date.year}"

    def _hours(self, start: float, end: float) -> str:
        """An end on the next day needs no date, as long as the clock shows that midnight was passed."""
        if end - start == DAY and start % DAY == 0:
            return "all day"
        if end - start < DAY:
            return f"{_clock(start)}\N{EN DASH}{_clock(end)}"
        return f"{_clock(start)} to {self._day(end, short=True) or 'the next day'} {_clock(end)}"


def _clock(seconds: float) -> str:
    return "{:02}:{:02}".format(*divmod(int(seconds % DAY) // 60, 60))
