import datetime as dt

import numpy as np
import pandas as pd
import pytest

from gapbs_framework._core.sheet import Faults, Sheet
from gapbs_framework._organiser.reading.moments import seconds_of, spelt
from gapbs_framework._organiser.reading.times import read_times
from gapbs_framework.errors import InputError


def read(*rows, notices=None, steady=False):
    frame = pd.DataFrame(list(rows), columns=["start", "end", "day"][: len(rows[0])], index=range(2, len(rows) + 2))
    faults = Faults()
    times = read_times(Sheet("items", frame, faults), steady=steady)
    faults.raise_if_any()
    if notices is not None:
        notices += faults.notices
    return times


def stamp(text):
    return pd.Timestamp(text).timestamp()


@pytest.mark.parametrize(
    ("start", "end", "hours"),
    [
        ("9am", "5 P.M.", (9, 17)),
        ("9.30", "noon", (9.5, 12)),
        (9.3, 17.0, (9.5, 17)),
        ("9h30", "14h", (9.5, 14)),
        ("0930", "1715", (9.5, 17.25)),
        ("12am", "12:30pm", (0, 12.5)),
        ("18:00", "24:00", (18, 24)),
        ("10pm", "midnight", (22, 24)),
        ("22:00", "02:00", (22, 26)),
        ("17:00", "9:00", (17, 33)),
        ("8:00", "8:00", (8, 32)),
        ("9:00", "5am", (9, 29)),
        ("7pm", "09:00", (19, 33)),
        ("10pm", "6", (22, 30)),
        (dt.time(9), dt.timedelta(hours=24), (9, 24)),
    ],
)
def test_times_of_day(start, end, hours):
    times = read((start, end))
    assert (times.kind, times.start[0] / 3600, times.end[0] / 3600) == ("clock", *hours)


@pytest.mark.parametrize(
    "row",
    [
        ("2026-06-13 21:30", "2026-06-14T02:00:00"),
        ("Sat 13 June 2026, 9:30pm", "2am"),
        ("9.30pm on Saturday, June 13th, 2026", "Sun 2am"),
        ("13/06/2026 21:30", "14/06/26 02:00"),
        ("6/13/2026 9:30:00 PM", "6/14/2026 2:00:00 AM"),
        ("13.06.2026 21.30", "2.00"),
        ("21:30", "2:00", "13-Jun-26"),
        ("Sat 21:30", "2:00", pd.Timestamp("2026-06-13")),
        (dt.time(21, 30), dt.time(2), dt.date(2026, 6, 13)),
        ("2026-06-13 21:30", "14 June 2:00", "Day 1"),
        (pd.Timestamp("2026-06-13 21:30", tz="Europe/Paris"), pd.Timestamp("2026-06-14 02:00", tz="Europe/Paris")),
    ],
)
def test_one_night_written_in_many_ways(row):
    times = read(row)
    assert (times.kind, times.start[0], times.end[0]) == ("date", stamp("2026-06-13 21:30"), stamp("2026-06-14 02:00"))


def test_a_monday_after_a_weekend_comes_last():
    times = read(("Sat 9:30pm", "1am", None), ("22:00", "Mon 2:00", "Sunday"), ("1am", "3am", "mon"), (None, "", "Tue"))
    assert times.kind == "weekday"
    np.testing.assert_equal(times.start / 3600, [5 * 24 + 21.5, 6 * 24 + 22, 7 * 24 + 1, np.nan])
    np.testing.assert_equal(times.end / 3600, [6 * 24 + 1, 7 * 24 + 2, 7 * 24 + 3, np.nan])


@pytest.mark.parametrize(
    ("other", "meant"), [("13/02/2026", "2026-02-01"), ("02/13/2026", "2026-01-02"), ("Mon 02/03/2026", None)]
)
def test_other_cells_settle_the_order_of_day_and_month(other, meant):
    assert read(("0:00", "1:00", "01/02/2026"), ("0:00", "1:00", other)).start[0] == stamp(meant or "2026-02-01")


def test_whole_days_include_the_last_and_say_so():
    notices = []
    times = read(("31 Dec 2026", "1 Jan"), notices=notices)
    assert (times.start[0], times.end[0], len(notices)) == (stamp("2026-12-31"), stamp("2027-01-02"), 2)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("9:00", "10:00", "01/02/2026")], "row 2: day '01/02/2026' may have the day or the month first"),
        ([("9:00", "10:00"), ("9:00", "11:00"), ("Sat 9:00", "10:00")], "row 4: start 'Sat 9:00' has a weekday"),
        ([("9:00", None)], "row 2: start '9:00' is given, but end is empty"),
        ([("9:00", "5:00")], "end '5:00' may be morning or evening"),
        ([("2", "4pm")], "start '2' may be morning or afternoon"),
        ([("9.5", "11")], "start '9.5' is not a time"),
        ([("9-11", "25:00")], "start '9-11' is not a time"),
        ([("9:00-11:00", "12:00")], "is not a time"),
        ([("June 2026", "July 2026")], "is not a time"),
        ([([9], "10:00")], "is not a time"),
        ([("9:00", "10:00", "Day 1")], "day 'Day 1' is not a date or a weekday"),
        ([("9:00", "10:00", "2")], "day '2' is not a date or a weekday"),
        ([("6 June 9:00", "10:00")], "has no year"),
        ([("Fri 6 June 2026 9:00", "10:00")], "2026-06-06 is a Saturday"),
        ([("2026-06-06 9:00", "2026-06-06 8:00")], "end '2026-06-06 8:00' is not after the start"),
        ([("9:00", "2026-06-06 10:00")], "has no day, while end has a date"),
        ([("2026-06-06T09:00Z", "2026-06-06T10:00+02:00")], "is not after the start"),
        ([("2026-06-06T09:00Z", "2026-06-06T12:00+02:00"), ("2026-06-06 9:00", "10:00")], "needs a date and an offset"),
        ([("2026-06-06 09:00-05:00", "12:00")], "is not a time"),
        ([("2026-06-06 9:00", "10:00", "7 June 2026")], "is on 2026-06-06, but day is '7 June 2026'"),
        ([("8pm", "11")], "end '11' may be morning or evening"),
        ([("1:30pm", "4:00")], "may be morning or evening"),
        *(
            ([("9:00", "10:00", days)], "is not a date")
            for days in ("3-4 May", "May 13/14", "3rd & 4th May", "3-4 May 2026")
        ),
    ],
)
def test_what_is_unclear_is_refused_with_its_cell(rows, message):
    with pytest.raises(InputError, match=message):
        read(*rows)


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2026-03-28T23:00+01:00", "2026-03-29T07:00+02:00"),
        ("2026-11-01T01:30-04:00", "2026-11-01T01:15-05"),
        ("20261024T220000+0200", "2026-10-25 06:00:00+01:00"),
        tuple(pd.Timestamp(text, tz="Europe/Oslo") for text in ("2026-10-24 22:00", "2026-10-25 06:00")),
    ],
)
def test_offsets_give_true_hours_and_leave_the_local_start(start, end):
    steady, shown = read((start, end), steady=True), read((start, end))
    assert steady.end[0] - steady.start[0] == stamp(end) - stamp(start)
    assert shown.end[0] > shown.start[0] == pd.Timestamp(start).tz_localize(None).timestamp()


def test_a_table_with_no_times():
    assert read((None, "")) is None


def test_durations():
    hours = {"8h": 8, "8 Hours": 8, "1:30": 1.5, "1h30": 1.5, "1,5 hrs": 1.5, "90 min": 1.5, "1 day 2h": 26}
    assert {text: seconds_of(text) / 3600 for text in hours} == hours
    assert [seconds_of(text) for text in ("", "8", "-1h", "1:75", "long")] == [None] * 5


def test_a_time_has_one_spelling():
    assert {spelt(v) for v in (dt.time(9), dt.time(8, 59, 59, 999999), dt.timedelta(hours=9), "9:00", "9 AM")} == {
        "09:00:00"
    }
    assert spelt(dt.datetime(2026, 6, 6)) == spelt("2026-06-06 00:00") == "2026-06-06"
    assert [spelt(text) for text in ("9.30", "Sat 9am", "9")] == ["9.30", "Sat 9am", "9"]
