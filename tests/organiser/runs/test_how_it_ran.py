"""What format 4 says of how a run went: whether it was cut short, which rounder it got, and in whose order."""

import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline, Run, commit, verify
from gapbs_framework._core.run import facts_of
from tests.support.forgery import claim_versions, forge
from tests.support.release_runs import BINS, ITEMS, SEED, SOURCE, TICKS, shifts


def saved(folder, facts, **changed):
    """With a page and tables that agree with the changed facts."""
    Run(replace(facts, **changed)).save(folder)
    return folder


@pytest.fixture(scope="module")
def cut():
    facts = facts_of(Pipeline.parse("default(effort=0)").run(Market.example("festival"), 1))
    assert facts.cut_short
    assert facts.guarantee.max_gain
    return facts


def test_a_run_that_was_cut_short_is_confirmed_on_any_version_that_gives_it_again(cut, tmp_path):
    folder = saved(tmp_path / "run", cut)
    assert verify(folder, seed=1, pipeline="default(effort=0)").caveats == ("the choice of tables and method",)
    claim_versions(folder, {"highspy": "0.1"})
    assert verify(folder).status == "confirmed"


@pytest.mark.parametrize(
    "change",
    [
        lambda run: {"cut_short": ()},
        lambda run: {"cut_short": (), "notices": run.notices + run.cut_short},
        lambda run: {"cut_short": ("It hardly matters.",)},
        lambda run: {"guarantee": replace(run.guarantee, max_gain=run.guarantee.max_gain / 2)},
    ],
    ids=["dropped", "passed off as a notice", "reworded", "a smaller gain"],
)
def test_another_account_of_the_search_is_refuted_unless_the_solver_was_another(cut, tmp_path, change):
    folder = saved(tmp_path / "run", cut, **change(cut))
    assert verify(folder).status == "refuted"
    claim_versions(folder, {"highspy": "0.1"})
    assert verify(folder).status == "inconclusive"


def test_a_search_that_ended_elsewhere_on_another_solver_is_not_refuted(cut, tmp_path):
    other = facts_of(Pipeline.parse("default(effort=0); order=drawn").run(cut.market, 1))
    assert sorted(other.drawn) != sorted(cut.drawn)
    folder = saved(tmp_path / "run", cut, drawn=other.drawn, expected=other.expected, find_causes=other.find_causes)
    claim_versions(folder, {"highspy": "0.1"})
    assert verify(folder).status == "inconclusive"


@pytest.mark.parametrize("pipeline", ["serial", "serial(order_seed=3)", "lp"])
@pytest.mark.parametrize("flag", ["is_rounded", "own_order"])
def test_a_false_flag_is_refuted_on_any_version(tmp_path, pipeline, flag):
    facts = facts_of(Pipeline.parse(pipeline).run(Market.example("teams"), 1))
    folder = saved(tmp_path / "run", facts, **{flag: not getattr(facts, flag)})
    claim_versions(folder, {"highspy": "0.1"})
    assert verify(folder).findings == ("Recomputing does not give the pipeline in run.json",)


def test_a_finished_run_cannot_call_itself_cut_short(tmp_path):
    facts = facts_of(Pipeline("serial").run(shifts(reports=TICKS), 1))
    assert verify(saved(tmp_path / "run", facts, cut_short=("Time ran out.",))).status == "refuted"


def sized():
    """Items of different sizes under a rule, which only `meta` can round."""
    bins = pd.DataFrame({"bin": BINS["bin"], "capacity": 5.0})
    pairs = TICKS.assign(value=range(1, len(TICKS) + 1), size=[2.0, 3.0, 4.0] * 3 + [3.0, 2.0])
    items = pd.DataFrame({"item": ITEMS["item"], "clash": ["am", "am", "pm", "pm"]})
    return Market.from_frames(pairs, bins, items=items, rules=["limit(max=2, per='bin')"])


@pytest.mark.parametrize(
    ("mechanism", "market", "rounder"),
    [("eating", lambda: shifts(reports=TICKS, rules=["limit(max=3)"]), "nested"), ("lp", sized, "meta")],
)
def test_a_mechanism_named_alone_verifies_with_the_rounder_that_it_got(tmp_path, mechanism, market, rounder):
    market = market()
    first, commitment = Pipeline(mechanism).run(market, SEED), commit(mechanism, market, SOURCE)
    assert first.pipeline == f"{mechanism}/{rounder}"
    results = first, Pipeline(mechanism).run(market, SEED, keep=first), commitment.run(market, SEED)
    for k, result in enumerate(results):
        result.save(tmp_path / str(k))
        found = verify(tmp_path / str(k), pipeline=mechanism, seed=SEED, commitment=result.commitment or None)
        assert (found.status, found.findings, len(found.caveats)) == ("confirmed", (), int(not result.commitment))


def test_a_commitment_holds_the_run_to_its_rounder(tmp_path):
    market = Market.example("teams")
    commitment = commit("lp/meta; order=table", market, SOURCE)
    other = facts_of(Pipeline("lp").run(market, SEED))
    folder = saved(
        tmp_path / "run", other, resolved=commitment.pipeline, commitment=commitment.code, seed_source=SOURCE
    )
    found = verify(folder, commitment=commitment, seed=SEED)
    assert (found.status, "but resolves it as" in found.findings[0]) == ("refuted", True)


@pytest.fixture(scope="module")
def moved(tmp_path_factory):
    """A second round under a commitment, in which a shown column has changed."""
    folder, earlier = tmp_path_factory.mktemp("rounds"), None
    for name, table in {"bins": BINS, "reports": TICKS}.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    for room in ("B12", "C3"):
        ITEMS.drop(columns="area").assign(room=room).to_csv(folder / "items.csv", index=False)
        market = Market.read(folder, show="room")
        earlier = commit("default", market, SOURCE).run(market, SEED) if earlier is None else earlier
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("time.sleep", lambda _: None)
        result = commit("default", market, SOURCE, keep=earlier).run(market, SEED, keep=earlier)
    result.save(folder / "run")
    result.publish(folder / "run-pages")
    return folder, result


def test_shown_columns_and_moved_items_verify_with_their_pages(moved):
    folder, result = moved
    found = verify(folder / "run-pages", commitment=result.commitment, seed=SEED)
    assert (found.status, found.caveats, "the shown columns" in found.not_recomputed[-1]) == ("confirmed", (), True)
    assert len(facts_of(found.run).kept.earlier.moved) == len(ITEMS)


@pytest.mark.parametrize(("key", "number"), [("moved_at", 10**30), ("round", 2**30)])
def test_a_round_that_no_calendar_could_date_is_refuted(moved, tmp_path, key, number):
    folder = shutil.copytree(moved[0] / "run", tmp_path / "run")
    kept = json.loads((folder / "outcome.json").read_text())["kept"]
    forge(folder, "outcome.json", f'"{key}":{kept[key]}', f'"{key}":{number}')
    assert "outcome.json is damaged" in verify(folder, pages=moved[0] / "run-pages").findings[0]
