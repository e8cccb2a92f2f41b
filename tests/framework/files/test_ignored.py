"""Nothing is set aside in silence, and what would probably change the answer is not set aside unasked."""

import pytest

from gapbs_framework import GapbsError, Pipeline

BINS = "bin,capacity\nElm,5\nFir,5\n"
PAIRS = "bin,item,value,size\nElm,till,4,5\nElm,door,6,5\nFir,till,3,5\nFir,door,1,5\n"


def given(market):
    return sorted(map(tuple, Pipeline("serial").run(market).assignment[["bin", "item"]].to_numpy()))


@pytest.mark.parametrize("header", ["hours", "Durée", "時間", ""])
def test_a_spare_number_is_not_dropped_while_the_size_is_absent(folder, typed, pasted, header):
    path = folder({"pairs.csv": f"bin,item,{header},value\nElm,till,4,1\nElm,door,4,2\n", "bins.csv": BINS})
    assert given(pasted(path)[0]) == [("Elm", "door")]
    for option in ("--column size=-", f"--ignore '{header or '#3'}'"):
        assert len(given(typed(path, option)[0])) == 2


def test_a_spare_number_is_not_dropped_while_the_value_is_absent(folder, pasted):
    path = folder({"reports.csv": "bin,item,fit\nElm,till,0.2\nElm,door,0.9\n", "bins.csv": "bin,max_items\nElm,1\n"})
    assert given(pasted(path)[0]) == [("Elm", "door")]


@pytest.mark.parametrize(("yes", "no"), [("yes", "no"), ("x", ""), ("1", "0"), ("Tak", "Nie"), ("はい", "いいえ")])
@pytest.mark.parametrize("table", ["reports", "pairs"])
def test_a_column_of_answers_is_not_dropped(folder, pasted, table, yes, no):
    rows = PAIRS.splitlines() if table == "pairs" else [row.rsplit(",", 2)[0] for row in PAIRS.splitlines()]
    text = "\n".join(map(",".join, zip(rows, ["free", yes, no, no, yes], strict=True)))
    market, _ = pasted(folder({"pairs.csv": PAIRS, "bins.csv": BINS} | {f"{table}.csv": text}))
    assert given(market) == [("Elm", "till"), ("Fir", "door")]


def test_answers_in_a_language_that_is_not_known_show_by_their_pattern(folder, typed):
    reports = "bin,item,huru\nElm,till,ndiyo\nElm,door,hapana\nFir,till,hapana\nFir,door,ndiyo\n"
    path = folder({"pairs.csv": PAIRS, "bins.csv": BINS, "reports.csv": reports})
    with pytest.raises(GapbsError, match="--column reported=huru"):
        typed(path)
    assert typed(path, "--column reported=huru --yes ndiyo --no hapana")[0].report("Elm") == ["till"]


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
def test_a_count_on_the_items_is_not_dropped(folder, pasted, header):
    files = {"pairs.csv": "bin,item\nElm,till\nFir,till\n", "items.csv": f"item,value,size,{header}\ntill,3,4,2\n"}
    assert given(pasted(folder(files | {"bins.csv": BINS}))[0]) == [("Elm", "till"), ("Fir", "till")]


def test_a_column_of_the_items_is_not_taken_from_the_bids(read):
    with pytest.raises(GapbsError, match=r"'seats' belongs in a table of items.*--ignore seats"):
        read({"pairs.csv": "bin,item,value,size,seats\nElm,till,1,1,2\n", "bins.csv": BINS})


@pytest.mark.parametrize("text", ["bin,item\nElm,till\n", "Qui,Quoi\nElm,till\n", "Wer,till,door\nElm,ja,nein\n"])
def test_a_stray_file_of_reports_is_not_dropped(folder, typed, pasted, text):
    path = folder({"pairs.csv": PAIRS, "bins.csv": BINS, "May answers.csv": text})
    with pytest.raises(GapbsError, match=r'--table "reports=May answers\.csv"'):
        typed(path)
    named = "--table 'reports=may answers'"
    assert given((pasted if text.startswith("Qui") else typed)(path, named)[0]) == [("Elm", "till")]
    assert typed(path, "--ignore 'May answers.csv'")[1] == ""


def test_whatever_is_harmless_is_named(folder, book, typed):
    pairs = ",bin,item,value,note,seen\n0,Elm,till,4,late,yes\n1,Fir,till,2,,yes\n"
    others = {"assignment.csv": PAIRS, "old.xls": b"\xd0\xcf\x11\xe0", "~$lock.xlsx": b"", "photo.png": b""}
    market, notices = typed(folder({"pairs.csv": pairs, "bins.csv": BINS} | others))
    assert "budgeted" in market.traits
    assert "pairs.csv: ignored the columns '#1', 'note' and 'seen'." in notices
    assert "ignored 'assignment.csv' and 'old.xls';" in notices
    sheets = {"pairs": [["bin", "item", "value", "capacity"], ["Elm", "till", 1, 1]], "Menu": [["soup"]], "Blank": []}
    assert "market.xlsx: ignored 'Menu';" in typed(book(**sheets))[1]


@pytest.mark.parametrize("option", ["--ignore Colour", "--separator ,", "--yes maybe", "--no-header"])
def test_an_option_with_no_effect_is_named(folder, typed, option):
    assert f"nothing for {option.split()[0]}" in typed(folder({"pairs.csv": PAIRS, "bins.csv": BINS}), option)[1]


def test_a_table_with_only_a_header_gets_a_notice(folder, typed):
    _, notices = typed(folder({"pairs.csv": PAIRS, "bins.csv": BINS, "reports.csv": "bin,item\n"}))
    assert notices == "reports.csv has no rows below its header."


@pytest.mark.parametrize(("first", "second"), [("4 h", "2.5 h"), ("4:00", "2:30"), ("1 hour", "3 hours"), ("1", "1")])
def test_a_size_is_not_dropped_however_it_is_written(read, first, second):
    with pytest.raises(GapbsError, match="--column size=Dauer"):
        read({"pairs.csv": f"bin,item,value,Dauer\nElm,till,1,{first}\nElm,door,2,{second}\n", "bins.csv": BINS})


@pytest.mark.parametrize(
    ("yes", "no"), [("galiu", "negaliu"), ("kann", "kann nicht"), ("Gladly", "No, sorry"), ("keen", "declined")]
)
def test_two_answers_are_enough_to_raise_a_doubt(folder, typed, yes, no):
    path = folder({"pairs.csv": f'bin,item,value,size,a\nElm,till,1,5,{yes}\nElm,door,2,5,"{no}"\n', "bins.csv": BINS})
    with pytest.raises(GapbsError, match="--column reported=a"):
        typed(path)
    assert given(typed(path, f"--column reported=a --yes '{yes}' --no '{no}'")[0]) == [("Elm", "till")]


@pytest.mark.parametrize(("header", "bar", "free"), [("Conflict", "yes", "no"), ("COI", "x", ""), ("note", "veto", "")])
def test_a_column_of_conflicts_is_not_proposed_as_wishes(folder, pasted, header, bar, free):
    pairs = f"bin,item,value,size,{header}\nElm,till,1,5,{free}\nElm,door,2,5,{bar}\n"
    market, notices = pasted(folder({"pairs.csv": pairs, "bins.csv": BINS}))
    assert (given(market), notices) == ([("Elm", "till")], "")


@pytest.mark.parametrize(
    "column",
    ["order_id 11 12 14 19", "grade A F B A", "land NO NO SE DK", "room 1A 2A 3A 4A", "sex male male female female"],
)
def test_a_column_that_only_describes_does_not_stop_the_reading(folder, typed, column):
    rows = [row.rpartition(",")[0] for row in PAIRS.splitlines()]
    pairs = "\n".join(map(",".join, zip(rows, column.split(), strict=True)))
    assert "ignored the column" in typed(folder({"pairs.csv": pairs, "bins.csv": BINS}))[1]


def test_the_option_does_not_overrule_a_lower_limit_in_silence(folder, typed):
    files = {"reports.csv": "bin,item\nElm,till\nElm,door\n", "bins.csv": "bin,Most,Age\nElm,1,40\n"}
    with pytest.raises(GapbsError, match="--column max_items=Most"):
        typed(folder(files), "--max-items 2")
    assert typed(folder(files), "--max-items 2 --ignore Most")[0].capacity.tolist() == [2]
    files["limits.csv"] = files.pop("bins.csv")
    with pytest.raises(GapbsError, match=r"--table bins=limits\.csv"):
        typed(folder(files), "--max-items 2")


@pytest.mark.parametrize(
    ("name", "text"), [("wishes.csv", "Wer,Was,Rang\nElm,till,2\nFir,till,1\n"), ("reports.json", "[]")]
)
def test_reports_with_ranks_or_in_another_format_are_not_dropped(folder, typed, name, text):
    path = folder({"pairs.csv": PAIRS, "bins.csv": BINS, name: text, "log.parquet": ""})
    with pytest.raises(GapbsError, match=f"--ignore {name}"):
        typed(path)
    assert "ignored 'log.parquet'" in typed(path, f"--ignore {name}")[1]


@pytest.mark.parametrize(
    "files",
    [
        {"pairs.csv": PAIRS, "bins.csv": f"{BINS}Gesamt,10\n"},
        {"values.csv": "bin,till,door,Total\nElm,1,2,3\nFir,2,1,3\n", "bins.csv": BINS},
    ],
)
def test_totals_are_no_bin_and_no_item(folder, pasted, files):
    market, _ = pasted(folder(files))
    assert (market.bins.tolist(), sorted(market.items)) == (["Elm", "Fir"], ["door", "till"])


def test_a_sheet_of_notes_leaves_the_other_one_alone(book, typed):
    market, notices = typed(
        book(About=[["Made in May"]], Data=[["bin", "item", "value"], ["Elm", "till", 1]]), "--max-items 1"
    )
    assert market.report("Elm") == ["till"]
    assert "ignored 'About'" in notices
