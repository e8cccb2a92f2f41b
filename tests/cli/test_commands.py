import json
import re
import subprocess
import sys
import warnings

import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline
from gapbs_framework._organiser.examples import STORIES
from gapbs_plugins import Bucketed, Meta, Serial


@pytest.mark.parametrize("example", STORIES)
def test_each_example_is_allocated_as_in_python(gapbs, example):
    status, out, _ = gapbs("allocate", "--example", example, "--seed", 7, "--json")
    assert (status, json.loads(out)) == (0, Pipeline().run(Market.example(example), 7).to_dict())
    assert "Guarantee" in gapbs("allocate", "--example", example)[1]


@pytest.mark.parametrize(
    "arguments",
    [
        ("--mechanism", "bucketed", "--rounder", "meta", "--option", "bounds=0.5,9", "--option", "verifier=mip"),
        ("--mechanism", "bucketed(bounds=[0.5, 9])", "--rounder", "meta", "--option", "rounder.verifier=mip"),
        ("--pipeline", "bucketed(bounds=(0.5, 9))/meta(verifier='mip')"),
    ],
)
def test_options_can_be_set(gapbs, arguments):
    expected = Pipeline(Bucketed((0.5, 9)), Meta("mip")).run(Market.example("teams"), "any text").to_dict()
    assert (
        json.loads(gapbs("allocate", "--example", "teams", "--seed", "any text", "--json", *arguments)[1]) == expected
    )


def test_notices_go_to_standard_error(gapbs):
    _, out, err = gapbs("allocate", "--example", "teams")
    assert ("Set aside" in out, "Set aside 1 pair" in err) == (False, True)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("allocate", "either a PATH or --example"),
        ("allocate nowhere", "cannot read nowhere"),
        ("allocate --example none", "Known: "),
        ("allocate --example teams --mechanism nope", "Known: bucketed"),
        ("allocate --example teams --mechanism equal-density", "one density"),
        ("allocate --example teams --option colour=1", "no option 'colour'"),
        ("allocate --example teams --mechanism serial --option grid", "NAME=VALUE"),
        ("allocate --example teams --mechanism serial --option grid=fine", "grid must be a positive number"),
        ("allocate --example teams --pipeline serial --rounder meta", "leave out"),
        ("allocate --example teams --pipeline priority --effort 5", "leave out"),
        ("allocate --example teams --mechanism serial --effort 5", "unknown option"),
        ("allocate --example workshops --effort -1", "effort must be"),
        ("allocate --example workshops --listed-first --unlisted forbidden", "leave out --unlisted"),
        ("allocate --example workshops --listed-first --fill", "leave out --fill"),
        ("allocate --example workshops --listed-first --mechanism serial", "leave out --mechanism"),
        ("allocate --example teams --apart a.csv --apart b.csv", "given twice"),
        ("allocate --example teams --limits a.csv --limits b.csv", "given twice"),
        ("allocate --example teams --column value", "ROLE=HEADER"),
        ("allocate --example teams --encoding klingon", "unknown encoding"),
        ("allocate --example advertisers --max-pairs 100", "--max-pairs"),
        ("allocate --example teams --workbook", "needs --out"),
        ("audit --example advertisers --claims", "need a catalogue"),
        ("audit --example teams --scheduler nonsense://", "no Dask scheduler"),
        ("compare", "give a PATH"),
        ("compare --example teams --chart chart.bmp", ".png"),
        ("compare --example teams --csv nowhere/table.csv", "folder that exists"),
        ("explain nowhere --bin a", "not a saved run"),
        ("verify nowhere", "not a saved run"),
        ("", "COMMAND"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(gapbs, arguments, expected):
    status, out, err = gapbs(*arguments.split())
    assert (status, out) == (2, "")
    assert expected in err


def test_publish_draw_explain_verify(gapbs, tmp_path):
    (tmp_path / "gap").write_text("2 2  5 1 9 1  1 1 1 1  1 1")
    digest = gapbs("allocate", tmp_path / "gap", "--digest")[1].strip()
    allocate = "allocate", tmp_path / "gap", "--mechanism", "serial", "--out", tmp_path / "run"
    assert [gapbs(*allocate)[0], gapbs(*allocate)[0], gapbs(*allocate, "--force")[0]] == [0, 2, 0]
    assert "served earlier" in gapbs("explain", tmp_path / "run", "--bin", 1, "--item", 0)[1]
    lines = json.loads(gapbs("explain", tmp_path / "run", "--bin", 1, "--json")[1])
    assert [line["cause"] for line in lines] == ["taken", "received"]
    assert gapbs("verify", tmp_path / "run", "--digest", digest)[0] == 0
    (tmp_path / "run" / "summary.csv").write_text("")
    status, out, _ = gapbs("verify", tmp_path / "run", "--json")
    assert (status, "summary.csv" in json.loads(out)["findings"][0]) == (1, True)


def test_labels_cannot_steer_the_terminal(gapbs, tmp_path):
    (tmp_path / "pairs.csv").write_text("bin,item,value,capacity\n\x1b[2Ja,\x1b]0;x\x07\u202e,1,1\n", encoding="utf-8")
    outputs = [
        gapbs("allocate", tmp_path, "--mechanism", "serial", "--out", tmp_path / "run"),
        gapbs("audit", tmp_path),
    ]
    outputs += [gapbs("explain", tmp_path / "run", "--bin", "\x1b[2Ja"), gapbs("audit", tmp_path, "--bin", "\x1b")]
    for _, out, err in outputs:
        assert "\\x1b" in out + err
        assert (out + err).replace("\n", "").isprintable()


def test_audit_exits_with_1_on_a_manipulation(gapbs):
    status, out, _ = gapbs("audit", "--example", "gamed", "--mechanism", "optimal", "--json")
    assert (status, json.loads(out)["manipulations"][0]["hidden"]) == (1, ["filing"])
    assert gapbs("audit", "--example", "gamed", "--claims")[0] == 0


def test_compare_writes_a_table_and_a_chart_and_overwrites_neither(gapbs, tmp_path):
    (tmp_path / "two.txt").write_text("2\n1 1 4 3 9\n1 2 1 1 1 1 5")
    arguments = "compare", tmp_path / "two.txt", "--csv", tmp_path / "table.csv", "--chart", tmp_path / "chart.png"
    status, out, _ = gapbs(*arguments)
    assert (status, "two.txt #2 (optimum 2)" in out) == (0, True)
    assert {"default", "optimal", "stable"} < set(pd.read_csv(tmp_path / "table.csv")["pipeline"])
    assert (tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")
    assert gapbs(*arguments)[0] == 2


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [("--help", "numpy"), ("allocate --example advertisers", "pyomo"), ("allocate --example teams", "pyomo")],
)
def test_a_run_imports_only_what_it_needs(arguments, absent):
    command = [sys.executable, "-X", "importtime", "-m", "gapbs_framework", *arguments.split()]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "gapbs_framework._cli" in imported
    assert absent not in imported


def test_help_has_two_lengths(gapbs):
    usual, whole = (gapbs("allocate", flag)[1] for flag in ("--help", "--help-all"))
    assert usual.count("\n  gapbs allocate ") == 2 and usual.count("\n  --") <= 18
    assert "--seats" in usual and "--encoding" not in usual and "--encoding" in whole


def test_rules_fill_and_keep_are_those_of_python(gapbs, tmp_path):
    rule = "limit(per='item', max=1)"
    flags = ("allocate", "--example", "rota", "--seed", 1, "--json")
    first = Pipeline.parse("priority(fill=True)").run(Market.example("rota").with_rules(rule), 1)
    assert json.loads(gapbs(*flags, "--rule", rule, "--fill")[1]) == first.to_dict()
    gapbs(*flags, "--rule", rule, "--fill", "--title", "Fair", "--out", tmp_path / "first")
    second = Pipeline().run(Market.example("rota"), 1, keep=tmp_path / "first")
    assert json.loads(gapbs(*flags, "--keep", tmp_path / "first")[1]) == second.to_dict()
    assert "Fair" in gapbs(*flags[:-1], "--keep", tmp_path / "first")[1]
    assert "leave out --mechanism" in gapbs(*flags, "--fill", "--mechanism", "serial")[2]


def test_a_notice_about_reading_is_shown_once(gapbs, tmp_path):
    (tmp_path / "poll.csv").write_text("Name,Mon,Tue\nAsh,x,\nElm,x,x\nAsh,,x\n")
    _, out, err = gapbs("allocate", tmp_path / "poll.csv", "--max-items", 1, "--words", "cook,night")
    assert (out + err).count("replaces an earlier") == 1
    assert len(err.splitlines()) == len(set(err.splitlines())) and " bins" not in err


def pipeline_of(gapbs, *arguments):
    status, out, err = gapbs("allocate", *arguments, "--json")
    assert status == 0, err
    return json.loads(out)["pipeline"]


def test_effort_reaches_the_default_and_priority(gapbs):
    assert "effort=7" in pipeline_of(gapbs, "--example", "workshops", "--effort", 7)
    assert pipeline_of(gapbs, "--example", "workshops", "--fill", "--effort", 7) == "priority(fill=True, effort=7)"
    assert pipeline_of(gapbs, "--example", "workshops", "--fill") == "priority(fill=True)"


def test_effort_where_the_default_has_none_is_a_notice(gapbs):
    flags = "allocate", "--example", "reviewers", "--seed", 1
    status, out, err = gapbs(*flags, "--effort", 7)
    assert (status, out) == (0, gapbs(*flags)[1])
    assert "--effort was not used" in err


def test_listed_first_is_a_duty_with_the_usual_effort_and_can_be_committed(gapbs, tmp_path):
    (tmp_path / "reports.csv").write_text("bin,item,rank\nAsh,A,1\nAsh,B,2\nElm,A,1\n")
    (tmp_path / "bins.csv").write_text("bin\nAsh\nElm\nOak\n")
    (tmp_path / "items.csv").write_text("item\nA\nB\nC\n")
    tables = tmp_path, "--max-items", 1
    usual_effort = re.search(r"effort=\d+", pipeline_of(gapbs, *tables))[0]
    assert usual_effort in pipeline_of(gapbs, *tables, "--listed-first")
    gapbs("commit", *tables, "--listed-first", "--seed-source", "dice", "--out", tmp_path / "promise")
    _, out, _ = gapbs("allocate", *tables, "--commitment", tmp_path / "promise", "--seed", 1, "--json")
    assert {pair["bin"]: pair["item"] for pair in json.loads(out)["assignment"]} == {"Ash": "B", "Elm": "A", "Oak": "C"}


def test_plugins_shows_what_each_declares(gapbs):
    found = {
        entry["name"]: entry for entries in json.loads(gapbs("plugins", "--json")[1]).values() for entry in entries
    }
    assert found["nested"]["needs"] == ["nested-limits"]
    assert "exact_on_any_version" in found["priority"]["declares"] and "share" not in found["priority"]["declares"]
    assert found["qualified"]["needs"] == []  # that is the name of its option
    assert "needs: nested-limits" in gapbs("plugins")[1]


@pytest.mark.filterwarnings("default::UserWarning")
def test_a_plugins_own_warning_stays_as_written(gapbs, monkeypatch):
    def allocate(self, market, usual=Serial.allocate):
        warnings.warn("first-fit bin packing", stacklevel=1)
        return usual(self, market)

    monkeypatch.setattr(Serial, "allocate", allocate)
    err = gapbs("allocate", "--example", "teams", "--mechanism", "serial", "--words", "team,task")[2]
    assert "first-fit bin packing" in err
