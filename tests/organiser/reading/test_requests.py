"""Rules that tables ask for: they are kept as written, whatever else is ignored. All names are made up."""

import pytest

from gapbs_framework import GapbsError, Market, Pipeline
from gapbs_framework._core.market import tables_of
from gapbs_framework._organiser.reading.mapping import mapping_text
from gapbs_framework._organiser.reading.options import Options
from gapbs_framework._organiser.reading.reader import read_tables
from gapbs_framework.errors import InputWarning

ALL = "bin,ticks\nElm,a;b\nFir,a;b\nOak,a;b\n"
OVERLAPPING = "a,2026-06-06 09:00,2026-06-06 12:00\nb,2026-06-06 11:00,2026-06-06 13:00\n"
SHIFTS = "item,date,start,end\nEve,2026-06-05,16:00,24:00\nOwl,2026-06-05,23:00,05:00\n"
SHIFTS += "Sat,2026-06-06,9:00,12:00\nSun,2026-06-07,9:00,12:00\n"


def given(market):
    assignment = Pipeline().run(market, seed=1).assignment
    return {bin: sorted(assignment["item"][assignment["bin"] == bin]) for bin in market.bins}


@pytest.mark.parametrize(("column", "limit"), [("Max", "item,1"), ("Per", "item,1"), ("Most", "item,Most")])
def test_ignoring_a_column_leaves_the_limits_whole(folder, typed, column, limit):
    files = {
        "reports.csv": ALL,
        "items.csv": f"item,seats,{column}\na,3,1\nb,3,1\n",
        "limits.csv": f"per,max\n{limit}\n",
    }
    assert sum(map(len, given(typed(folder(files), f"--max-items 2 --ignore {column}")[0]).values())) == 2


@pytest.mark.parametrize("first", ["name", "Notes"])
def test_a_row_of_totals_among_limits_is_pointed_out(folder, typed, first):
    path = folder(
        {"reports.csv": ALL, "limits.csv": f"{first},per,where,min,max,of,or_none\nroom,item,,,2,,\nTotal,,,,3,,\n"}
    )
    assert "the last row, 'Total', was read as a limit" in typed(path, "--max-items 1")[1]


@pytest.mark.parametrize(
    "header",
    ["per,where,of", "where,per,of", "of,per,where"],
)
def test_a_total_in_a_column_that_shapes_the_limit_is_refused(folder, typed, header):
    limits = f"{header},min,max,or_none,name\n,,,,2,,\nTotal,,,,3,,\n"
    with pytest.raises(GapbsError, match=r"row 3.*Total"):
        typed(folder({"reports.csv": ALL, "limits.csv": limits}), "--max-items 1")


@pytest.mark.parametrize("public", [False, True])
def test_limits_with_only_a_header_get_a_notice(folder, public):
    with pytest.warns(InputWarning, match="limits.csv has no rows below its header"):
        read_tables(folder({"reports.csv": ALL, "limits.csv": "per,max\n"}), Options(max_items=1, public=public))


def test_a_column_of_a_rule_is_left_out_only_by_a_name_that_is_clear(folder, typed):
    files = {"reports.csv": "Start,bin,ticks\n8:00,Elm,a;b\n", "items.csv": f"item,start,end\n{OVERLAPPING}"}
    assert len(given(typed(folder(files), "--max-items 2 --ignore Start")[0])["Elm"]) == 1
    assert len(given(typed(folder(files), "--max-items 2 --ignore items.start")[0])["Elm"]) == 2
    files = {"reports.csv": "bin,ticks,Top\nElm,a;b,x\n", "limits.csv": "per,max,Top\nbin,2,1\n"}
    with pytest.raises(GapbsError, match="unknown column 'Top'"):
        typed(folder(files), "--max-items 2 --ignore Top")
    assert given(typed(folder(files), "--max-items 2 --ignore limits.Top")[0]) == {"Elm": ["a", "b"]}


@pytest.mark.parametrize(
    "text",
    [
        "Elm,Fir,Oak\n",
        "Pupil 1;Pupil 2;Why\nElm;Fir;noise\nOak;Elm;\nFir;Oak;\n",
        'Names\n"Elm, Fir; Oak"\n',
        "Elm\tFir\nElm\tFir\tOak\n",
    ],
)
def test_people_are_kept_apart(folder, text):
    path = folder({"form.csv": ALL, "pairs.txt": text})
    market = Market.read(path / "form.csv", apart=path / "pairs.txt", max_items=1, seats=3)
    assert sorted(item for own in given(market).values() for item in own) == ["a", "b"]


def test_people_are_kept_together_and_a_mapping_keeps_the_file(folder):
    path = folder({"form.csv": "bin,A,B\nElm,a,b\nFir,b,a\n", "twins.csv": "Elm,Fir\n"})
    options = Options(
        files={"together": path / "twins.csv"}, choices=["A", "B"], max_items=1, seats=2, dates="day-first"
    )
    (path / "form.toml").write_text(mapping_text(options, path))
    moved = path.rename(path.with_name("moved"))
    assert given(Market.read(moved / "form.csv", mapping=moved / "form.toml")) == {"Elm": ["a"], "Fir": ["a"]}


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("Elm,Fir\nOak,Yew\n", "row 2: unknown name 'Yew'"),
        ("Elmm,Firr\nElm,Oak\n", "row 1.*Did you mean 'Elm'"),
        ("Elm,Fir\nOak,Oak\n", "row 2: a row must name two"),
        ("Ivy,Yew\n", "unknown name 'Ivy'"),
    ],
)
def test_a_slip_in_a_group_is_named(folder, text, fault):
    path = folder({"form.csv": ALL, "apart.csv": text})
    with pytest.raises(GapbsError, match=fault):
        Market.read(path / "form.csv", apart=path / "apart.csv", max_items=1)


@pytest.mark.parametrize(
    ("cell", "options", "left"),
    [
        ("2026-06-06", "", ["Eve", "Sun"]),
        ('"Saturday, June 6, 2026"', "", ["Eve", "Sun"]),
        ('"5 June, Sunday"', "", None),
        ("Friday;Sun", "", ["Sat"]),  # Sun is an item, and not the day
        ("06/07/2026", "--dates month-first", ["Eve", "Owl", "Sat"]),
        ("06/07/2026", "", None),
        ("5-7 June", "", None),
    ],
)
def test_a_day_off_rules_out_all_that_touches_it(folder, typed, cell, options, left):
    path = folder({"reports.csv": f"bin,Off\nElm,{cell}\nFir,13/06/2026\n", "items.csv": SHIFTS})
    if left is None:
        with pytest.raises(GapbsError, match="row 2"):
            typed(path, "--max-items 4 --column cannot=Off")
    else:
        assert typed(path, f"--max-items 4 --column cannot=Off {options}")[0].report("Elm") == left


@pytest.mark.parametrize(
    ("files", "options"),
    [
        (
            {
                "reports.csv": "bin,Monday\nElm,x\n",
                "items.csv": "item,day,start,end\na,Sun,22:00,02:00\nb,Tue,9:00,11:00\n",
            },
            "--cells cannot",
        ),
        ({"reports.csv": "bin,cannot\nElm,6 June\n", "items.csv": "item,Date\na,2026-06-06\nb,2026-06-07\n"}, ""),
        ({"reports.csv": "bin,cannot\nElm,day 1\n", "items.csv": "item,Day\na,Day 1\nb,Day 2\n"}, "--unlisted allowed"),
        (
            {
                "reports.csv": "bin,ticks\nElm,a;b\n",
                "bins.csv": "bin,Leave\nElm,Sat\n",
                "items.csv": "item,day\na,Sat\nb,Sun\n",
            },
            "--column bins.cannot=Leave",
        ),
        (
            {"reports.csv": "bin,ticks\nElm,b\n", "items.csv": 'item,Not\na,"elm, Yew"\nb,\n'},
            "--column items.cannot=Not --unlisted allowed",
        ),
    ],
)
def test_other_ways_to_rule_out(folder, typed, files, options):
    assert given(typed(folder(files), f"--max-items 2 {options}")[0]) == {"Elm": ["b"]}


def test_a_veto_counts_only_if_asked_for_and_names_listed_people(folder, typed):
    path = folder({"reports.csv": "bin,ticks\nElm,a\n", "bins.csv": "bin\nElm\n", "items.csv": "item,cannot\na,Elk\n"})
    assert "ignored the column 'cannot'" in typed(path, "--max-items 1")[1]
    with pytest.raises(GapbsError, match="row 2, column 'cannot': unknown name 'Elk'"):
        typed(path, "--max-items 1 --column items.cannot=cannot")


@pytest.mark.parametrize(
    ("form", "options"),
    [
        ("bin,ticks,Can\nElm,a;b,\nFir,a;b,Till\n", "--column skills=Can"),
        (
            "bin,a,b,Trained [Till],Oven\nElm,x,x,no,yes\nFir,x,x,yes,no\n",
            "--column 'skills=Trained [Till]' --column skills=Oven",
        ),
    ],
)
def test_skills_may_stand_in_the_form(folder, typed, form, options):
    path = folder({"reports.csv": form, "items.csv": "item,needs\na,till\nb,\n", "bins.csv": "bin\nElm\nFir\nOak\n"})
    market, notices = typed(path, f"--max-items 1 {options} --rule qualified")
    assert (given(market), "is taken as true" in notices) == ({"Elm": ["b"], "Fir": ["a"], "Oak": []}, True)
    duty, _ = typed(path, f"--max-items 1 {options} --rule qualified --unlisted allowed")
    assert "bins" in Pipeline().run(duty, seed=1).guarantee.lost_by
    with pytest.raises(GapbsError, match="no rule reads the skills"):
        typed(path, f"--max-items 1 {options}")


def test_those_who_did_not_answer_share_a_duty(folder, typed):
    files = {
        "reports.csv": "bin,ticks,max_items\nElm Tree,a,1\n",
        "bins.csv": "First,Last\nElm,Tree\nFir,Cone\n",
        "items.csv": "item\na\nb\n",
    }
    market, notices = typed(
        folder(files), "--max-items 1 --unlisted allowed --column bins.bin=First --column bins.bin=Last"
    )
    assert (given(market), "no row for 'Fir Cone'" in notices) == ({"Elm Tree": ["a"], "Fir Cone": ["b"]}, True)


def test_a_shown_column_is_used_and_in_no_digest(folder, typed):
    path = folder({"reports.csv": "bin,Class,ticks\nFir,7b,a\nElm,7a,b\n", "items.csv": "item,Room\nb,007\na,\n"})
    market, notices = typed(path, "--max-items 1 --show room --show Class")
    assert tables_of(market).details.shown == {"items": {"Room": ("007", "")}, "bins": {"Class": ("7a", "7b")}}
    assert (notices, market.digest) == ("", typed(path, "--max-items 1")[0].digest)
    with pytest.raises(GapbsError, match=r"no such column.*'Room'"):
        typed(path, "--max-items 1 --show Hall")


@pytest.mark.parametrize(
    "items",
    [
        f"item,Begins at,Finish\n{OVERLAPPING}",
        "item,Start date,Start time,End date,End time\n" + OVERLAPPING.replace(" ", ","),
    ],
)
def test_times_under_known_headers_stop_a_reading_that_could_book_twice(folder, typed, pasted, items):
    path = folder({"reports.csv": "Start time,bin,ticks\n8:00,Elm,a;b\n", "items.csv": items})
    assert len(given(pasted(path, "--max-items 2 --ignore 'Start time'")[0])["Elm"]) == 1
    assert "may overlap" in typed(path, "--max-items 1")[1]


def test_a_time_may_be_part_of_a_label(folder, typed):
    files = {
        "reports.csv": "bin,ticks\nElm,a 2026-06-06 09:00;b 2026-06-06 11:00\n",
        "items.csv": f"Job,Start,End\n{OVERLAPPING}",
    }
    assert (
        len(given(typed(folder(files), "--max-items 2 --column items.item=Job --column items.item=Start")[0])["Elm"])
        == 1
    )


def test_the_user_says_whether_the_day_comes_first(folder, typed, pasted):
    files = {"reports.csv": "bin,ticks\nElm,a\n", "items.csv": "item,start,end\na,03/04/2026 9:00,03/04/2026 11:00\n"}
    day_first, month_first = (
        pasted(folder(files), "--max-items 1")[0],
        typed(folder(files), "--max-items 1 --dates month-first")[0],
    )
    assert (day_first.times().start - month_first.times().start).tolist() == [30 * 86400]
    with pytest.raises(GapbsError, match="row 3, column 'start': '13/04/2026 9:00' does not fit"):
        typed(
            folder(files | {"items.csv": files["items.csv"] + "b,13/04/2026 9:00,11:00\n"}),
            "--max-items 1 --dates month-first",
        )


def test_hours_and_overlaps_are_true_when_the_clocks_change(folder, typed):
    items = "item,start,end\na,2026-10-24T23:00+02:00,2026-10-25T02:30+01:00\n"
    items += "b,2026-10-25T02:45+02:00,2026-10-25T04:00+01:00\n"
    market, _ = typed(
        folder({"reports.csv": "bin,ticks,capacity\nElm,a;b,20\n", "items.csv": items}), "--size-from-times"
    )
    assert (market.pairs.size.tolist(), len(given(market)["Elm"])) == ([4.5, 2.25], 1)


@pytest.mark.parametrize(("size", "is_far"), [(25, True), (2.5, False), (180, False)])
def test_sizes_far_from_the_hours_get_a_notice(folder, typed, size, is_far):
    files = {
        "reports.csv": "bin,ticks,capacity\nElm,a,200\n",
        "items.csv": f"item,start,end,Size\na,9:00,12:00,{size}\n",
    }
    assert ("lasts 3 hours" in typed(folder(files))[1]) == is_far


@pytest.mark.parametrize(
    ("header", "first", "overlapping", "later"),
    [
        ("Time", "09:00-13:00", "10:00-14:00", "13:00-14:00"),
        ("When", "9:00 to 1:00 pm", "12:30 - 14:00", "13:00 - 14:00"),
        ("start,Duration", "09:00,4", "12:00,1h30", "13:00,2"),
        ("Time,Minutes", "09:00,90", "10:00,30", "10:30,30"),
    ],
)
def test_spans_and_durations_that_could_book_twice_stop(folder, typed, pasted, header, first, overlapping, later):
    def path(second, more="Room"):
        return folder({"reports.csv": ALL, "items.csv": f"item,{more},{header}\na,x,{first}\nb,x,{second}\n"})

    with pytest.raises(GapbsError, match=r"two at once.*start and end"):
        typed(path(overlapping), "--max-items 2")
    assert "overlap" not in pasted(path(overlapping), "--max-items 2")[1]
    for harmless, most in ((path(later), 2), (path(overlapping), 1), (path(overlapping, "clash"), 2)):
        assert "may overlap" in typed(harmless, f"--max-items {most}")[1]


def test_times_in_a_list_of_pairs_stop_a_reading_that_could_book_twice(file, typed, pasted):
    header, rows = "bin,item,Start Date/Time,End Date/Time\n", OVERLAPPING.splitlines()
    path = file(f"{header}Elm,{rows[0]}\nElm,{rows[1]}\n")
    with pytest.raises(GapbsError, match=r"two at once.*--items FILE"):
        typed(path, "--max-items 2")
    assert pasted(path, "--max-items 2")[0].report("Elm") == ["a", "b"]
    assert "may overlap" in typed(file(f"{header}Elm,{rows[0]}\nFir,{rows[1]}\n"), "--max-items 2")[1]
    answered_at = f"{header}Elm,a,9:00,9:05\nElm,b,9:00,9:05\nFir,a,9:02,9:04\n"
    assert "overlap" not in typed(file(answered_at), "--max-items 2")[1]


def test_a_column_of_reasons_among_groups_is_named(folder, typed):
    path = folder({"reports.csv": ALL, "rows.csv": "Pupil 1,Pupil 2,Reason\nElm,Fir,they talk\n"})
    assert "ignored 'Reason'" in typed(path, f"--max-items 1 --apart {path / 'rows.csv'}")[1]


def test_typed_skills_under_a_duty_name_what_keeps_the_guarantee(folder, typed):
    files = {"reports.csv": "bin,ticks,Can\nElm,a,van\n", "items.csv": "item,Needs\na,van\n", "bins.csv": "bin\nElm\n"}
    options = "--max-items 1 --column reports.skills=Can --rule \"qualified(needs='Needs')\""
    assert "your own table of bins" in typed(folder(files), f"{options} --unlisted allowed")[1]
    assert "your own table of bins" not in typed(folder(files), options)[1]
