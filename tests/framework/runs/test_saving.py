import csv
import errno
import json
import subprocess
import sys

import pandas as pd
import pytest
from openpyxl import load_workbook

from gapbs_framework import GapbsError, Market, Pipeline, Run, generators, verify
from tests.support.data import ROOT


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize(
    "market",
    [
        *map(Market.example, ("advertisers", "food-banks", "teams")),
        generators.equal_density(3, 6, catalogue=False),
        generators.two_bins().public,
        generators.ladder(3).public,
        Market.from_frames(pd.DataFrame({"bin": [1.5, "1.5"], "item": [2**70, 7], "value": 1, "capacity": 1})),
    ],
    ids=repr,
)
@pytest.mark.parametrize("workbook", [False, True])
def test_a_run_loads_as_it_was_saved_and_verifies(market, workbook, tmp_path):
    result = Pipeline.parse("0.5*default + 0.5*bucketed/meta").run(market, seed=3)
    result.save(tmp_path / "deep" / "run", workbook=workbook)
    loaded = Run.load(tmp_path / "deep" / "run")
    assert loaded.to_dict() == result.to_dict()
    assert loaded.marginals.to_numpy().tolist() == result.marginals.to_numpy().tolist()
    assert loaded.explain(market.bins[0])["text"].tolist() == result.explain(market.bins[0])["text"].tolist()
    assert verify(tmp_path / "deep" / "run").status == "confirmed"


def test_a_run_of_format_1_still_opens_and_verifies():
    folder = ROOT / "tests" / "fixtures" / "run-format-1"
    run = Run.load(folder)
    assert json.loads((folder / "run.json").read_text())["format"] == 1
    assert run.market.digest == "56ebf60b30be8fa022bc78173d8a54cc0b29b9189e97dda272c1a1550cd7d8f6"
    assert (run.seed, run.pipeline, run.expected_welfare) == (7, "equal-density/slots", pytest.approx(293.8954))
    assert run.assignment.equals(pd.read_csv(folder / "assignment.csv"))
    assert run.explain("Map House", "tent")["cause"].item() == "taken"
    assert verify(folder).status == "confirmed"


def test_labels_are_no_formulas_and_load_back_unchanged(hostile, tmp_path):
    hostile.save(tmp_path / "csv")
    hostile.save(tmp_path / "book", workbook=True)
    labels = hostile.assignment["bin"].tolist()
    with (tmp_path / "csv" / "assignment.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = [row["bin"] for row in csv.DictReader(file)]
    assert not any(cell.lstrip().startswith(("=", "+", "-", "@")) for cell in cells)
    assert [cell.removeprefix("'") for cell in cells] == labels
    column = load_workbook(tmp_path / "book" / "tables.xlsx")["assignment"]["A"]
    assert {cell.data_type for cell in column} == {"s"}
    assert {"=1+1", "007"} <= {cell.value for cell in column}
    for folder in ("csv", "book"):
        assert Run.load(tmp_path / folder).assignment.equals(hostile.assignment)
        assert verify(tmp_path / folder)


@pytest.mark.parametrize("at_once", [True, False])
def test_a_run_is_replaced_only_by_force(saved, hostile, monkeypatch, at_once):
    if not at_once:
        monkeypatch.setattr("gapbs_framework._storage.folder._swapped_at_once", lambda *_: False)
    before = contents(saved)
    with pytest.raises(GapbsError, match="--force"):
        hostile.save(saved)
    assert contents(saved) == before
    hostile.save(saved, force=True, workbook=True)
    assert Run.load(saved).seed == hostile.seed
    assert "assignment.csv" not in contents(saved)
    assert list(saved.parent.iterdir()) == [saved]


def test_other_files_are_never_replaced(saved, hostile):
    (saved / "minutes.txt").write_text("keep me")
    for target in (saved, saved.parent, saved / "minutes.txt", saved / "minutes.txt" / "run"):
        with pytest.raises(GapbsError):
            hostile.save(target, force=True)
    assert (saved / "minutes.txt").read_text() == "keep me"
    assert verify(saved)


def test_a_full_disk_changes_nothing(saved, hostile, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(saved)
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(GapbsError, match="No space left"):
        hostile.save(saved, force=True)
    assert (contents(saved), list(saved.parent.iterdir())) == (before, [saved])


@pytest.mark.parametrize("files_written", [1, 7])
def test_a_run_killed_while_writing_leaves_the_earlier_one_whole(saved, files_written):
    program = (
        "import itertools, os, signal; from gapbs_framework import Market, Pipeline; count = itertools.count(1);"
        f"os.fsync = lambda _: next(count) < {files_written} or os.kill(os.getpid(), signal.SIGKILL);"
        f"Pipeline().run(Market.example('gamed')).save({str(saved)!r}, force=True)"
    )
    before = contents(saved)
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == -9
    assert contents(saved) == before
