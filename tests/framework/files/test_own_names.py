"""Tables under their owner's names: the proposed options, the words, mappings, `inspect` and `template`."""

import json

import pytest

from gapbs_framework import GapbsError, Market, Pipeline
from gapbs_framework._cli import build_parser
from gapbs_framework._cli.markets import read_public_market
from gapbs_framework._examples import STORIES
from gapbs_framework._market.market import content_of
from gapbs_framework._tables.words import Words, found_words, given_words

PEOPLE = [["Elm", 5], ["Fir", 3], ["Oak", 3]]
JOBS = [["Till", 3, 6, 2, "am"], ["Door", 2, 4, 1, "am"], ["Sink", 2, 3, 1, "pm"]]
TICKS = [["Elm", "x", "x", "x"], ["Fir", "x"], ["Oak", None, "x"]]
ROTA = {
    "Helpers": [["Helper", "Hours"], *PEOPLE],
    "Duties": [["Duty", "Hours", "Score", "Hands", "Time"], *JOBS],
    "Offers": [["Helper", "Till", "Door", "Sink"], *TICKS],
}
MAPPING = {
    "tables": {"bins": "Helpers", "items": "Duties", "reports": "Offers"},
    "columns": {"bin": "Helper", "item": "Duty", "capacity": "Hours", "size": "Hours", "value": "Score"},
}
MAPPING["columns"] |= {"seats": "Hands", "clash": "Time"}
FLAGS = [f"--{kind[:-1]}={role}={name}" for kind, names in MAPPING.items() for role, name in names.items()]


def test_a_workbook_with_its_own_names(book, pasted):
    path = book(**ROTA)
    with pytest.raises(GapbsError, match="'Duties', with the columns 'Duty', 'Hours', 'Score', 'Hands' and 'Time'"):
        Market.read(path)
    market, _ = pasted(path)
    assert "--column clash=Time" in pasted(path, "--column clash=-")[1]
    assert market.digest == Market.read(path, **MAPPING).digest
    assert Pipeline("optimal").run(Market.read(path, **MAPPING)).welfare == 19
    assert content_of(market).tables.words == Words("helper", "duty", "helpers", "duties")


def test_the_proposal_follows_the_labels_and_not_the_language(book, pasted):
    turned = [["Kazi", "Elm", "Fir", "Oak"], ["Till", "x", "x"], ["Door", "x", None, "x"], ["Sink", "x"]]
    path = book(A=turned, B=[["Kazi", "Saa", "Uzito", "Idadi", "Lini"], *JOBS], C=[["Mtu", "Saa"], *PEOPLE])
    market, _ = pasted(path, "--column clash=Lini")
    assert market.digest == Market.read(book(**ROTA), **MAPPING).digest


def test_a_folder_with_its_own_names(folder, pasted):
    files = {"pc.csv": "Member,Load\nElm,2\nFir,1\n", "subs.csv": "Paper ID,Title,Reviews\n7,On x,2\n9,On y,1\n"}
    market, _ = pasted(folder(files | {"wishes.csv": "Paper ID,Member,Wish\n7,Elm,yes\n9,Elm,yes\n9,Fir,no\n"}))
    assert (market.capacity.tolist(), market.seats.tolist(), market.report("Elm")) == ([2, 1], [2, 1], ["7", "9"])
    assert content_of(market).tables.words.items == "papers"


def test_bids_beside_a_plain_list(folder, pasted):
    bids = " ,Term,Offer,Budget\n0,tent,0.4,20\n0,map,0.2,\n1,tent,0.7,15\n"
    market, notices = pasted(folder({"ads.csv": bids, "searches.txt": "map\ntent\ntent\n"}))
    assert (market.capacity.tolist(), len(market.items), "budgeted" in market.traits) == ([20, 15], 3, True)
    assert "would stop the run" in notices


def test_a_name_that_is_not_there_lists_those_that_are(book):
    with pytest.raises(GapbsError, match="no 'Staff' for the table of bins; it has 'Helpers', 'Duties' and 'Offers'"):
        Market.read(book(**ROTA), tables={"bins": "Staff"})


@pytest.mark.parametrize(
    ("header", "title", "expected"),
    [
        ("Volunteer name", "", ("volunteer", "volunteers")),
        ("Name", "People", ("person", "people")),
        ("Name", "Classes", ("class", "classes")),
        ("Gruppe", "Gruppen", ("gruppe", "gruppen")),
        ("Name", "Sheet1", ("bin", "bins")),
        ("Who are you?", "Form responses 1", ("bin", "bins")),
        ("名前", "", ("bin", "bins")),
    ],
)
def test_words_come_only_from_plain_nouns(header, title, expected):
    words = found_words((header, title), ("", ""))
    assert (words.bin, words.bins, words.item) == (*expected, "item")


def test_words_can_be_given_and_are_in_no_digest():
    plain = Market.example("teams")
    named = Market.from_frames(**plain.to_frames(), words="TA,alumna/alumnae")
    assert (content_of(named).tables.words, named.digest) == (Words("TA", "alumna", "TAs", "alumnae"), plain.digest)
    for wrong in ("team", "a,b,c", "a,", "a,a", "a/b/c,d", 7):
        with pytest.raises(GapbsError, match="--words"):
            given_words(wrong)


def test_inspect_shows_the_reading_and_keeps_the_mapping(book, gapbs, tmp_path):
    path, kept = book(**ROTA, Notes=[["bring tea"]]), tmp_path / "rota.toml"
    status, out, _ = gapbs("inspect", path, *FLAGS, "--yes", 'if "needed"', "--save-mapping", kept)
    assert status == 0
    for line in ("seats: the column 'Hands'", "along the top: 'Till', 'Door' and 'Sink'", "Ignored: 'Notes'"):
        assert line in out
    found = json.loads(gapbs("inspect", path, "--mapping", kept, "--ignore", "Notes", "--json")[1])
    assert (found["notices"], found["bins"]["first"][0]) == ([], {"bin": "Elm", "capacity": 5, "reports": 3})
    assert found["digest"] == Market.read(path, mapping=kept, ignore="Notes").digest
    assert not Market.read(path, mapping=kept, columns={"clash": None}, ignore=["Notes", "Time"]).clash.max() >= 0
    before = kept.read_text()
    status, _, error = gapbs("inspect", "--example", "teams", "--save-mapping", kept)
    assert (status, "--force" in error, kept.read_text()) == (2, True, before)


@pytest.mark.parametrize(
    ("text", "expected"),
    [("seats = ", "not a mapping in TOML"), ("sets = 2", "no option 'sets'"), ('yes = "ok"', "yes must be a list")],
)
def test_a_faulty_mapping_is_named(folder, text, expected):
    path = folder({"kept.toml": text})
    with pytest.raises(GapbsError, match=expected):
        Market.read(path, mapping=path / "kept.toml")


@pytest.mark.parametrize("name", STORIES)
def test_a_template_reads_as_its_example_with_no_notice(name, gapbs, typed, tmp_path):
    path = tmp_path / "mine.xlsx"
    assert gapbs("template", path, "--example", name)[0] == 0
    market, notices = typed(path)
    assert (market.digest, notices) == (Market.example(name).digest, "")
    assert gapbs("template", path, "--example", name)[0] == 2


def test_the_public_tables_can_be_read_before_any_report(book):
    whole = Market.read(book(**ROTA), **MAPPING)
    path = book(Helpers=ROTA["Helpers"], Duties=ROTA["Duties"])
    early = read_public_market(build_parser().parse_args(["inspect", str(path), *FLAGS]))
    assert early.digest == whole.public.digest
