"""Rows that are no people, people who share a name, and the exports of survey programs. All names are made up."""

import pytest

from gapbs_framework import GapbsError, Pipeline
from gapbs_framework._organiser.reading.options import Options
from gapbs_framework._organiser.reading.reader import read_with_account
from gapbs_framework._organiser.reading.unclear import NotUnderstoodError

ONE, CRAFTS = "--max-items 1 ", "item\nKiln\nLoom\n"
RANKS = {"Elm": {"Kiln": 1, "Loom": 2}, "Fir": {"Loom": 1}}
CODES = "RecordedDate,Status,Finished,Q4,Q7_1,Q7_2\n"
TEXTS = "Recorded Date,Response Type,Finished,Who are you?,Crafts - rank them - Kiln,Crafts - rank them - Loom\n"
MARKS = (
    ",".join(f'"{{""ImportId"":""{x}""}}"' for x in ["recordedDate", "status", "finished", "QID4", "QID7_1", "QID7_2"])
    + "\n"
)
ANSWERS = (
    "2026-01-05 08:00,Survey Preview,1,Try,1,2\n2026-01-05 09:00,IP Address,1,Elm,1,2\n"
    "2026-01-05 10:00,IP Address,1,Fir,,1\n"
)
MONKEY = (
    "Respondent ID,Collector ID,Start Date,First Name,Who are you?,Crafts,\n,,,,Open-Ended Response,Kiln,Loom\n"
    "9,4,02/01/2026 09:00:00 AM,,Elm,1,2\n8,4,01/03/2026 09:00:00 AM,,Fir,,1\n7,4,01/02/2026 09:00:00 AM,,Elm,2,1\n"
)


def wishes(market):
    return {bin: market.wishes(bin) for bin in market.bins}


def reports(market):
    return {bin: market.report(bin) for bin in market.bins}


@pytest.mark.parametrize("text", [CODES + TEXTS + MARKS + ANSWERS, CODES + TEXTS + ANSWERS, MONKEY])
@pytest.mark.parametrize("options", ["", "--column 'bin=Who are you?' --items {}"])
def test_the_header_rows_of_an_export_are_no_people(folder, typed, text, options):
    path = folder({"form.csv": text, "crafts.csv": CRAFTS})
    assert wishes(typed(path / "form.csv", f"{ONE}--cells rank {options.format(path / 'crafts.csv')}")[0]) == RANKS


def test_a_column_of_an_export_goes_by_its_code_too(file, typed):
    market, notices = typed(file(CODES + TEXTS + MARKS + ANSWERS), ONE + "--column bin=Q4 --cells rank --ignore Q7_1")
    assert (market.items.tolist(), "previews, tests and spam were left out: row 4" in notices) == (["Loom"], True)
    market, _ = typed(file(CODES + TEXTS + MARKS + ANSWERS), ONE + "--choice Q7_2 --column bin=Q4")
    assert wishes(market) == {"Elm": {"2": 1}, "Fir": {"1": 1}}


def test_ticks_in_an_export_keep_their_question_unless_the_items_are_listed(folder, typed):
    text = "Respondent ID,Who,Crafts,\n,Open-Ended Response,Kiln,Loom\n9,Elm,Kiln,\n8,Fir,Kiln,Loom\n"
    assert typed(folder({"reports.csv": text}), ONE)[0].report("Elm") == ["Crafts Kiln"]
    assert typed(folder({"reports.csv": text, "items.csv": CRAFTS}), ONE)[0].report("Elm") == ["Kiln"]


def test_a_participant_cannot_type_the_marks_of_an_export(file, typed):
    mark = '"{""ImportId"":""x""}"'
    assert typed(file(f"Who,ticks\nElm,a\n{mark},{mark}\nFir,b\n"), ONE)[0].report("Elm") == ["a"]


@pytest.mark.parametrize("footer", ["Count,1:1:0,0:0:2\n\nComments\n", "Total,2,0\n\nComments\nOak,See you there\n"])
def test_the_footer_of_a_poll_is_left_out(file, typed, footer):
    market, notices = typed(file(f",Sat,Sun\nElm,OK,\nFir,(OK),\n{footer}"), ONE + "--grade OK=2 --grade '(OK)=1'")
    assert (wishes(market), "all below it" in notices) == ({"Elm": {"Sat": 2}, "Fir": {"Sat": 1}}, True)


def test_participants_cannot_start_a_footer(file, typed):
    assert typed(file("Who,a,b\nElm,1,\nTotal,1,1\nComments,,\nFir,,1\n"), ONE)[0].report("Fir") == ["b"]


@pytest.mark.parametrize(
    ("text", "options", "label"),
    [
        ("Who,ticks\nElm,Kiln\n// by post\nFir,Loom\n", "", "// by post"),
        ("Who,Kiln,Loom\nElm,1,2\nFir,,1\n~~~\n", "--cells rank", "~~~"),
    ],
)
def test_a_row_with_only_a_name_is_pointed_out(file, typed, text, options, label):
    assert f"'{label}' stands alone in its row" in typed(file(text), ONE + options)[1]
    assert typed(file(text), f"{ONE}{options} --ignore '{label}'")[0].bins.tolist() == ["Elm", "Fir"]


def test_a_fence_around_a_table_is_no_part_of_it(file, typed):
    assert wishes(typed(file("```csv\nWho,Kiln,Loom\nElm,1,2\nFir,,1\n```\n"), ONE + "--cells rank")[0]) == RANKS


def test_the_ranks_of_a_listed_item_are_not_taken_for_names(folder, typed):
    path = folder({"wishes.csv": "Loom,Kiln,Who\n2,1,Elm\n1,,Fir\n", "items.csv": CRAFTS})
    assert wishes(typed(path, ONE + "--cells rank")[0]) == RANKS


def test_a_comment_in_a_list_of_bins_is_pointed_out(folder, typed):
    path = folder({"reports.csv": "bin,item\nElm,a\n", "bins.csv": "bin\nElm\n# new\nFir\n"})
    assert '--ignore "bins.# new"' in typed(path, ONE)[1]
    assert typed(path, ONE + "--ignore 'bins.# new'")[0].bins.tolist() == ["Elm", "Fir"]


@pytest.mark.parametrize(
    "text", ["Student no,bin,ticks\n4,Al,a\n5,Eva,a\n6,Al,b\n", "Member #,bin,item\n4,Al,a\n5,Eva,a\n5,Eva,b\n6,Al,b\n"]
)
def test_one_name_with_two_numbers_stops_the_reading(file, text):
    with pytest.raises(NotUnderstoodError, match="'Al' has '4' in row 2 and '6'") as error:
        read_with_account(file(text), Options(max_items=1))
    [doubt] = error.value.doubts
    read = [read_with_account(file(text), Options(max_items=1).with_flags(way))[0] for way in doubt.ways.values()]
    assert [tables.bins.tolist() for tables in read] == [["Al 4", "Al 6", "Eva 5"], ["Al", "Eva"]]


def test_another_number_that_goes_with_a_name_gets_a_notice(file, typed):
    market, notices = typed(file("Card #,bin,item\n4,Al,a\n5,Eva,a\n5,Eva,b\n6,Al,b\n"), ONE)
    assert (market.report("Al"), "They count as one" in notices) == (["a", "b"], True)


def test_the_number_of_an_answer_is_not_a_persons(file, typed):
    assert reports(typed(file("Response ID,bin,ticks\n4,Al,a\n6,Al,b\n"), ONE)[0]) == {"Al": ["b"]}


@pytest.mark.parametrize(
    "text", ["bin,Page,ticks\nElm,2,Kiln\nElm,1,\n", "Page,bin,Kiln,Loom\nend,Elm,x,\nstart,Elm,,\n"]
)
def test_an_empty_later_row_is_named_and_the_earlier_one_is_offered(file, text):
    tables, reading = read_with_account(file(text), Options(max_items=1))
    doubt = next(doubt for doubt in reading.doubts if "wipes out" in doubt.text)
    earlier, _ = read_with_account(file(text), Options(max_items=1).with_flags(next(iter(doubt.ways.values()))))
    assert (tables.asked.sum(), earlier.asked.sum()) == (0, 1)


@pytest.mark.parametrize("options", ["", "--loose-labels", "--unlisted allowed"])
def test_a_word_for_no_answer_is_no_item_and_the_person_stays(folder, typed, options):
    path = folder({"form.csv": "bin,item,max_items\nElm,Kiln,1\nFir,Undecided,2\n", "crafts.csv": CRAFTS})
    market, _ = typed(path / "form.csv", f"--no undecided --items {path / 'crafts.csv'} {options}")
    assert (market.bins.tolist(), market.capacity.tolist(), market.meets("public-bins")) == (
        ["Elm", "Fir"],
        [1, 2],
        False,
    )


def test_a_place_that_nobody_signed_up_for_stays_open(file, typed, pasted):
    market, _ = typed(file("item,bin,Signed\nTill,Elm,2026-01-05 09:00\nDoor,,\n"), ONE)
    assert (reports(market), market.items.tolist()) == ({"Elm": ["Till"]}, ["Door", "Till"])
    assert reports(pasted(file("item,bin\nTill,Elm\nDoor,\n"), ONE)[0]) == {"Elm": ["Till"]}  # it may be a ditto


@pytest.mark.parametrize("cells", ["notes,b", "z,a"])
def test_a_nameless_row_changes_neither_the_items_nor_their_order(file, typed, cells):
    path = file(f"Who,Lab,Lab b\n,{cells}\nElm,1,2\n")
    with pytest.raises(GapbsError, match=r"row 2.*--ignore \"nameless rows\""):
        typed(path, ONE + "--cells rank")
    assert wishes(typed(path, ONE + "--cells rank --ignore 'nameless rows'")[0]) == {"Elm": {"Lab": 1, "Lab b": 2}}


def test_a_nameless_row_that_joins_the_header_is_named(file, typed):
    market, notices = typed(file("Who,Sat,Sun\n,am,pm\nElm,1,2\n"), ONE + "--cells rank")
    assert (market.items.tolist(), market.meets("public-items")) == (["Sat am", "Sun pm"], False)
    assert "row 2 has no name, and was read as part of the header" in notices


def test_the_only_semicolon_does_not_decide_how_others_are_split(file, typed):
    with pytest.raises(GapbsError, match="row 2, column 'ticks': 'Sat, Sun' may be one item or several"):
        typed(file('bin,ticks\nElm,"Sat, Sun"\nFir,Sat;\n'), ONE)


def test_one_cell_does_not_set_aside_a_column_that_others_ticked(file, typed):
    with pytest.raises(GapbsError, match="row 4, column 'Sat'"):
        typed(file("Sat,bin,Sun\n1,Elm,0\n1,Fir,1\n2,Oak,1\n"), ONE)


def test_a_row_under_anothers_name_does_not_replace_one_with_their_contact(folder, typed):
    files = {"bins.csv": "bin,contact\nElm,e@x.org\nFir,f@x.org\n"}
    with pytest.raises(GapbsError, match="row 3: it would replace the answer of 'Elm'"):
        typed(folder(files | {"reports.csv": "bin,contact,ticks\nElm,e@x.org,a\nElm,f@x.org,b\n"}), ONE)


@pytest.mark.parametrize("diet", ["", "no"])
@pytest.mark.parametrize(
    ("tables", "lost"),
    [((), {"bins", "items"}), (("bins",), {"items"}), (("items",), {"bins"}), (("bins", "items"), set())],
)
def test_a_duty_keeps_its_promise_only_with_both_lists(folder, typed, diet, tables, lost):
    lists = {"bins": "bin\nElm\nFir\n", "items": CRAFTS}
    files = {"reports.csv": f"Who,Kiln,Loom,Diet\nElm,yes,yes,{diet}\nFir,yes,no,\n"}
    market, _ = typed(
        folder(files | {f"{name}.csv": lists[name] for name in tables}), "--max-items 2 --unlisted allowed"
    )
    guarantee = Pipeline().run(market, seed=1).guarantee
    assert (set(guarantee.lost_by), guarantee.truthful == "none") == (lost, bool(lost))


def test_columns_that_one_person_turns_into_items_do_not_raise_a_share_under_a_promise(file, typed):
    def run(cell):
        text = f"Who,a,b,c,d,e,f,g,h\nElm,yes,yes,yes,yes{f',{cell}' * 4}\nFir,yes,yes,yes,no,,,,\n"
        return Pipeline().run(typed(file(text), "--max-items 4 --rule 'limit(per=\"bin\", max=4)'")[0], seed=1)

    honest, lying = ((result.assignment["bin"] == "Elm").sum() for result in (run(""), run("no")))
    assert lying <= honest or "items" in run("").guarantee.lost_by


@pytest.mark.parametrize(
    "text",
    [
        ",Who,Kiln,Loom\n,Elm,1,2\n,Fir,2,1\n",
        "Crafts\n,,Who,Kiln,Loom\n,,Elm,1,2\n,,Fir,2,1\n",
        "| Who | Kiln | Loom |\n|---|:-:|---|\n| Elm | 1 | 2 |\n| Fir | 2 | 1 |\n",
        "```\nWho | Kiln | Loom\n--- | --- | ---\nElm | 1 | 2\nFir | 2 | 1\n```\n",
    ],
)
def test_empty_first_columns_take_nobody_into_the_header(file, typed, text):
    market, _ = typed(file(text), ONE + "--cells rank")
    assert wishes(market) == {"Elm": {"Kiln": 1, "Loom": 2}, "Fir": {"Kiln": 2, "Loom": 1}}


def test_a_cell_in_an_empty_first_column_takes_nobody_else_into_the_header(file, typed):
    market, _ = typed(file(",Who,Kiln,Loom\n,Elm,x,\n,Fir,,x\n*,Oak,x,\n"), ONE + "--column bin=Who")
    assert reports(market) == {"Elm": ["Kiln"], "Fir": ["Loom"], "Oak": ["Kiln"]}
