import pytest

from gapbs_framework import GapbsError, Market, Pipeline, audit, generators
from gapbs_framework.errors import SolverError
from gapbs_plugins import Serial
from tests.support.cases import best_gain, random_case


@pytest.mark.parametrize(("pipeline", "gain"), [("optimal", 2), ("lp/meta", 1)])
def test_the_papers_lies_are_found(pipeline, gain):
    found = audit(pipeline, generators.two_bins(3))
    (lie,) = found.manipulations
    assert (lie.report, lie.hidden, lie.value - lie.honest_value, found.proven) == (("B",), ("A",), gain, False)
    assert str(lie).startswith(f"Bin {lie.bin} hides item 'A', and gains {gain}")
    assert lie.replay() == lie.value


def test_the_false_claim_against_the_three_way_lottery_is_found_on_request():
    market, pipeline = generators.three_way(), Pipeline("bucketed", "meta")
    assert audit(pipeline, market).proven
    (lie,) = audit(pipeline, market, claims=True).manipulations
    assert (lie.bin, lie.claimed, lie.honest_value, lie.value) == (0, (0,), pytest.approx(7 / 3), pytest.approx(14 / 3))


@pytest.mark.parametrize("catalogue", [True, False])
def test_the_best_lie_is_that_of_brute_force(catalogue):
    pipeline, gains = Pipeline("lp"), []
    for case in (random_case(seed, catalogue=catalogue) for seed in range(8)):
        lies = audit(pipeline, case.market(), claims=catalogue).manipulations
        gains.append(max((lie.value - lie.honest_value for lie in lies), default=0))
        assert gains[-1] == pytest.approx(max(0, best_gain(pipeline, case, catalogue)))
    assert max(gains) > 0


@pytest.mark.parametrize("name", ["advertisers", "food-banks", "gamed"])
@pytest.mark.parametrize("pipeline", ["default", "serial", "bucketed/meta", "stable(offsets=1)"])
def test_nothing_is_found_against_truthful_pipelines(name, pipeline):
    assert audit(pipeline, Market.example(name)).proven


def test_a_sampled_search_is_seeded_and_is_never_called_a_proof():
    market = generators.classic("c", 3, 20)
    found = audit("serial", market, samples=15)
    assert (found.proven, found.manipulations, "may still exist" in str(found)) == (False, [], True)
    assert found.verdicts[["search", "tried"]].to_numpy().tolist() == [["sampled", 15]] * 3
    first, again = (audit("lp", market, bins=[1], seed=4).manipulations for _ in range(2))
    assert first == again
    assert first[0].replay() > first[0].honest_value


def test_the_budget_decides_for_each_bin():
    verdicts = audit("serial", Market.example("teams"), budget=32, samples=5).verdicts
    assert verdicts[["search", "tried"]].to_numpy().tolist() == [["sampled", 5], ["exhaustive", 31], ["sampled", 5]]


def test_a_lie_in_a_bids_only_market_deletes_rows():
    seen = set()

    class Watcher(Serial):
        def allocate(self, market):
            seen.add(len(market.to_frames()["pairs"]))
            return super().allocate(market)

    audit(Watcher(), generators.ladder(3))
    assert seen == {2, 3}


def failing(error):
    class Fails(Serial):
        def allocate(self, market):
            if len(market.report("Birch")) == 1:
                raise error
            return super().allocate(market)

    return Fails()


def test_reports_that_cannot_run_and_ctrl_c_are_no_proof():
    market = Market.example("gamed")
    for error, search in ((SolverError("too hard"), "incomplete"), (KeyboardInterrupt(), "interrupted")):
        found = audit(failing(error), market)
        assert (found.verdicts["search"].tolist(), found.proven) == (["exhaustive", search], False)
    with pytest.raises(GapbsError, match="while bin 'Birch' tried other reports: the mechanism 'Fails' failed"):
        audit(failing(IndexError()), market)


@pytest.mark.parametrize(
    "options", [{"claims": True}, {"budget": 0}, {"samples": 0}, {"seed": -1}, {"jobs": 0}, {"bins": ["z"]}]
)
def test_bad_arguments_are_refused(options):
    with pytest.raises(GapbsError):
        audit("serial", generators.ladder(2), **options)
