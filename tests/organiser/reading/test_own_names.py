"""Tables under their owner's names: what is not understood, the words, mappings, `inspect` and `template`."""

import json

import pytest

from gapbs_framework import GapbsError, Market, Pipeline
from gapbs_framework._cli import build_parser
from gapbs_framework._cli.markets import read_public_market
from gapbs_framework._core.market import tables_of
from gapbs_framework._core.words import Words, given_words
from gapbs_framework._organiser.examples import STORIES
from gapbs_framework._organiser.reading.mapping import mapping_text, with_mapping
from gapbs_framework._organiser.reading.options import Options
from gapbs_framework._organiser.reading.reader import found_words, read_with_account
from gapbs_framework._organiser.reading.unclear import NotUnderstoodError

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


def test_a_workbook_with_its_own_names(book):
    path = book(**ROTA)
    with pytest.raises(NotUnderstoodError, match="'Duty': 'Till', 'Door' and 'Sink'\n  'Hours': '3' and '2'") as error:
        Market.read(path)
    assert (error.value.lacking, [table.title for table in error.value.tables]) == ("table", list(ROTA))
    market = Market.read(path, **MAPPING)
    assert Pipeline("optimal").run(market).welfare == 19
    assert tables_of(market).details.words == Words("helper", "duty", "helpers", "duties", "hours")


@pytest.mark.parametrize(
    ("text", "options", "lacking", "words"),
    [
        ("Who,First,Second\nElm,a,b\n", {"max_items": 1}, "column", []),
        ("Who,a,b\nElm,x,\n", {}, "limit", []),
        ("Who,a,b\nElm,x,perhaps\nFir,,x\n", {}, "answer", ["perhaps"]),
        ("Who,a,b\nElm,1,never\n", {"cells": "rank", "max_items": 1}, "answer", ["never"]),
    ],
)
def test_the_error_says_what_has_to_be_asked(file, text, options, lacking, words):
    with pytest.raises(NotUnderstoodError) as error:
        Market.read(file(text), **options)
    [table] = error.value.tables
    assert (error.value.lacking, error.value.words, table.columns[0].cells[0]) == (lacking, words, "Elm")


def test_each_way_out_of_a_doubt_settles_it(folder):
    path = folder({"reports.csv": "bin,item\nElm,till\n", "items.csv": "item,Hands\ntill,2\n"})
    [doubt] = read_with_account(path, options := Options(max_items=1))[1].doubts
    readings = [read_with_account(path, options.with_flags(flags)) for flags in doubt.ways.values()]
    assert [reading.doubts for _, reading in readings] == [[]] * len(readings)
    assert [readings[k][0].supply.tolist() for k in (0, -1)] == [[2], [1]]


def test_a_mapping_keeps_every_kind_of_option(tmp_path):
    columns = {"item": ["Day", "Time"], "clash": None, "bins.bin": "Who"}
    for more in ({"choices": ["A", "B"], "rest": "8h"}, {"grades": {"Can't": -1.5}, "cells": "score"}):
        options = Options(columns=columns, unlisted="allowed", size_from_times=True, **more)
        (tmp_path / "kept.toml").write_text(mapping_text(options))
        assert with_mapping(Options(), tmp_path / "kept.toml") == options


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
    assert (tables_of(named).details.words, named.digest) == (Words("TA", "alumna", "TAs", "alumnae"), plain.digest)
    for wrong in ("team", "a,b,c,d", "a,", "a,a", "a/b/c,d", 7):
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


@pytest.mark.parametrize(
    ("files", "path", "options"),
    [
        ({"items.csv": "item,size\ntill,3\n"}, "", "--cells rank"),
        ({"jobs.csv": "item,seats\ntill,3\n"}, "jobs.csv", "--choice First"),
        ({"reports.csv": "Timestamp,Name,till\n"}, "", "--max-items 2 --cells rank"),
    ],
)
def test_the_items_alone_can_be_announced(folder, files, path, options):
    early = read_public_market(build_parser().parse_args(["inspect", str(folder(files) / path), *options.split()]))
    assert (early.items.tolist(), len(early.bins), tables_of(early).wishes.kind) == (["till"], 1, "rank")
