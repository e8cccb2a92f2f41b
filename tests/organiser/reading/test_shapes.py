"""Ranks, grades, refusals, times and rules, in the shapes that real files have. All names are made up."""

import pytest

from gapbs_framework import GapbsError, Market, Pipeline
from gapbs_framework._core.market import tables_of

ONE = "--max-items 1 "
RANKS = {"Elm": {"Kiln": 1, "Loom": 2}, "Fir": {"Kiln": 1, "Forge": 2}, "Oak": {"Loom": 1}}
CHOICES = (
    "Time,Who,Top,Next\n2026-01-05 09:00,Oak,Loom,\n2026-01-05 09:01,Elm,Kiln,Loom\n2026-01-05 09:02,Fir,Kiln,Forge\n"
)
NIGHTS = "item\nFri\nSat\nSun\n"


def wishes(market):
    return {bin: market.wishes(bin) for bin in market.bins}


def given(market):
    assignment = Pipeline().run(market, seed=1).assignment
    return sorted(map(tuple, assignment[["bin", "item"]].to_numpy()))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (CHOICES, "--choice Top --choice Next"),
        (CHOICES, "--choice Top --choice '#4' --column bin=Who"),
        ("Who,Kiln,Loom,Forge,Remarks\nElm,1,2,,\nFir,1,,2,7 is lucky\nOak,,1,-,\n", "--cells rank"),
        ("Who,Q [Kiln],Q [Loom],Q [Forge],Age\nElm,1st,2nd choice,,9\nFir,First,,2.,9\nOak,,1,,8\n", "--cells rank"),
        ("Craft,Elm,Fir,Oak\nKiln,1,1,\nLoom,2,,1\nForge,,2,\n", "--cells rank --column item=Craft"),
        ("Who,Order\nElm,Kiln;Loom;\nFir,Kiln;Forge;\nOak,Loom\n", "--column ticks=Order --cells rank"),
        ("bin,item,rank\nElm,Kiln,1\nElm,Loom,2\nFir,Forge,2\nFir,Kiln,1\nOak,Loom,1\n", ""),
        (
            "No,Craft,Who\n1,Kiln,Elm\n2,Loom,Elm\n2,Forge,Fir\n1,Kiln,Fir\n1,Loom,Oak\n",
            "--column rank=No --column bin=Who --column item=Craft",
        ),
    ],
)
def test_ranks_in_each_shape(file, typed, text, options):
    market, _ = typed(file(text), ONE + options)
    assert wishes(market) == RANKS
    assert given(market) == [("Elm", "Kiln"), ("Fir", "Forge"), ("Oak", "Loom")]


def test_scores_grow_where_ranks_fall(file, typed):
    market, _ = typed(file("Who;Kiln;Loom\nElm;1;2,5\nFir;-3;0\n"), ONE + "--cells score")
    assert (wishes(market), given(market)) == ({"Elm": {"Kiln": 1, "Loom": 2.5}, "Fir": {"Loom": 0}}, [("Elm", "Loom")])


def test_grades_keep_their_steps(file, typed):
    path, grades = file("Who,Mop,Stir\nElm,meh,Love\nFir,Love,Won\u2019t\n"), "--grade love=5 --grade Meh=1"
    with pytest.raises(GapbsError, match=r"row 3, column 'Stir': 'Won\u2019t' is not a number.*--grade"):
        typed(path, ONE + grades)
    market, _ = typed(path, f'{ONE}{grades} --no "Won\'t"')
    assert wishes(market) == {"Elm": {"Mop": 1, "Stir": 5}, "Fir": {"Mop": 5}}


@pytest.mark.parametrize("cell", ["top", "0", "1.5", "x"])
def test_a_cell_that_is_no_rank_is_named(file, typed, cell):
    with pytest.raises(GapbsError, match=f"row 3, column 'Loom': '{cell}' is not a rank"):
        typed(file(f"Who,Kiln,Loom\nElm,1,2\nFir,1,{cell}\n"), ONE + "--cells rank")


def test_a_repeated_choice_and_a_gap_get_notices(file, typed):
    path = file("Who,A,B,C\nElm,Kiln,Kiln,Loom\nFir,,Loom,\n")
    market, notices = typed(path, ONE + "--choice A --choice B --choice C")
    assert wishes(market) == {"Elm": {"Kiln": 1, "Loom": 3}, "Fir": {"Loom": 2}}
    assert "counts as an empty cell: 'Kiln' (row 2, column 'B')" in notices
    assert "'Elm' and 'Fir' skip a number" in notices


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--column rank=Top --column rank=Next", "only one column can have it.*--choice"),
        ("--table bins=a --table bins=b", "gives 'bins' twice"),
        ("--choice Top --choice Last", "does not have all the columns of --choice"),
        ("--choice Top --choice Top", "'choice' stands twice"),
        ("--choice Top --cells rank", "cannot go with --cells"),
        ("--grade Top", "takes WORD=NUMBER"),
        ("--column bin=Who --column item=Top --cells rank", "is no grid"),
        ("--column cannot=Top", "all items must be listed"),
    ],
)
def test_options_that_cannot_hold_are_refused(file, typed, options, expected):
    with pytest.raises(GapbsError, match=expected):
        typed(file(CHOICES), ONE + options)


BIDS = "id,mail,bid,conflict\n7,e@x.org,9,author\n8,e@x.org,2,\n7,f@x.org,-4,\n8,f@x.org,,\n9,f@x.org,1,\n"
BID_ROLES = "--column score=bid --column bin=mail --column item=id "


def test_conflicts_and_negative_bids_are_never_given(file, typed):
    market, notices = typed(file(BIDS), ONE + BID_ROLES)
    assert given(market) == [("e@x.org", "8"), ("f@x.org", "9")]
    assert "pairs with 'author' in the column 'conflict' are ruled out" in notices


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("bin,item,score,conflict\nElm,Fri,9,x\nElm,Sat,1,\nFir,Sun,1,\n", ""),
        ("bin,item,score\nElm,Fri,never\nElm,Sat,1\nFir,Sun,1\n", "--no never"),
        ("Who,Fri,Sat,Sun\nElm,never,1,\nFir,,,1\n", "--cells score --no never"),
        ("Who,Best,Not\nElm,Sat,Fri\nFir,Sun,\n", "--choice Best --column cannot=Not"),
        ("Who,Fri,Sat,Sun\nElm,x,,\nFir,,,\n", "--cells cannot"),
    ],
)
def test_a_duty_may_bring_any_pair_that_is_not_ruled_out(folder, typed, text, options):
    path = folder({"wishes.csv": text, "items.csv": NIGHTS})
    market, notices = typed(path, f"--max-items 3 --seats 2 --unlisted allowed {options}")
    assert given(market) == [("Elm", "Sat"), ("Elm", "Sun"), ("Fir", "Fri"), ("Fir", "Sat"), ("Fir", "Sun")]
    assert "what a bin ruled out is taken as true" in notices


def test_what_people_cannot_do(folder, typed):
    form, options = "Who,Away\nElm,Fri;Sat\nFir,None\n", ONE + "--column cannot=Away"
    market, _ = typed(folder({"answers.csv": form, "nights.csv": NIGHTS}), options)
    assert (market.report("Elm"), market.report("Fir")) == (["Sun"], ["Fri", "Sat", "Sun"])
    market, notices = typed(
        folder({"reports.csv": form, "pairs.csv": "bin,item\nElm,Fri\nElm,Sun\nFir,Sat\nOak,Sat\n"}), options
    )
    assert (given(market), "no row for 'Oak'" in notices) == ([("Elm", "Sun"), ("Fir", "Sat")], True)
    with pytest.raises(GapbsError, match="row 2: unknown item 'Friday'"):
        typed(folder({"reports.csv": form.replace("Fri", "Friday"), "items.csv": NIGHTS}), options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Day,At,Elm,Fir\nSat,am,1,0\nSat,pm,1,1\nSun,am,0,1\n", "--column item=Day --column item=At"),
        ("bin,Day,At\nElm,Sat,am\nElm,Sat,pm\nFir,Sat,pm\nFir,Sun,am\n", "--column item=Day --column item=At"),
        ('Who,Free? [Sat],Free? [Sun],Notes\nElm,"am, pm",,hello\nFir,pm,am,\n', "--cells list"),
        ("bin,A,B\nElm,Sat am;Sat pm,\nFir,Sat pm,Sun am\n", "--column ticks=A --column ticks=B"),
    ],
)
def test_an_item_that_is_a_day_and_a_time(file, typed, text, options):
    market, _ = typed(file(text), ONE + options)
    assert (market.report("Elm"), market.report("Fir")) == (["Sat am", "Sat pm"], ["Sat pm", "Sun am"])


@pytest.mark.parametrize(
    ("items", "options"),
    [
        ("item,start,end\na,2026-06-06 08:00,2026-06-06 11:00\nb,2026-06-06 10:00,2026-06-06 13:00\nc,,\n", ""),
        ("Item,Date,Start,End\na,6 June 2026,8am,11am\nb,6 June 2026,10:00,1pm\nc,7 June 2026,8am,1pm\n", ""),
        (
            "item,On,From,To\na,Sat,8,11\nb,Sat,12,13\nc,Sun,8,13\n",
            "--column day=On --column start=From --column end=To --rest 2h",
        ),
    ],
)
def test_nobody_gets_items_that_overlap(folder, typed, items, options):
    market, notices = typed(
        folder({"reports.csv": "bin,ticks\nElm,a;b;c\n", "items.csv": items}), f"--max-items 3 {options}"
    )
    assert (len(given(market)), given(market)[-1], notices) == (2, ("Elm", "c"), "")


def test_times_under_other_headers_are_pointed_out(folder, doubted):
    files = {"reports.csv": "bin,ticks\nElm,a;b\n", "items.csv": "item,Opens,Shuts\na,8am,11:00\nb,10:00,1pm\n"}
    assert len(given(doubted(folder(files), "start", "--max-items 2")[0])) == 1


def test_items_that_only_choices_name_are_not_public(file, typed):
    assert not typed(file(CHOICES), ONE + "--choice Top --loose-labels")[0].meets("catalogue")


def test_limits_fixed_pairs_and_the_columns_that_they_read(folder, book, typed):
    tables = {
        "bins": [["bin", "capacity"], ["Elm", "8 hours"], ["Fir", "7:30"]],
        "items": [["item", "Hours", "Team", "Weight", "Hall"], *([x, "90 min", "red", "2,5", "A"] for x in "abc")],
        "wishes": [["bin", "item", "rank"], ["Elm", "a", 1], ["Elm", "b", 2], ["Elm", "c", 3]],
        "limits": [["Per", "Of", "Max", "Note"], ["team", "weight", "5,0", "two at most"], ["bin", "Hours", "4 h", ""]],
        "fixed": [["bin", "item"], ["Fir", "a"]],
    }
    files = {f"{name}.csv": "\n".join(";".join(map(str, row)) for row in rows) for name, rows in tables.items()}
    (market, notices), (other, _) = (typed(path, "--column size=Hours") for path in (folder(files), book(**tables)))
    assert (market.digest, given(market)) == (other.digest, [("Elm", "b"), ("Fir", "a")])
    assert tables_of(market).capacity.tolist() == [8, 7.5]
    assert "items.csv: ignored the column 'Hall'." in notices
    with pytest.raises(GapbsError, match="unknown column 'Maximum'"):
        typed(folder(files | {"limits.csv": "per,Maximum\nbin,1\n"}), "--column size=Hours")


def test_the_default_does_not_depend_on_a_limit_that_somebody_typed(folder, typed):
    def run(hours):
        files = {"form.csv": f"Who,Time,a,b\nElm,5,x,x\nFir,{hours},x,\n", "items.csv": "item,size\na,2\nb,3\n"}
        return Pipeline().run(typed(folder(files), "--column capacity=Time")[0], seed=1)

    assert run(3).pipeline == run(300).pipeline == run("3 hours").pipeline


def test_people_keep_their_spelling_and_their_order_ignores_it(file, typed):
    for text in (
        "Who,a\nde Wit,x\nAl Fox,x\nal fox,x\nEva Roy,x\n",
        "bin,item\nde Wit,a\nal fox,a\nAl Fox,b\nEva Roy,a\n",
    ):
        assert typed(file(text), ONE + "--loose-labels")[0].bins.tolist() == ["al fox", "de Wit", "Eva Roy"]


def test_twin_clash_labels_are_named_or_joined(folder, typed):
    path = folder({"reports.csv": "bin,ticks\nElm,a;b\n", "items.csv": "item,clash\na,Fri pm\nb,Fri PM\n"})
    market, notices = typed(path, "--max-items 2")
    assert (len(given(market)), "'Fri pm' and 'Fri PM' differ only in case" in notices) == (2, True)
    assert len(given(typed(path, "--max-items 2 --loose-labels")[0])) == 1


def test_one_time_in_two_spellings_is_one_clash(read):
    files = {"reports.csv": "bin,ticks\nElm,a;b\n", "items.csv": "item,clash\na,14:00\nb,2:00 PM\n"}
    assert len(given(read(files, max_items=2))) == 1


PEOPLE = "Name,Mail,a,b\nAl Fox,al@x.org,x,\nAl Fox,fox@y.org,,x\nAl Fox,AL@x.org,x,x\nEva,,x,\n"


def test_a_contact_tells_namesakes_apart(file, typed):
    market, notices = typed(file(PEOPLE), ONE + "--column bin=Name --column contact=Mail")
    assert {bin: market.report(bin) for bin in market.bins} == {"Al Fox": ["a", "b"], "Al Fox (2)": ["b"], "Eva": ["a"]}
    assert tables_of(market).details.contacts == ("al@x.org", "fox@y.org", "")
    assert "they are 'Al Fox' and 'Al Fox (2)'" in notices


@pytest.mark.parametrize("text", ["Contact,a,b\nElm,x,\n", "Contact,ticks\nElm,a\n"])
def test_a_column_called_contact_may_hold_the_names(file, typed, text):
    assert typed(file(text), ONE)[0].report("Elm") == ["a"]


def test_a_form_chooses_among_the_namesakes_of_the_bins(folder, typed):
    files = {"bins.csv": "Name,Mail\nAl Fox,fox@y.org\nEva,eva@x.org\nAl Fox,al@x.org\n", "reports.csv": PEOPLE}
    options = ONE + "--column bin=Name --column contact=Mail"
    assert typed(folder(files), options)[0].report("Al Fox") == ["b"]
    with pytest.raises(GapbsError, match="row 3, column 'Name': several people are called 'Al Fox'"):
        typed(folder(files | {"reports.csv": PEOPLE.replace("y.org", "z.org")}), options)


def test_two_contacts_for_one_listed_bin_are_named(folder, typed):
    path = folder({"bins.csv": "Name\nAl Fox\nEva\n", "reports.csv": PEOPLE})
    assert "answered as 'al@x.org', 'fox@y.org' and" in typed(path, ONE + "--column bin=Name --column contact=Mail")[1]


def test_notices_about_reading_are_saved_with_the_run(file, tmp_path):
    with pytest.warns(match="replaces an earlier one"):
        run = Pipeline().run(Market.read(file("bin,a,b\nElm,x,\nElm,,x\n"), max_items=1), seed=1)
    run.save(tmp_path / "run")
    assert any("'Elm' (row 3 replaces 2)" in notice for notice in type(run).load(tmp_path / "run").notices)


def test_items_that_people_named_never_set_a_share(tmp_path, gapbs):
    (tmp_path / "reports.csv").write_text("bin,item\nAsh,Gate\nAsh,bar\nElm,gate\n")
    status, _, error = gapbs("allocate", tmp_path, "--max-items", 2, "--loose-labels", "--mechanism", "priority")
    assert (status, "--items FILE" in error) == (2, True)
