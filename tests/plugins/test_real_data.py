"""Published instances and their published answers. These tests skip where the data is absent."""

import json

import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline, Run, audit
from tests.support.data import adwords


@pytest.mark.parametrize("family", range(1, 13))
def test_optimal_gives_the_published_maxima(data, family):
    optima = pd.read_csv(data / "orlib" / "optima.csv", index_col="file")
    for name in (f"gap{family}-{k}" for k in range(5)):
        result = Pipeline("optimal").run(Market.read(data / "orlib" / name))
        assert result.welfare == optima.loc[name, "maximum"]
        assert result.lp_bound() == pytest.approx(optima.loc[name, "lp_bound"], abs=1e-3)


@pytest.mark.parametrize("family", [1, 12])
def test_both_layouts_give_the_same_markets(data, family):
    for k in range(5):
        several = Market.read(data / "orlib" / f"gap{family}.txt", problem=k + 1)
        assert several.digest == Market.read(data / "orlib" / f"gap{family}-{k}").digest


def test_the_papers_pipeline_runs_on_every_instance(data, gapbs):
    for file in sorted((data / "orlib").glob("[a-g]*")):
        status, out, _ = gapbs("allocate", file, "--mechanism", "bucketed", "--rounder", "meta", "--seed", 2, "--json")
        run = json.loads(out)
        assert (status, run["expected_welfare"] > 0) == (0, True)
        assert next(branch for branch in run["branches"] if branch["drawn"])["label"].startswith("density level")


def test_adwords_as_frames_with_meta(data):
    result = Pipeline("equal-density", "meta").run(Market.from_frames(**adwords(data).to_frames()), seed=0)
    assert len(result.market.pairs) == 161_657
    assert result.lp_bound() == pytest.approx(17_843.83, abs=0.01)
    assert result.share_of_bound() == pytest.approx(0.469, abs=0.001)


def test_adwords_goes_from_its_raw_files_to_a_verified_run(data, gapbs, tmp_path):
    columns = [f"--column={mapping}" for mapping in ("bin=#1", "item=Keyword", "value=Bid Value", "capacity=Budget")]
    files = data / "adwords" / "bidder_dataset.csv", "--items", data / "adwords" / "queries.txt"
    status, out, _ = gapbs(
        "allocate", *files, *columns, "--max-size", 1, "--out", tmp_path / "run", "--bound", "--json"
    )
    assert (status, json.loads(out)["share_of_bound"] >= 0.934) == (0, True)
    assert gapbs("verify", tmp_path / "run")[0] == 0


def test_the_audit_games_optimal_on_an_or_library_instance(data):
    (lie,) = audit("optimal", Market.read(data / "orlib" / "gap1-0"), bins=[0]).manipulations
    assert lie.replay() == lie.value > lie.honest_value


@pytest.mark.parametrize(
    ("name", "optimum", "counts"),
    [
        ("conference-1", 128, {4: 27, 5: 4}),
        ("conference-2", 150, {6: 18, 7: 6}),
        ("courses", 1742, {1: 67, 2: 150, 3: 437, 4: 16}),
        ("midl", 201.884878, None),
    ],
)
def test_real_reviewers_and_students_need_no_options(data, gapbs, tmp_path, name, optimum, counts):
    assert gapbs("allocate", data / "seats" / name, "--out", tmp_path / "run")[0] == 0
    assignment = Run.load(tmp_path / "run").assignment
    if counts:
        assert (len(assignment), assignment["bin"].value_counts().value_counts().to_dict()) == (optimum, counts)
    else:
        assert 0.98 <= assignment["value"].sum() / optimum <= 1
    assert gapbs("verify", tmp_path / "run")[0] == 0
