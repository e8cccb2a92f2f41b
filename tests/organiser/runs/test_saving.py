import csv
import errno
import os
import subprocess
import sys

import pandas as pd
import pytest
from openpyxl import load_workbook

from gapbs_framework import GapbsError, Market, Pipeline, Run, generators, verify
from gapbs_framework._core.market import tables_of
from gapbs_framework._core.run import facts_of
from gapbs_framework._core.words import Words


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
@pytest.mark.parametrize(("workbook", "order"), [(False, "table"), (True, "drawn")])
def test_a_run_loads_as_it_was_saved_and_verifies(market, workbook, order, tmp_path):
    result = Pipeline.parse(f"0.5*default + 0.5*bucketed/meta; order={order}").run(market, seed=3)
    result.save(tmp_path / "deep" / "run", workbook=workbook)
    loaded = Run.load(tmp_path / "deep" / "run")
    assert loaded.to_dict() == result.to_dict()
    assert loaded.marginals.to_numpy().tolist() == result.marginals.to_numpy().tolist()
    assert loaded.explain(market.bins[0])["text"].tolist() == result.explain(market.bins[0])["text"].tolist()
    assert verify(tmp_path / "deep" / "run").status == "confirmed"


def labelled(bins, items):
    pairs = [{"bin": bin, "item": item} for bin in bins for item in items]
    frame = pd.DataFrame(pairs, dtype=object).assign(value=range(1, len(pairs) + 1), size=1)
    return Market.from_frames(frame, pd.DataFrame({"bin": pd.Series(bins, dtype=object), "capacity": 1}))


@pytest.mark.parametrize(
    "labels",
    [
        [1.0, 2.0, 3.0],
        [1, 2.5, 3.0],
        [1.0, "a", 2**60 + 1],
        [0.1 + 0.2, 1e22],
        list(pd.date_range("2026-03-01", periods=3)),
    ],
    ids=str,
)
def test_labels_keep_the_spelling_that_an_order_seed_hashes(labels, tmp_path):
    result = Pipeline.parse("serial(order_seed=5)").run(labelled(labels, labels[:2]), 1)
    for workbook in (False, True):
        result.save(tmp_path / "run", workbook=workbook, force=True)
        found = verify(tmp_path / "run")
        assert (found.status, found.findings) == ("confirmed", ())
        assert list(map(str, found.run.market.bins)) == list(map(str, result.market.bins))


BINS, ITEMS = pd.DataFrame({"bin": list("abc")}), pd.DataFrame({"item": list("wxyz")})
TICKS = pd.DataFrame({"bin": list("aaabbcc"), "item": list("wxywzwx")})


@pytest.mark.parametrize(
    "frames",
    [
        {"bins": BINS.assign(max_items=2), "reports": TICKS, "items": ITEMS.assign(seats=[2, 1, 0, 3])},
        {"bins": BINS.assign(max_items=2), "reports": TICKS[:0], "items": ITEMS.assign(value=[1, 2, 3, 4])},
        {"bins": BINS.assign(capacity=5), "reports": TICKS, "items": ITEMS.assign(size=2, clash=[1, 1, None, "am"])},
        {"pairs": TICKS.assign(value=range(1, 8)), "max_items": 2, "seats": 2},
        {"pairs": TICKS.assign(size=2, capacity=3), "items": ITEMS.assign(value=3, seats=2), "reports": TICKS[1:]},
    ],
)
def test_markets_with_seats_counts_and_clashes_are_saved_whole(frames, tmp_path, monkeypatch):
    monkeypatch.setattr("gapbs_framework._core.market.with_every_pair", None)  # it must stay unbuilt
    tables = tables_of(Market.from_frames(**frames)).with_details(words=Words("cook", "meal", "cooks", "meals"))
    result = Pipeline("serial", order="drawn").run(Market(tables), 2)
    result.save(tmp_path / "run", title="Week 12")
    found = verify(tmp_path / "run")
    assert (found.status, found.findings) == ("confirmed", ())
    assert found.run.to_dict() == result.to_dict()
    loaded = facts_of(found.run)
    assert (loaded.title, loaded.words, loaded.tables.from_answers) == (
        "Week 12",
        tables.details.words,
        tables.from_answers,
    )


@pytest.mark.skipif(sys.platform == "win32", reason="its files are not sparse")
@pytest.mark.parametrize("name", ["run.json", "market.json", "report.html"])
def test_a_huge_file_is_refused_unread(gapbs, saved, name):
    os.truncate(saved / name, 3_000_000_000)  # sparse, so it takes no space
    status, _, err = gapbs("verify", saved)
    assert (status, f"{name} has 3,000,000,000 bytes, and the limit is" in err, "--max-file-size" in err) == (2, 1, 1)


def test_the_limit_on_files_is_an_option(gapbs, saved):
    size = (saved / "run.json").stat().st_size
    assert [gapbs("verify", saved, "--max-file-size", limit)[0] for limit in (20 * size - 1, 10**7)] == [2, 0]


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
        monkeypatch.setattr("gapbs_framework._organiser.runs.folder._swapped_at_once", lambda *_: False)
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


def test_a_run_killed_while_writing_leaves_the_earlier_one_whole(saved):
    program = (
        "import itertools, os; from gapbs_framework import Market, Pipeline; count = itertools.count(1);"
        f"os.fsync = lambda _: next(count) < {len(contents(saved))} or os._exit(9);"
        f"Pipeline().run(Market.example('gamed')).save({str(saved)!r}, force=True)"
    )
    before = contents(saved)
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 9
    assert contents(saved) == before


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM that can be caught")
def test_a_run_that_is_told_to_stop_while_writing_leaves_nothing_behind(tmp_path):
    program = (
        "import os, signal; from gapbs_framework import Market, Pipeline;"
        "os.fsync = lambda _: signal.raise_signal(signal.SIGTERM);"
        f"Pipeline().run(Market.example('gamed')).save({str(tmp_path / 'run')!r})"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 143
    assert not list(tmp_path.iterdir())
