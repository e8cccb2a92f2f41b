"""Runs that releases have saved must open and verify for good, under every supported version of the libraries."""

import json
import shutil
from dataclasses import asdict
from importlib.metadata import version

import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline, Run, verify
from gapbs_framework._core.run import facts_of
from gapbs_framework._core.words import filled
from gapbs_framework._organiser.runs.format1.record import same_notices
from tests.support.data import ROOT
from tests.support.forgery import claim_versions, edit_record, forge

FIXTURES = ROOT / "tests" / "fixtures"
RUNS = sorted(record.parent.relative_to(FIXTURES).as_posix() for record in FIXTURES.rglob("run.json"))
PAGES = sorted(folder.relative_to(FIXTURES).as_posix() for folder in FIXTURES.glob("*/*-pages"))


@pytest.fixture
def old(tmp_path):
    return lambda name: shutil.copytree(FIXTURES / "release-0.1" / name, tmp_path / name)


def record_of(folder):
    return json.loads((folder / "run.json").read_text(encoding="utf-8"))


def as_published(folder):
    """Verifies with all that a participant could have been told."""
    record = record_of(folder)
    told = {"digest": record["digest"], "seed": record["seed"], "commitment": record.get("commitment") or None}
    return verify(folder, pipeline=record["request"], **told)


@pytest.mark.parametrize("name", RUNS)
def test_a_saved_run_loads_whole_and_is_confirmed(name):
    folder = FIXTURES / name
    record, found = record_of(folder), as_published(folder)
    assert (found.status, found.findings) == ("confirmed", ())
    if record["format"] == 1 or record["packages"]["gapbs-framework"] == version("gapbs-framework"):
        assert {"report.html", "the reasons in outcome.json"} <= set(found.recomputed)
    else:
        assert ("report.html" in found.recomputed) != ("report.html" in str(found).splitlines()[0])
    run = Run.load(folder)
    facts = facts_of(run)
    assert (run.pipeline, run.reason, list(map(filled, facts.notices))) == (
        record["pipeline"],
        filled(record["reason"]),
        list(map(filled, record["notices"])),
    )
    assert json.loads(json.dumps(asdict(run.guarantee))).items() >= record["guarantee"].items()
    assert run.branches.to_dict("records") == [own | {"label": filled(own["label"])} for own in record["branches"]]
    assert run.explain(run.market.bins[0])["received"].sum() == run.by_bin["items"][0]
    if (folder / "assignment.csv").exists():
        table = pd.read_csv(folder / "assignment.csv", dtype=str, keep_default_na=False)
        columns = ["bin", "item", "value", "size"]
        assert run.assignment[columns].map(str).to_numpy().tolist() == table[columns].to_numpy().tolist()


@pytest.mark.parametrize("name", PAGES)
def test_published_pages_are_confirmed_in_full_by_their_release_and_in_part_by_later_ones(name):
    release = record_of(FIXTURES / name.removesuffix("-pages"))["packages"]["gapbs-framework"]
    found = verify(FIXTURES / name)
    assert found.status == "confirmed"
    assert release != version("gapbs-framework") or "the published pages" not in found.caveats


@pytest.mark.parametrize(
    ("name", "old_text", "new_text"),
    [
        ("report.html", "Birch", "Elm"),
        ("outcome.json", "a bin served earlier took it", "it applied late"),
        ("outcome.json", "a bin served earlier took it", "the mechanism gave it to other bins"),
        ("summary.csv", "Birch", "Elm"),
    ],
)
def test_a_forgery_in_format_1_is_refuted_whatever_versions_it_claims(old, name, old_text, new_text):
    folder = old("serial-order-seed")
    forge(folder, name, old_text, new_text)
    claim_versions(folder, {"scipy": "0.1", "gapbs-framework": "99.0"})
    found = verify(folder)
    assert (found.status, name in found.findings[0]) == ("refuted", True)


def test_default_in_format_1_means_the_default_of_that_release(old):
    assert verify(old("default-with-meta"), pipeline="default/meta")
    assert verify(old("default-serial"), pipeline="serial")
    edit_record(folder := old("optimal"), request="default/slots")
    assert "the pipeline in run.json" in verify(folder).findings[0]


def test_a_market_of_a_later_kind_cannot_claim_format_1(tmp_path):
    market = Market.from_frames(pd.DataFrame({"bin": ["a", "b"], "item": "x"}), max_items=1, seats=2)
    Pipeline("serial").run(market).save(tmp_path / "run")
    edit_record(tmp_path / "run", format=1)
    assert "format 1 never held" in verify(tmp_path / "run").findings[0]


def test_the_notices_of_format_1_outlive_a_rewording():
    saved = ["Set aside 7 pairs with value 0."]
    assert same_notices(saved, ["Left out 7 pairs worth 0.", "A later remark."])
    assert not same_notices(saved, ["Left out 8 pairs worth 0."])
    assert not same_notices([], saved)
    assert not same_notices(["All 7 are well."], ["Left out 7 pairs."])


def test_format_1_takes_other_line_endings_and_more_columns(old):
    folder = old("serial-float-labels")
    pd.read_csv(folder / "summary.csv").assign(note="x").to_csv(folder / "summary.csv", index=False)
    for file in folder.iterdir():
        file.write_bytes(file.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert verify(folder).status == "confirmed"


@pytest.mark.parametrize(
    "name", ["run-format-1", "release-0.2/committed-rota", "release-0.2/default-with-option", "release-0.3/mix"]
)
def test_an_older_run_can_be_saved_again_in_its_format(name, tmp_path):
    Run.load(FIXTURES / name).save(tmp_path / "run", workbook=True)
    assert as_published(tmp_path / "run").status == "confirmed"
    before, after = record_of(FIXTURES / name), record_of(tmp_path / "run")
    assert (after["format"], after["guarantee"]) == (before["format"], before["guarantee"])
    if before["format"] > 1:
        assert all(after["files"][file] == before["files"][file] for file in ("market.json", "outcome.json"))


def test_default_in_format_2_means_the_default_of_that_release():
    found = verify(FIXTURES / "release-0.2" / "committed-rota", pipeline="default; order=drawn")
    assert found.status == "confirmed"
    assert Pipeline(order="drawn").run(found.run.market).pipeline != found.run.pipeline
