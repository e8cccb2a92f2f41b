"""A calendar file (iCalendar, RFC 5545) with the items that one bin got."""

import datetime as dt
import hashlib
import math
from collections.abc import Sequence

from icalendar import Calendar, Component, Event, vText

from gapbs_framework._core.facts import Facts
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import plain
from gapbs_framework._organiser.explaining.wording import Wording
from gapbs_framework._organiser.reading.times import timetable_code

_EPOCH = dt.datetime(1970, 1, 1)
_STAMP = dt.datetime(2000, 1, 1, tzinfo=dt.UTC)  # the format demands one, and a run has no clock
_SEQUENCE_START = 1_700_000_000  # in Unix seconds; a sequence number has 31 bits
_PLACES = "location", "place", "room", "venue"
_END, _BEGIN_EVENT = b"END:VCALENDAR\r\n", b"BEGIN:VEVENT\r\n"


def why_no_calendars(tables: Tables) -> str:
    """A notice if the items have times that no calendar can hold. Otherwise it is empty."""
    if tables.times is None or tables.times.kind == "date":
        return ""
    return "No calendar files were written, because the items' times have no dates. Add a column 'date' to get them."


class Calendars:
    """The calendars of a run whose items have dates. The same run always gives the same bytes.

    Times have no zone, so each shows as it was typed, on either side of a change of the clocks. An event is known by
    its bin, its item and the timetable of the first round. So a later round updates it, even if its time has changed.
    """

    def __init__(self, facts: Facts) -> None:
        tables, earlier = facts.tables, facts.kept.earlier if facts.kept else None
        if tables.times is None or tables.times.kind != "date":
            raise ValueError("a calendar needs items with dates")
        self._times, self._title = tables.times, " ".join(facts.title.split())
        self._bins, self._items = [str(bin) for bin in tables.bins], [str(item) for item in tables.items]
        self._series = earlier.series if earlier and earlier.series else timetable_code(tables.items, tables.times)
        # Two rounds that keep the same run have the same number. So once an item has moved, the clock orders them.
        round, moved_at = (earlier.round, earlier.moved_at) if earlier else (0, 0)
        self._sequence = round + max(0, moved_at - _SEQUENCE_START)
        self._stamp = _STAMP + dt.timedelta(days=round)
        if moved_at:
            self._stamp = dt.datetime.fromtimestamp(moved_at + round, dt.UTC)
        self._wording, self._shown = Wording(tables), tables.details.shown.get("items", {})
        self._events: dict[int, bytes] = {}
        calendar = Calendar()
        calendar.add("version", "2.0")
        calendar.add("prodid", "-//gapbs-framework//EN")
        if self._title:
            calendar.add("name", _text(self._title))
            calendar.add("x-wr-calname", _text(self._title))
        self._head = _written(calendar).removesuffix(_END)

    def of(self, bin: int, items: Sequence[int]) -> bytes:
        """The file for a bin that got these items. Those with no times are left out; with none left it is empty."""
        start = self._times.start
        timed = sorted({item for item in items if not math.isnan(start[item])}, key=lambda item: (start[item], item))
        events = [b"%sUID:%s\r\n%s" % (_BEGIN_EVENT, self._uid(bin, item), self._event(item)) for item in timed]
        return b"".join([self._head, *events, _END]) if events else b""

    def _uid(self, bin: int, item: int) -> bytes:
        key = ascii((self._series, self._bins[bin], self._items[item]))
        return hashlib.sha256(key.encode()).hexdigest()[:40].encode()

    def _event(self, item: int) -> bytes:
        """The lines of an event after its UID. Writing them is slow, so all who got the item share them."""
        if item not in self._events:
            event = Event()
            event.add("summary", _text(self._items[item]))
            event.add("dtstart", _EPOCH + dt.timedelta(seconds=self._times.start[item]))
            event.add("dtend", _EPOCH + dt.timedelta(seconds=self._times.end[item]))
            event.add("dtstamp", self._stamp)
            event.add("sequence", self._sequence)
            if description := "\n".join(filter(None, [self._title, *self._wording.shown("items", item)])):
                event.add("description", _text(description))
            places = (texts[item] for name, texts in self._shown.items() if name.casefold() in _PLACES)
            if place := ", ".join(filter(None, places)):
                event.add("location", _text(place))
            self._events[item] = _written(event).removeprefix(_BEGIN_EVENT)
        return self._events[item]


def _text(text: str) -> vText:
    """The format allows line breaks in text, but no other control character."""
    text = "\n".join(map(plain, text.splitlines()))
    return vText(text.replace("\\N", "\\\x01"))  # icalendar would take a backslash and N for a line break


def _written(component: Component) -> bytes:
    content: bytes = component.to_ical()
    return content.replace(b"\x01", b"N")
