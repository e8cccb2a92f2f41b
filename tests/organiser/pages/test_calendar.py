import datetime as dt
from zoneinfo import ZoneInfo

import pandas as pd
from icalendar import Calendar

from gapbs_framework import Market, Pipeline
from gapbs_framework._core.run import facts_of
from gapbs_framework._organiser.pages.calendar import Calendars, why_no_calendars

NIGHT = ("Night", "2026-03-28 22:00", "6am")  # clocks in Europe go forward during it
SHIFTS = [("Before", "2026-03-28 09:00", "noon"), NIGHT, ("After", "2026-03-29 09:00", "noon"), ("Posters", None, None)]


def run(shifts=SHIFTS, people=("Ash", "Birch"), keep=None):
    items = pd.DataFrame(shifts, columns=["item", "start", "end"])
    reports = pd.DataFrame([(bin, item) for bin in people for item in items["item"]], columns=["bin", "item"])
    market = Market.from_frames(reports=reports, items=items, seats=2, max_items=9, rules="no-overlap")
    return Pipeline("optimal").run(market, seed=1, keep=keep)


def events(result, bin="Ash"):
    facts = facts_of(result)
    data = Calendars(facts).of(facts.tables.bins.get_loc(bin), range(len(facts.tables.items)))
    assert all(len(line) <= 75 for line in data.split(b"\r\n"))
    return {str(event["summary"]): event for event in Calendar.from_ical(data).walk("VEVENT")}


def uids(*arguments):
    return {name: str(event["uid"]) for name, event in events(*arguments).items()}


def test_local_times_read_back_across_a_change_of_the_clocks():
    found = {name: (event.decoded("dtstart"), event.decoded("dtend")) for name, event in events(run()).items()}
    assert found == {
        "Before": (dt.datetime(2026, 3, 28, 9), dt.datetime(2026, 3, 28, 12)),
        "Night": (dt.datetime(2026, 3, 28, 22), dt.datetime(2026, 3, 29, 6)),
        "After": (dt.datetime(2026, 3, 29, 9), dt.datetime(2026, 3, 29, 12)),
    }
    start, end = (time.replace(tzinfo=ZoneInfo("Europe/Berlin")).timestamp() for time in found["Night"])
    assert end - start == 7 * 3600


def test_events_keep_their_identity_over_rounds_even_if_they_move():
    first, moved = run(), [("Extra", "2026-03-27 09:00", "noon"), ("Night", "2026-03-28 23:00", "6am")]
    second = run(moved, ("Alder", "Ash"), keep=first)
    third = run(moved[1:], ("Ash",), keep=second)
    assert uids(first)["Night"] == uids(second)["Night"] == uids(third)["Night"]
    numbers = [events(result)["Night"]["sequence"] for result in (first, second, third)]
    assert 0 == numbers[0] < numbers[1] < numbers[2] < 2**31
    assert events(third)["Night"].decoded("dtstart").hour == 23


def test_of_two_rounds_that_keep_the_same_run_the_later_one_is_newer():
    first = run()
    same, late, later = (
        events(run([("Night", f"2026-03-28 {hour}:00", "6am")], keep=first))["Night"] for hour in (22, 23, 21)
    )
    assert same["uid"] == late["uid"] == later["uid"]
    assert 1 == same["sequence"] < late["sequence"] < later["sequence"]
    assert same.decoded("dtstamp") < late.decoded("dtstamp") < later.decoded("dtstamp")


def test_other_people_and_other_events_have_other_identities():
    next_year = [(name, start and start.replace("2026", "2027"), end) for name, start, end in SHIFTS]
    found = [*uids(run()).values(), *uids(run(), "Birch").values(), *uids(run(next_year)).values()]
    assert len(set(found)) == 9


def test_text_stays_text():
    names = ["a;b,c\\n", "x\nEND:VEVENT\nBEGIN:VALARM", "Hall\\North", "żółć " * 30 + "!"]
    shifts = [(name, f"2026-06-0{day} 9:00", "10:00") for day, name in enumerate([*names, "bell\a"], start=1)]
    assert list(events(run(shifts))) == [*names, "bell\\x07"]


def test_without_dates_there_is_a_reason_and_no_file():
    assert "no dates" in why_no_calendars(facts_of(run([("Gate", "Sat 9am", "noon")])).tables)
    facts = facts_of(run())
    assert (why_no_calendars(facts.tables), Calendars(facts).of(0, [3])) == ("", b"")
