"""Nothing is left out in silence. Only a known word for what is missing stops the reading."""

import pytest

from gapbs_framework import GapbsError, Pipeline

BINS = "bin,capacity\nElm,5\nFir,5\n"
PAIRS = "bin,item,value,size\nElm,till,4,5\nElm,door,6,5\nFir,till,3,5\nFir,door,1,5\n"


def given(market):
    return sorted(map(tuple, Pipeline("serial").run(market).assignment[["bin", "item"]].to_numpy()))


@pytest.mark.parametrize("header", ["hours", "Durée", "時間", ""])
def test_a_spare_number_may_be_the_missing_size(folder, typed, doubted, header):
    path = folder({"pairs.csv": f"bin,item,{header},value\nElm,till,4,1\nElm,door,4,2\n", "bins.csv": BINS})
    assert given(doubted(path, "size")[0]) == [("Elm", "door")]
    for option in ("--column size=-", f"--ignore '{header or '#3'}'"):
        assert len(given(typed(path, option)[0])) == 2


def test_a_spare_number_may_be_the_missing_value(folder, doubted):
    path = folder({"reports.csv": "bin,item,fit\nElm,till,0.2\nElm,door,0.9\n", "bins.csv": "bin,max_items\nElm,1\n"})
    assert given(doubted(path, "value")[0]) == [("Elm", "door")]


@pytest.mark.parametrize(("yes", "no"), [("yes", "no"), ("x", ""), ("1", "0"), ("Tak", "Nie"), ("はい", "いいえ")])
@pytest.mark.parametrize("table", ["reports", "pairs"])
def test_a_column_of_answers_is_pointed_out(folder, doubted, table, yes, no):
    rows = PAIRS.splitlines() if table == "pairs" else [row.rsplit(",", 2)[0] for row in PAIRS.splitlines()]
    text = "\n".join(map(",".join, zip(rows, ["free", yes, no, no, yes], strict=True)))
    market, _ = doubted(folder({"pairs.csv": PAIRS, "bins.csv": BINS} | {f"{table}.csv": text}), "reported")
    assert given(market) == [("Elm", "till"), ("Fir", "door")]


def test_the_pairs_may_hold_the_answers(folder, typed):
    rows = "Elm,door,,,5,no\nElm,till,4,5,,yes\nFir,door,1,5,5,no\n"
    market, _ = typed(folder({"pairs.csv": f"bin,item,value,size,capacity,reported\n{rows}"}))
    assert (given(market), market.bins.tolist(), market.catalogue) == ([("Elm", "till")], ["Elm", "Fir"], None)
    path = folder({"pairs.csv": f"bin,item,value,size,capacity,reported\n{rows.replace('door,,', 'door,6,5')}"})
    assert typed(path, "--catalogue")[0].reported.tolist() == [False, True, False]


def test_a_yes_and_a_no_to_one_pair_are_refused(read):
    with pytest.raises(GapbsError, match="row 3: bin 'Elm' says both yes and no to item 'till'"):
        read({"pairs.csv": PAIRS, "bins.csv": BINS, "reports.csv": "bin,item,reported\nElm,till,yes\nElm,till,no\n"})


@pytest.mark.parametrize("header", ["Helpers wanted", "Anzahl", "capacity"])
def test_a_count_on_the_items_is_pointed_out(folder, doubted, header):
    files = {"pairs.csv": "bin,item\nElm,till\nFir,till\n", "items.csv": f"item,value,size,{header}\ntill,3,4,2\n"}
    assert given(doubted(folder(files | {"bins.csv": BINS}), "seats")[0]) == [("Elm", "till"), ("Fir", "till")]


def test_a_column_of_the_items_is_not_taken_from_the_bids(read):
    with pytest.raises(GapbsError, match=r"'seats' belongs in a table of items.*--ignore seats"):
        read({"pairs.csv": "bin,item,value,size,seats\nElm,till,1,1,2\n", "bins.csv": BINS})


def test_a_file_that_sounds_like_a_missing_table_is_pointed_out(folder, typed, doubted):
    path = folder({"pairs.csv": PAIRS, "bins.csv": BINS, "May reports.csv": "bin,item\nElm,till\n"})
    assert given(doubted(path, "reports")[0]) == [("Elm", "till")]
    assert typed(path, "--ignore 'May reports.csv'")[1] == ""


@pytest.mark.parametrize("name", ["limits", "fixed", "wishes"])
def test_a_file_that_only_has_the_name_of_a_table_is_not_read(folder, typed, name):
    files = {"pairs.csv": PAIRS, "bins.csv": BINS}
    market, notices = typed(folder(files | {f"{name}.csv": "what,when\nthe roof,May\n"}))
    assert (market.digest, f"ignored '{name}.csv'" in notices) == (typed(folder(files))[0].digest, True)


def test_whatever_is_harmless_is_named(folder, book, typed):
    pairs = ",bin,item,value,note,seen\n0,Elm,till,4,late,yes\n1,Fir,till,2,,yes\n"
    others = {"assignment.csv": PAIRS, "old.xls": b"\xd0\xcf\x11\xe0", "~$lock.xlsx": b"", "photo.png": b""}
    market, notices = typed(folder({"pairs.csv": pairs, "bins.csv": BINS} | others))
    assert "budgeted" in market.traits
    assert "pairs.csv: ignored the columns '#1', 'note' and 'seen'." in notices
    assert "ignored 'assignment.csv' and 'old.xls'." in notices
    sheets = {"pairs": [["bin", "item", "value", "capacity"], ["Elm", "till", 1, 1]], "Menu": [["soup"]], "Blank": []}
    assert "market.xlsx: ignored 'Menu'." in typed(book(**sheets))[1]


@pytest.mark.parametrize("option", ["--ignore Colour", "--separator ,", "--yes maybe", "--no-header"])
def test_an_option_with_no_effect_is_named(folder, typed, option):
    assert f"nothing for {option.split()[0]}" in typed(folder({"pairs.csv": PAIRS, "bins.csv": BINS}), option)[1]


def test_a_table_with_only_a_header_gets_a_notice(folder, typed):
    _, notices = typed(folder({"pairs.csv": PAIRS, "bins.csv": BINS, "reports.csv": "bin,item\n"}))
    assert notices == "reports.csv has no rows below its header."


@pytest.mark.parametrize(("first", "second"), [("4 h", "2.5 h"), ("4:00", "2:30"), ("4 hours", "150 min")])
def test_a_duration_may_be_the_missing_size(folder, doubted, first, second):
    pairs = f"bin,item,value,Dauer\nElm,till,1,{first}\nElm,door,2,{second}\n"
    assert doubted(folder({"pairs.csv": pairs, "bins.csv": BINS}), "size")[0].pairs.size.tolist() == [2.5, 4]


@pytest.mark.parametrize(("header", "bar", "free"), [("Conflict", "yes", "no"), ("COI", "x", "")])
def test_a_column_of_conflicts_stops_the_reading(folder, pasted, header, bar, free):
    pairs = f"bin,item,value,size,{header}\nElm,till,1,5,{free}\nElm,door,2,5,{bar}\n"
    market, notices = pasted(folder({"pairs.csv": pairs, "bins.csv": BINS}))
    assert (given(market), "are ruled out" in notices) == ([("Elm", "till")], True)


@pytest.mark.parametrize(
    "column",
    ["order_id 11 12 14 19", "grade A F B A", "land NO NO SE DK", "room 1A 2A 3A 4A", "sex male male female female"],
)
def test_a_column_that_only_describes_does_not_stop_the_reading(folder, typed, column):
    rows = [row.rpartition(",")[0] for row in PAIRS.splitlines()]
    pairs = "\n".join(map(",".join, zip(rows, column.split(), strict=True)))
    assert "ignored the column" in typed(folder({"pairs.csv": pairs, "bins.csv": BINS}))[1]


def test_the_option_does_not_overrule_a_limit_in_silence(folder, typed):
    path = folder({"reports.csv": "bin,item\nElm,till\nElm,door\n", "bins.csv": "bin,Most\nElm,1\n"})
    assert "give --column max_items=Most" in typed(path, "--max-items 2")[1]
    assert typed(path, "--max-items 2 --ignore Most")[1] == ""


def test_reports_in_another_format_stop_the_reading(folder, typed):
    path = folder({"pairs.csv": PAIRS, "bins.csv": BINS, "reports.json": "[]", "log.parquet": ""})
    with pytest.raises(GapbsError, match=r"--ignore reports\.json"):
        typed(path)
    assert "ignored 'log.parquet'" in typed(path, "--ignore reports.json")[1]


def test_a_row_of_totals_beside_pairs_stays_with_a_notice(folder, typed):
    path = folder({"pairs.csv": PAIRS, "bins.csv": f"{BINS}Gesamt,10\n"})
    market, notices = typed(path)
    assert (market.bins[-1], given(market)) == ("Gesamt", [("Elm", "door"), ("Fir", "till")])
    assert "If it is a row of totals, give --ignore Gesamt." in notices
    assert typed(path, "--ignore Gesamt")[0].bins.tolist() == ["Elm", "Fir"]


def test_a_row_of_totals_is_no_item_that_could_be_given(folder, typed):
    files = {"reports.csv": "bin,item\nElm,till\n", "items.csv": "item,seats\ntill,1\ndoor,2\nTotal,3\n"}
    market, notices = typed(folder(files), "--max-items 3")
    assert (market.items.tolist(), "was left out" in notices) == (["till", "door"], True)


def test_totals_in_a_grid_of_values_stop_the_reading(folder, pasted):
    market, _ = pasted(folder({"values.csv": "bin,till,door,Total\nElm,1,2,3\nFir,2,1,3\n", "bins.csv": BINS}))
    assert sorted(market.items) == ["door", "till"]


@pytest.mark.parametrize(
    "columns", ["room 12 7", "start,end Paris,Rome Oslo,Bern", "start,end 1,140 141,260", "start 9 9"]
)
def test_columns_that_describe_items_change_nothing(folder, typed, columns):
    files = {"pairs.csv": PAIRS, "bins.csv": BINS, "items.csv": "item\ntill\ndoor\n"}
    items = "\n".join(map(",".join, zip(["item", "till", "door"], columns.split(), strict=True)))
    market, notices = typed(folder(files | {"items.csv": items}))
    assert (market.digest, "ignored the column" in notices) == (typed(folder(files))[0].digest, True)
    assert notices.splitlines()[0] in Pipeline().run(market, seed=1).notices


def test_a_sheet_of_notes_leaves_the_other_one_alone(book, typed):
    market, notices = typed(
        book(About=[["Made in May"]], Data=[["bin", "item", "value"], ["Elm", "till", 1]]), "--max-items 1"
    )
    assert market.report("Elm") == ["till"]
    assert "ignored 'About'" in notices
