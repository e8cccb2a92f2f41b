import csv
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

from gapbs_framework import GapbsError, Guarantee, Market, Pipeline, Run, verify
from gapbs_framework._core.facts import DrawnOrder
from gapbs_framework._core.run import facts_of
from tests.support.broken import Turns
from tests.support.forgery import claim_versions, edit_record, forge

FILES = ["assignment.csv", "marginals.csv", "summary.csv", "report.html", "market.json", "outcome.json", "run.json"]


def forged(folder, text, example="teams", /, **fields):
    """A run whose files all agree with each other, and with facts that are false."""
    facts = facts_of(Pipeline.parse(text).run(Market.example(example), seed=1))
    Run(replace(facts, **{key: new(facts) if callable(new) else new for key, new in fields.items()})).save(folder / "f")
    return folder / "f"


def false_reasons(facts):
    return lambda: replace(facts.causes, reasons=[(cause, "it applied late", "") for cause, *_ in facts.causes.reasons])


def rewrite(path, change):
    with path.open(newline="", encoding="utf-8-sig") as file:
        rows = change(list(csv.reader(file)))
    with path.open("w", newline="", encoding="utf-8-sig") as file:
        csv.writer(file).writerows(rows)


def verdict(folder, finding, **published):
    found = verify(folder, **published)
    assert finding in " ".join(found.findings)
    return found.status


@pytest.mark.parametrize("name", FILES)
def test_a_changed_file_is_named(saved, name):
    (saved / name).write_bytes((saved / name).read_bytes().replace(b"e", b"E", 1))
    found = verify(saved)
    assert (found.status, bool(found), len(found.findings)) == ("refuted", False, 1)
    assert found.findings[0].startswith(name)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("marginals.csv", "0.0", "0.5"),
        ("summary.csv", "Ash", "Elm"),
        ("evenness.csv", '"value",', '"value",1'),
        ("report.html", "Ash", "Elm"),
        ("market.json", "16", "17"),
        ("outcome.json", "0.0", "0.5"),
    ],
)
def test_mended_checksums_and_a_false_version_of_pandas_hide_nothing(saved, name, old, new):
    forge(saved, name, old, new)
    claim_versions(saved, {"pandas": "0.1"})
    assert verdict(saved, name) == "refuted"


def test_a_missing_or_damaged_file_is_named(saved):
    (saved / "summary.csv").unlink()
    assert verify(saved).findings == ("summary.csv is missing",)
    (saved / "outcome.json").unlink()
    assert verify(saved).findings == ("outcome.json is missing",)
    with pytest.raises(GapbsError, match=r"outcome\.json is missing"):
        Run.load(saved)
    for text in ("{", "[]", '{"format": "1"}', '{"format": 0}'):
        (saved / "run.json").write_text(text)
        assert "run.json is damaged" in verify(saved).findings[0]


def test_junk_in_any_field_of_the_record_ends_in_a_verdict(tmp_path):
    folder = forged(tmp_path, "serial; order=drawn", "gamed")
    record = json.loads((folder / "run.json").read_text())
    for key in record.keys() - {"checksum", "unlisted"}:
        edit_record(folder, **record | {key: [[]]})
        assert not verify(folder, seed=1), key


@pytest.mark.parametrize(
    ("pipeline", "forgery", "finding"),
    [
        ("equal-density", {"seed": 2}, "the draw"),
        ("serial; order=drawn", {"seed": 2}, "the order"),
        ("serial", {"order": DrawnOrder(np.arange(4), np.arange(5))}, "the order"),
        ("serial", {"guarantee": Guarantee("any-report", 1)}, "the guarantee"),
        ("serial", {"notices": ("All is well.",)}, "the notices"),
        ("serial", {"request": "stable"}, "asks for the pipeline stable"),
        ("serial", {"request": "serial; order=drawn"}, "asks for the pipeline"),
        ("serial", {"request": "default(grid=2)"}, "asks for the pipeline"),
        ("serial", {"request": "default"}, "says that the default chose serial"),
        ("default", {"resolved": "default"}, "asks for the pipeline"),
        ("serial", {"seed_source": "The state lottery"}, "do not give the commitment"),
    ],
)
def test_a_consistent_forgery_fails_the_recomputation(tmp_path, pipeline, forgery, finding):
    assert verdict(forged(tmp_path, pipeline, "advertisers", **forgery), finding) == "refuted"


@pytest.mark.parametrize(
    ("versions", "status"),
    [
        ({"scipy": "0.1", "numpy": "0.1"}, "refuted"),
        ({"gapbs-framework": "0.1.0"}, "refuted"),
        ({"gapbs-framework": "unknown"}, "refuted"),
        ({"some-plugin": "1"}, "refuted"),
        ({"gapbs-framework": "99.0"}, "inconclusive"),
    ],
)
def test_no_claimed_version_gets_a_forged_page_or_forged_reasons_confirmed(tmp_path, versions, status):
    folder = forged(tmp_path, "stable", find_causes=false_reasons)
    forge(folder, "report.html", "Ash", "Elm")
    claim_versions(folder, versions)
    found = verify(folder)
    assert (found.status, len(found.findings)) == (status, 2)
    assert ("the reasons" in found.findings[0], "report.html" in found.findings[1]) == (True, True)


def test_other_libraries_excuse_only_a_draw_that_can_depend_on_them(tmp_path):
    for pipeline, forgery, status in [
        ("equal-density", {}, "confirmed"),
        ("equal-density", {"seed": 2}, "inconclusive"),
        ("serial(order_seed=1)", dict.fromkeys(("request", "resolved", "pipeline"), "serial"), "refuted"),
    ]:
        folder = forged(tmp_path / status, pipeline, "advertisers", **forgery)
        claim_versions(folder, {"scipy": "0.1"})
        found = verify(folder)
        assert (found.status, "saved with scipy 0.1" in found.notices[0]) == (status, True)


def test_a_later_release_confirms_the_facts_and_names_what_it_words_or_chooses_differently(tmp_path, monkeypatch):
    folder = forged(tmp_path, "serial", request="default", reason="It was best.", find_causes=false_reasons)
    forge(folder, "report.html", "Ash", "Elm")
    monkeypatch.setattr("gapbs_framework._organiser.runs.verification.ledger.installed_version", lambda _: "99.0")
    found = verify(folder)
    assert found.status == "confirmed"
    for claim in ("report.html", "the reasons in outcome.json", "the default's choice in run.json"):
        assert claim in str(found).splitlines()[0]
        assert claim in " ".join(found.not_recomputed)
        assert claim not in found.recomputed
    assert verdict(folder, "not the published default", pipeline="default") == "inconclusive"
    forge(folder, "summary.csv", "Ash", "Elm")
    assert verdict(folder, "summary.csv") == "refuted"


def test_a_page_is_written_afresh_from_verified_facts_alone(gapbs, saved, tmp_path):
    honest, page = (saved / "report.html").read_bytes(), tmp_path / "page.html"
    forge(saved, "report.html", "Ash", "Elm")
    assert (gapbs("verify", saved, "--seed", "another", "--page", page)[0], page.exists()) == (1, False)
    assert (gapbs("verify", saved, "--page", page)[0], page.read_bytes()) == (1, honest)
    assert "it exists" in gapbs("verify", saved, "--page", page)[2]


@pytest.mark.parametrize(("mark", "end"), [(b"", b""), (b"\xef\xbb\xbf", b"\r\n")], ids=["git", "editor"])
def test_line_endings_refute_nothing(saved, mark, end):
    for file in saved.iterdir():
        file.write_bytes(mark + file.read_bytes().removeprefix(mark).replace(b"\n", b"\r\n") + end)
    found = verify(saved)
    assert found.status == "confirmed"
    assert {"report.html", "summary.csv"} <= set(found.recomputed)


@pytest.mark.parametrize("style", [{"sep": ";", "decimal": ","}, {"sep": "\t", "encoding": "utf-16"}])
def test_a_table_that_a_spreadsheet_saved_again_refutes_nothing(saved, style):
    pd.read_csv(saved / "summary.csv").to_csv(saved / "summary.csv", index=False, float_format="%.12g", **style)
    assert verify(saved).status == "confirmed"


def test_tables_are_checked_by_content_and_what_was_added_is_listed(hostile, tmp_path):
    hostile.save(folder := tmp_path / "run")
    for file in folder.glob("*.csv"):
        rewrite(file, lambda rows: [["note", *rows[0][::-1]], *(["", *row[::-1]] for row in rows[:0:-1]), []])
    (folder / "minutes.txt").write_text("")
    found = verify(folder)
    assert (found.status, found.findings) == ("confirmed", ())
    assert {"the added columns of summary.csv: 'note'", "'minutes.txt' in the folder"} <= set(found.not_recomputed)


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: rows[:-1],
        lambda rows: [*rows, rows[-1]],
        lambda rows: [row[:-1] for row in rows],
        lambda rows: [[*rows[0], "value"], *([*row, "9"] for row in rows[1:])],
        lambda rows: [[cell.replace("007", "7") for cell in row] for row in rows],
        lambda rows: [rows[0], [rows[2][0], *rows[1][1:]], [rows[1][0], *rows[2][1:]], *rows[3:]],
        lambda rows: [],
    ],
)
def test_other_content_refutes(hostile, tmp_path, change):
    hostile.save(tmp_path / "run")
    rewrite(tmp_path / "run" / "assignment.csv", change)
    assert verdict(tmp_path / "run", "assignment.csv") == "refuted"


def test_a_workbook_is_checked_by_content(hostile, tmp_path):
    hostile.save(tmp_path / "run", workbook=True)
    book = load_workbook(path := tmp_path / "run" / "tables.xlsx")
    book["summary"]["Z1"] = "note"
    book.create_sheet("minutes")
    book.save(path)
    found = verify(tmp_path / "run")
    assert (found.status, "'note'" in str(found), "'minutes'" in str(found)) == ("confirmed", True, True)
    book["assignment"]["C2"] = 2
    book.save(path)
    assert verdict(tmp_path / "run", "sheet assignment") == "refuted"
    path.write_text("no workbook")
    assert verdict(tmp_path / "run", "tables.xlsx is damaged") == "refuted"


def test_what_was_published_is_checked(gapbs, tmp_path):
    market = Market.example("teams")
    result = Pipeline(order="drawn").run(market, 7)
    result.save(tmp_path / "run")
    for flag, right, wrong in [
        ("--digest", market.digest, Market.example("gamed").digest),
        ("--seed", "7", "7 "),
        ("--pipeline", "default; order=drawn", "default"),
        ("--pipeline", result.pipeline, "default(report_rate=0.5); order=drawn"),
    ]:
        assert [gapbs("verify", tmp_path / "run", flag, text)[0] for text in (right, wrong)] == [0, 1]


@pytest.mark.parametrize(
    ("seed", "shown"), [("4 11 ", r"'4 11\x20'"), ("4  11", r"'4\x20\x2011'"), ("4\u200b11", r"'4\u200b11'")]
)
def test_a_seed_that_can_pass_for_another_is_spelled_out(gapbs, tmp_path, seed, shown):
    assert shown in gapbs("allocate", "--example", "gamed", "--seed", seed, "--out", tmp_path / "run")[2]
    assert f"Seed       {shown}" in gapbs("verify", tmp_path / "run")[1]


def test_an_unregistered_mechanism_loads_and_explains_but_must_be_passed_to_verify(tmp_path):
    Pipeline(Turns()).run(Market.example("gamed")).save(tmp_path / "run")
    assert Run.load(tmp_path / "run").explain("Birch", "launch")["cause"].item() == "taken"
    assert verify(tmp_path / "run").status == "inconclusive"
    assert verify(tmp_path / "run", pipeline=Pipeline(Turns()))
    assert verify(tmp_path / "run", pipeline="serial").status == "refuted"


def test_a_later_format_or_no_run_is_bad_input(saved):
    edit_record(saved, format=5)
    with pytest.raises(GapbsError, match="upgrade"):
        verify(saved)
    with pytest.raises(GapbsError, match="not a saved run"):
        verify(saved.parent)


def test_the_verdict_groups_its_claims_and_says_if_the_seed_played_no_part(gapbs, tmp_path):
    Pipeline().run(Market.example("reviewers"), seed=5).save(tmp_path / "run")
    lines = [" ".join(line.split()) for line in gapbs("verify", tmp_path / "run", "--seed", "5")[1].splitlines()]
    assert {
        "Order that of the organiser's tables",
        "Seed 5 (it played no part)",
        "Recomputed - as published: seed",
        "- outcome.json: draw, marginals, reasons",
    } <= set(lines)
    assert any(line.startswith("- tables and page: assignment.csv, marginals.csv") for line in lines)


def test_a_published_pipeline_covers_a_drawn_order_only_if_it_says_so(tmp_path):
    Pipeline(order="drawn").run(Market.example("rota"), seed=5).save(tmp_path / "run")
    assert verdict(tmp_path / "run", "If a drawn order was announced", pipeline="default") == "refuted"
    assert verify(tmp_path / "run", pipeline="default; order=drawn")
