"""Rules, wishes, fixed pairs and later rounds, in the runs that this release keeps as fixtures."""

import json
import shutil
from dataclasses import replace

import pytest

from gapbs_framework import Commitment, GapbsError, Market, Pipeline, Run, commit, verify
from gapbs_framework._core.run import facts_of
from tests.support.forgery import claim_versions, edit_record, forge
from tests.support.release_runs import BINS, RANKS, SEED, SOURCE, TICKS, OpenOnlyIfFull, runs, shifts


@pytest.fixture(scope="module")
def results():
    return dict(runs())


@pytest.fixture(scope="module")
def release(results, tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    for name, result in results.items():
        result.save(folder / name)
    return folder


@pytest.fixture
def copy(release, tmp_path):
    return lambda name: shutil.copytree(release / name, tmp_path / name)


def test_each_loads_as_it_was_and_is_what_this_release_would_write(results, release):
    for name, result in results.items():
        found = verify(release / name, seed=result.seed, commitment=result.commitment or None)
        caveats = () if result.commitment else ("the choice of tables and method",)
        assert (name, found.status, found.caveats) == (name, "confirmed", caveats)
        assert (found.run.guarantee, found.run.to_dict()) == (result.guarantee, result.to_dict()), name
    assert results["minimum"].guarantee.lost_by == ("someone on each",)
    assert results["duty"].guarantee.wishes


def test_a_rule_needs_no_plugin_once_it_is_saved(release, monkeypatch):
    monkeypatch.delattr(OpenOnlyIfFull, "constrain")
    found = verify(release / "pyomo-rule")
    assert (found.status, len(found.run.market.rules)) == ("confirmed", 1)


def test_a_commitment_fixes_rules_wishes_times_and_fixed_pairs():
    markets = [shifts(reports=TICKS, rules=rules) for rules in ([], ["limit(max=3)"], ["limit(max=4)"], ["no-overlap"])]
    markets += [shifts(reports=TICKS, fixed=TICKS[:1]), shifts(wishes=RANKS), shifts(wishes=RANKS.assign(rank=1))]
    markets += [shifts(wishes=RANKS, unlisted="allowed")]
    commitments = [commit("priority", market, SOURCE) for market in markets]
    assert len({commitment.code for commitment in commitments}) == len(markets)
    with pytest.raises(GapbsError, match="not the market"):
        commitments[1].run(markets[2], SEED)


@pytest.mark.parametrize(
    "claim", [{"truthful": "any-report"}, {"lost_by": []}, {"lost_by": ["fill"]}, {"lost_by": "fill"}, {"wishes": 1}]
)
def test_a_false_guarantee_is_refuted(copy, claim):
    edit_record(folder := copy("minimum"), lambda record: record["guarantee"].update(claim))
    assert "guarantee" in verify(folder).findings[0]


def test_a_promise_on_wishes_cannot_be_added(tmp_path):
    facts = facts_of(Pipeline("optimal").run(shifts(wishes=RANKS), 1))
    Run(replace(facts, guarantee=replace(facts.guarantee, wishes=True))).save(tmp_path / "run")
    assert verify(tmp_path / "run").findings == ("Recomputing does not give the guarantee in run.json",)


def test_a_result_cannot_call_itself_the_optimum(tmp_path):
    (result := Pipeline("stable").run(Market.example("teams"), 1)).save(tmp_path / "run")
    edit_record(tmp_path / "run", bound={"kind": "optimum", "value": result.expected_welfare})
    assert "the bound in run.json" in verify(tmp_path / "run").findings[0]


def test_no_lp_is_solved_to_bound_an_optimal_result(tmp_path, monkeypatch):
    result = Pipeline("egalitarian").run(shifts(reports=TICKS), 1)
    optimum = Pipeline("optimal").run(result.market).welfare
    monkeypatch.setattr("gapbs_framework.lp._model.lp_bound", None)
    result.save(tmp_path / "run")
    result.publish(tmp_path / "run-pages")
    assert verify(tmp_path / "run-pages")
    assert json.loads((tmp_path / "run" / "run.json").read_text())["bound"] == {"kind": "optimum", "value": optimum}


@pytest.mark.parametrize(
    ("name", "feature"),
    [
        ("pyomo-rule", "rules"),
        ("duty", "wishes"),
        ("fixed", "fixed pairs"),
        ("committed-rules", "times"),
        ("keep-named", "an earlier run"),
        ("form-with-contacts", "contacts"),
    ],
)
def test_format_2_cannot_hold_what_came_later(copy, name, feature):
    edit_record(folder := copy(name), format=2)
    claim_versions(folder, {"gapbs-framework": "0.2.0"})
    found = verify(folder)
    assert (found.status, "format 2 never held" in found.findings[0], feature in found.findings[0]) == ("refuted", 1, 1)


def test_contacts_are_in_the_market_file_alone_and_in_no_digest(results, copy):
    folder = copy("form-with-contacts")
    assert [file.name for file in folder.iterdir() if b"zed@example.org" in file.read_bytes()] == ["market.json"]
    forge(folder, "market.json", '"zed@example.org"', '"other@example.org"')
    found = verify(folder, digest=results["form-with-contacts"].market.digest)
    assert (found.status, "the contacts" in found.not_recomputed[-1]) == ("confirmed", True)


def test_a_false_cause_for_a_lost_pair_is_refuted(results, tmp_path):
    facts = facts_of(results["keep-named"])
    causes = tuple(cause and "no-seat" for cause in facts.kept.causes)
    Run(replace(facts, kept=replace(facts.kept, causes=causes))).save(tmp_path / "run")
    assert verify(tmp_path / "run").findings == ("Recomputing does not give the kept pairs in outcome.json",)


def test_an_earlier_run_cannot_be_slipped_under_a_commitment(tmp_path):
    market = shifts(reports=TICKS)
    commitment, favour = commit("default", market, SOURCE), Pipeline().run(market, 1)
    with pytest.raises(GapbsError, match="no earlier run"):
        commitment.run(market, SEED, keep=favour)
    facts = facts_of(Pipeline.parse(commitment.pipeline).run(market, SEED, keep=favour))
    Run(replace(facts, commitment=commitment.code, seed_source=SOURCE)).save(tmp_path / "run")
    assert "do not give the commitment" in verify(tmp_path / "run", commitment=commitment).findings[0]


def test_a_second_round_under_a_commitment(gapbs, tmp_path):
    market, first, promise = tmp_path / "market", tmp_path / "first", tmp_path / "promise.txt"
    Pipeline().run(shifts(reports=TICKS), 1).save(first)
    market.mkdir()
    for name, table in shifts(BINS[1:], reports=TICKS).to_frames().items():
        table.to_csv(market / f"{name}.csv", index=False)
    assert gapbs("commit", market, "--keep", first, "--seed-source", SOURCE, "--out", promise)[0] == 0
    draw = "allocate", market, "--commitment", promise, "--seed", SEED, "--out", tmp_path / "second"
    assert "Give the same run (--keep)" in gapbs(*draw)[2]
    assert gapbs(*draw, "--keep", first)[0] == gapbs("publish", tmp_path / "second", "--changed-only")[0] == 0
    found = verify(tmp_path / "second-pages", commitment=promise, seed=SEED, digest=Commitment.load(promise).digest)
    assert (found.status, found.caveats, "the kept pairs in outcome.json" in found.recomputed) == ("confirmed", (), 1)


def test_a_time_limit_that_only_stops_the_run_excuses_nothing(tmp_path):
    market = shifts(wishes=RANKS)
    commitment = commit("priority(time_limit=50); order=table", market, SOURCE)
    facts = facts_of(Pipeline("priority").run(market, SEED))
    other = facts_of(Pipeline("priority", order="drawn").run(market, 3))
    assert sorted(other.drawn) != sorted(facts.drawn)
    Run(replace(other, order=None, **{key: getattr(facts, key) for key in ("request", "resolved", "pipeline")})).save(
        tmp_path / "run"
    )
    claim_versions(tmp_path / "run", {"highspy": "0.1"})
    found = verify(tmp_path / "run")
    assert ("time_limit=50" in commitment.pipeline, found.status) == (True, "refuted")
    assert not any("may be" in finding for finding in found.findings)


def test_a_calendar_may_be_folded_elsewhere_but_not_changed(results, copy):
    pages = copy("committed-rules").with_name("committed-rules-pages")
    results["committed-rules"].publish(pages)
    calendar = next(file for file in pages.rglob("*.ics") if b"SUMMARY:" in file.read_bytes())
    calendar.write_bytes(calendar.read_bytes().replace(b"SUMMARY:", b"SUMMARY:\r\n "))
    assert verify(pages).status == "confirmed"
    calendar.write_bytes(calendar.read_bytes().replace(b"SUMMARY:", b"SUMMARY:Not "))
    assert verify(pages).status == "refuted"
