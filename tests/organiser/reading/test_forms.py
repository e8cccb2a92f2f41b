"""Forms, polls and grids as their programs export them. All names are made up."""

import pytest

from gapbs_framework import GapbsError


def reports(market):
    return {bin: market.report(bin) for bin in market.bins}


GRID = "Zeit,Wer,Kasse,Tür,Sonstiges\n5.1.2026 9:00,Fir,ja,nein,\n5.1.2026 9:10,Elm,ja,ja,muss früh los\n"
TICKS = (
    'Sent,Who,Pick some,At most\n2026-01-05 09:00,Fir,"Sat, late;Sun",2\n2026-01-05 09:05,Elm,Mon,3\n'
    '2026-01-05 09:09,Oak,,1\n2026-01-06 08:00,Elm,"Sat, late",1\n'
)


def test_a_form_with_a_column_for_each_item(file, typed):
    market, notices = typed(file(GRID), "--max-items 1")
    assert reports(market) == {"Elm": ["Kasse", "Tür"], "Fir": ["Kasse"]}
    assert market.meets("sign-up", "catalogue")
    assert "ignored the columns 'Zeit' and 'Sonstiges'" in notices


def test_a_form_with_ticks_a_limit_and_a_second_answer(file, typed):
    market, notices = typed(file(TICKS), "--column 'ticks=Pick some' --column 'max_items=At most'")
    assert reports(market) == {"Elm": ["Sat, late"], "Fir": ["Sat, late", "Sun"], "Oak": []}
    assert market.capacity.tolist() == [1, 2, 1]
    assert "'Elm' (row 5 replaces 3)" in notices


@pytest.mark.parametrize(
    ("first", "second", "standing"),
    [
        ("2026/01/05 1:00:00 PM GMT+1", "2026/01/05 9:00:00 AM GMT+1", "a"),
        ("1/20/2026 9:00", "1/5/2026 9:00", "a"),
        ("20.01.2026 9:00", "05.02.2026 9:00", "b"),
        ("1/2/2026 9:00", "2/1/2026 9:00", "b"),
    ],
)
def test_the_later_answer_stands_even_in_a_sorted_sheet(file, typed, first, second, standing):
    path = file(f"When,bin,ticks\n{first},Elm,a\n{second},Elm,b\n")
    assert typed(path, "--max-items 1")[0].report("Elm") == [standing]


def test_semicolons_in_ticks_are_not_taken_for_the_delimiter(file, typed):
    text = "ID,Start,Email,Name,Days,Else\n1,1/5/26 9:00,e@x.org,Elm,Mon;Tue;,\n2,1/5/26 9:01,f@x.org,Fir,Tue;,ta\n"
    market, _ = typed(file(text), "--column bin=Name --column ticks=Days --max-items 1")
    assert reports(market) == {"Elm": ["Mon", "Tue"], "Fir": ["Tue"]}


def test_commas_between_ticks_need_the_option_or_the_items(folder, typed, pasted):
    path = folder({"reports.csv": 'bin,ticks\nElm,"Sat, late, Sun"\nFir,Sat\n'})
    assert pasted(path, "--max-items 1")[0].report("Elm") == ["Sat", "Sun", "late"]
    (path / "items.csv").write_text('item\nSat\n"Sat, late"\nSun\n')
    assert reports(typed(path, "--max-items 1")[0]) == {"Elm": ["Sat, late", "Sun"], "Fir": ["Sat"]}
    (path / "items.csv").write_text("item\nSat\nSun\n")
    with pytest.raises(GapbsError, match="row 2: unknown item 'late'"):
        typed(path, "--max-items 1")


def test_a_cell_of_ticks_is_not_taken_for_one_item(file, typed):
    with pytest.raises(GapbsError, match=r"row 2, column 'Days': the item 'Mon;Tue' looks like several.*ticks=Days"):
        typed(file("bin,Days\nElm,Mon;Tue\n"), "--max-items 1 --column item=Days")


def test_a_limit_in_a_form_joins_a_roster_and_the_option_fills_its_gaps(folder, typed):
    files = {"bins.csv": "bin\nOak\nFir\nElm\n", "reports.csv": "bin,ticks,max_items\nElm,a,3\nFir,a;b,\n"}
    assert typed(folder(files), "--max-items 2")[0].capacity.tolist() == [0, 2, 3]
    with pytest.raises(GapbsError, match=r"row 3: max_items is empty.*--max-items N"):
        typed(folder(files))


def test_a_limit_in_a_grid_is_not_dropped_and_questions_leave_the_labels(file, doubted):
    text = "Name,Free? [Mon],Free? [Tue],How many\nElm,Yes,,2\nFir,Yes,Yes,3\n"
    market, _ = doubted(file(text), "max_items", "--max-items 4")
    assert (reports(market), market.capacity.tolist()) == ({"Elm": ["Mon"], "Fir": ["Mon", "Tue"]}, [2, 3])


@pytest.mark.parametrize("days", [",Sat,Sat,Sun,", ",Sat,,Sun", "Picnic\n\nWho,Sat,,Sun"])
def test_a_poll_with_two_header_rows(file, typed, days):
    path = file(f"{days}\n,am,pm,am,\nElm,Yes,Perhaps,No,\nFir,No,No,Yes,\n")
    with pytest.raises(GapbsError, match=r"column 'Sat pm': 'Perhaps' is neither.*--yes Perhaps"):
        typed(path, "--max-items 1")
    assert reports(typed(path, "--max-items 1 --yes perhaps")[0]) == {"Elm": ["Sat am", "Sat pm"], "Fir": ["Sun am"]}


def test_a_list_with_answers_in_words(file, typed):
    path = file("Member,Paper,Wish\nElm,7,yes\nElm,9,Perhaps\nFir,7,yes\nFir,9,clash\nOak,9,no\n")
    roles = "--column bin=Member --column item=Paper --column reported=Wish --max-items 1 --yes yes,perhaps"
    with pytest.raises(GapbsError, match=r"row 5, column 'Wish': 'clash' is neither.*--no clash"):
        typed(path, roles)
    assert reports(typed(path, f"{roles} --no clash")[0]) == {"Elm": ["7", "9"], "Fir": ["7"], "Oak": []}


@pytest.mark.parametrize(
    ("rows", "words", "doubted"),
    [("Elm,5,1\nFir,2,4", "--yes 4,5 --no 2", "1"), ("Elm,o,x\nFir,x,o", "--yes o", "x")],
)
def test_a_mark_that_may_mean_the_opposite_is_not_assumed(file, typed, rows, words, doubted):
    path = file(f"bin,a,b\n{rows}")
    with pytest.raises(GapbsError, match=f"'{doubted}' is neither yes nor no"):
        typed(path, f"--max-items 1 {words}")
    assert reports(typed(path, f"--max-items 1 {words} --no {doubted}")[0]) == {"Elm": ["a"], "Fir": ["b"]}


def test_an_unknown_word_does_not_turn_an_item_into_remarks(file, typed):
    with pytest.raises(GapbsError, match="column 'b': 'perhaps' is neither yes nor no"):
        typed(file("bin,a,b\nElm,x,perhaps\nFir,x,\n"), "--max-items 1")


@pytest.mark.parametrize("others", [("bins",), ("items",), ("bins", "items"), ()])
def test_a_grid_with_the_bins_along_the_top(folder, typed, others):
    tables = {"bins": "bin,max_items\nElm,1\nFir,1\n", "items": "item\ndoor\ntill\n"}
    path = folder(
        {"reports.csv": "Job,Elm,Fir\ndoor,x,x\ntill,x,\n"} | {f"{name}.csv": tables[name] for name in others}
    )
    options = "--max-items 1 " * ("bins" not in others) + "--column item=Job" * (not others)
    market, notices = typed(path, options)
    assert reports(market) == {"Elm": ["door", "till"], "Fir": ["door"]}
    assert "the bins 'Elm' and 'Fir' along the top" in notices


def test_a_grid_of_values_either_way_round(read):
    bins = {"bins.csv": "bin,max_items\n1,1\n2,1\n"}
    plain = read(bins | {"values.csv": ",1,2,3\n1,5,6,7\n2,8,,9\n"})
    with pytest.warns(match="bins along the top"):
        assert read(bins | {"values.csv": ",1,2\n1,5,8\n2,6,\n3,7,9\n"}).digest == plain.digest
    assert plain.report("2") == ["1", "3"]


def test_a_file_with_no_header(file, typed):
    path = file("p1,Elm,0.7\np1,Fir,0.5\np2,Elm,0.1\n")
    market, _ = typed(path, "--no-header --column item=#1 --column bin=#2 --column value=#3 --max-items 1")
    assert (reports(market), market.pairs.value.tolist()) == ({"Elm": ["p1", "p2"], "Fir": ["p1"]}, [0.7, 0.1, 0.5])
    with pytest.raises(GapbsError, match=r"row 1: this is data.*--no-header"):
        typed(path, "--column item=#1 --column bin=#2 --column value=#3 --max-items 1")


@pytest.mark.parametrize(
    "text",
    [
        "Name,Free [Mon],Free [Tue],I have a car\nElm,Yes,No,Yes\nFir,No,Yes,No\n",
        "Name,Mon,Tue,Coche?\nElm,sí,no,sí\nFir,no,sí,no\n",
        "Name,Mon,Tue,Bemerkungen\nElm,x,,ok\nFir,,x,\n",
        "Name,Mon,Tue,Total\nElm,1,0,1\nFir,0,1,1\n",
        "Name,Mon,Tue,Kuinka monta\nElm,x,,1\nFir,,x,1\n",
    ],
)
def test_another_question_does_not_become_an_item(file, pasted, text):
    market, _ = pasted(file(text), "--max-items 1")
    assert (market.items.tolist(), reports(market)) == (["Mon", "Tue"], {"Elm": ["Mon"], "Fir": ["Tue"]})


@pytest.mark.parametrize("last", ["Count,1:0:1,1:0:1", "Summe,1,1", "Name,Sat,Sun"])
def test_totals_and_a_second_header_are_left_out_with_a_notice(file, typed, last):
    market, notices = typed(file(f"Name,Sat,Sun\nElm,1,0\nFir,0,1\n{last}\n"), "--max-items 1")
    assert reports(market) == {"Elm": ["Sat"], "Fir": ["Sun"]}
    assert f"row 4, '{last.split(',')[0]}'," in notices


@pytest.mark.parametrize("first", ["Needed,2,1", "Question,Which day? (1),Which day? (2)"])
def test_another_row_that_is_nobodys_answer_does_not_become_a_bin(file, typed, first):
    path, label = file(f"Name,Sat,Sun\n{first}\nElm,x,\nFir,,x\n"), first.split(",")[0]
    with pytest.raises(GapbsError, match=f"row 2.*If the row is nobody's: --ignore {label}"):
        typed(path, "--max-items 1")
    assert reports(typed(path, f"--max-items 1 --ignore {label}")[0]) == {"Elm": ["Sat"], "Fir": ["Sun"]}


@pytest.mark.parametrize(
    "text", ["Name,Sat,Sun\nElm,Sat,\nFir,,Sun\n", "Team,bin,Sat,Sun\n,Elm,x,\nRed,Fir,,x\n"], ids=["echo", "gap"]
)
def test_the_first_answer_is_not_taken_for_a_header(file, typed, text):
    assert reports(typed(file(text), "--max-items 1")[0]) == {"Elm": ["Sat"], "Fir": ["Sun"]}


def test_a_cross_beside_a_tick_mark_is_not_assumed_to_say_yes(file, typed):
    path = file("bin,a,b\nElm,✓,x\nFir,x,✓\n")
    with pytest.raises(GapbsError, match="'x' is neither yes nor no"):
        typed(path, "--max-items 1")
    assert reports(typed(path, "--max-items 1 --no x")[0]) == {"Elm": ["a"], "Fir": ["b"]}


@pytest.mark.parametrize(
    ("late", "early"), [("Feb 2, 2026 9:00 AM", "Jan 5, 2026 9:00 PM"), ("Mon, 2 Feb 2026 09:00", "5 Jan 2026 10:00")]
)
def test_a_timestamp_may_name_its_month_and_stand_last(file, typed, late, early):
    path = file(f'bin,ticks,From,Mail,Sent\nElm,a,2026-03-01,e@a.org,"{late}"\nElm,b,2026-04-01,e@b.org,"{early}"\n')
    market, notices = typed(path, "--max-items 1")
    assert market.report("Elm") == ["a"]
    assert "different people, give --column contact=Mail" in notices


def test_the_items_that_ticks_name_are_listed(file, typed):
    path = file("bin,ticks\nElm,Mon;Tue\nFir,Sorry\n")
    assert "the items 'Mon', 'Tue' and 'Sorry'" in typed(path, "--max-items 1")[1]
    assert typed(path, "--max-items 1 --no sorry")[0].items.tolist() == ["Mon", "Tue"]


def test_remarks_in_front_are_not_taken_for_the_names(file, typed):
    path = file("Muuta,Sat,Sun,Name\n,x,,Elm\nby bus,,x,Fir\n,x,x,Oak\n")
    with pytest.raises(GapbsError, match="not clear which column has the names"):
        typed(path, "--max-items 1")
    market, _ = typed(path, "--max-items 1 --column bin=Name")
    assert reports(market) == {"Elm": ["Sat"], "Fir": ["Sun"], "Oak": ["Sat", "Sun"]}


@pytest.mark.parametrize(
    "title", ["Spring fair\n", "Event,Fair\nRound,1\n", "Exported,2026-05-01\n", "Report,May,2026\n\n"]
)
@pytest.mark.parametrize(
    "table", ["bin,Sat,Sun,Mon\nElm,x\nFir,,x\n", "bin,item\nElm,Sat\nFir,Sun\n", "Who,ticks\nElm,Sat\nFir,Sun\n"]
)
def test_rows_above_the_header_are_named(file, typed, title, table):
    market, notices = typed(file(title + table), "--max-items 1")
    assert reports(market) == {"Elm": ["Sat"], "Fir": ["Sun"]}
    assert f"Above it, '{title.split(chr(10))[0].replace(',', ' ')}'" in notices
