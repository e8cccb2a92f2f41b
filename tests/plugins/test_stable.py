import random
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import pytest

from gapbs_framework import GapbsError, Pipeline, audit, generators
from gapbs_plugins import Stable
from gapbs_plugins.stable import _Outcome
from tests.support import exact
from tests.support.cases import best_gain, matrix_case, random_case


def spread_case(seed):
    """Values over twelve orders of magnitude."""
    case, rng = random_case(seed, catalogue=seed % 2 == 0, bins=4, items=5), random.Random(seed)
    return replace(case, value={p: v * Fraction(10) ** rng.randint(-6, 6) for p, v in case.value.items()})


def chain_case(seed):
    """Bins like best what likes them least, so rejections run in long chains and cycles."""
    rng = random.Random(seed)
    bins, items = rng.randint(3, 5), rng.randint(4, 6)
    values = [[2 ** ((bin + item) % bins + rng.randint(0, 1)) for item in range(items)] for bin in range(bins)]
    sizes = [[value**2 + rng.randint(0, 2) for value in row] for row in values]
    case = matrix_case(values, sizes, [max(row) + rng.randint(0, 9) for row in sizes])
    return replace(case, catalogue=seed % 2 == 0)


FAMILIES = {
    "plain": lambda seed: random_case(seed, catalogue=seed % 2 == 0, bins=4, items=5),
    "spread": spread_case,
    "chains": chain_case,
}
each_family = pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)


@each_family
@pytest.mark.parametrize("g", [2, 4])
def test_the_bounds_on_k_hold_in_exact_arithmetic_and_the_plugin_agrees(family, g):
    for case in map(family, range(25)):
        outcome = _Outcome(case.market(), g, 0)
        values = Pipeline(Stable(g, offsets=1), "meta").run(case.market()).expected_values
        for bin in case.bins:
            held, reachable, certain = exact.stable_values(case, bin, g)
            converged = 1 + Fraction(1, 10**25)
            assert certain <= held * converged
            assert held <= reachable * converged <= held * Fraction(g, g - 1) * converged**2
            found = outcome.held_value(bin), outcome.reachable_value(bin), outcome.certain_value(bin), 2 * values[bin]
            target = max(certain, reachable * Fraction(g - 1, g))
            assert found == pytest.approx(tuple(map(float, (held, reachable, certain, target))), rel=1e-9, abs=0)


@each_family
@pytest.mark.parametrize("g", [2, 4])
def test_waiting_value_shrinks_by_g_with_each_sweep_and_bounds_what_is_to_come(family, g):
    for case in map(family, range(10)):
        value = {pair: exact.rounded_down(case.value[pair], g) for pair in case.usable}
        queues = [sorted((p for p in value if p[1] == j), key=lambda p: (-value[p], p)) for j in range(case.items)]
        backward = [to for queue in queues for source, to in pairwise(queue) if to < source]
        *early, limit = (exact.deferred_acceptance(case, value, case.usable, sweeps=s) for s in (0, 1, 2, 3, 4, 40))
        waiting = sum(value[queue[0]] for queue in queues if queue)
        for before, after in pairwise(early):
            earlier, waiting = waiting, sum(value[p] * (after[p] - before[p]) for p in backward)
            assert waiting <= earlier / g
            for bin in case.bins:
                to_come = sum(value[p] * (limit[p] - after[p]) for p in value if p[0] == bin)
                assert 0 <= to_come <= waiting * Fraction(g, g - 1)


def test_sweeps_that_never_end_are_followed_to_their_limit():
    case = matrix_case([[1, 1, 2], [2, 1, 0]], [[1, 2, 1], [4, 1, 1]], [2, 4])
    for sweeps in range(1, 6):
        offers = exact.deferred_acceptance(case, case.value, case.usable, sweeps=sweeps)
        assert offers[1, 1] == Fraction(4, 7) * (1 - Fraction(1, 8**sweeps))
    assert _Outcome(case.market(), 2, 0).held_value(1) == pytest.approx(4 / 7 + 2 * 6 / 7, rel=1e-13)


@each_family
def test_the_declared_ratio_holds_against_the_lp(family):
    for case in map(family, range(25)):
        result = Pipeline("stable", "meta").run(case.market())
        assert result.guarantee.ratio < 12
        assert result.expected_welfare * result.guarantee.ratio >= result.lp_bound()


@each_family
def test_hiding_never_pays(family):
    for case in map(family, range(6)):
        assert audit(Stable(offsets=2), case.market()).proven


def test_plain_deferred_acceptance_is_gamed_where_stable_is_not():
    case = matrix_case([[10, 9, 8], [9.5, 9.25, 1]], [[10, 1, 10], [10, 10, 10]], [11, 10], hidden=[(1, 2)])
    assert case.market().digest == generators.rejection_chain().digest

    def plain_value(told):
        held = exact.hold(told, told.value, 0, exact.deferred_acceptance(told, told.value, told.usable))
        return sum(case.value[pair] * share for pair, share in held.items())

    assert plain_value(case) == pytest.approx(10.8)
    assert plain_value(replace(case, reports=case.reports - {(0, 0)})) == 17
    assert best_gain(Pipeline("stable"), case, claims=False) <= 1e-9


def test_a_false_claim_pays():
    """The unwanted item raises the bin's target, and some of the gain falls on the item that it wants."""
    case = matrix_case([[7, 4]], [[1, 1]], [2], hidden=[(0, 1)])
    pipeline = Pipeline(Stable(g=2, offsets=1), "meta")
    assert pipeline.run(case.market()).guarantee.truthful == "hiding"
    assert best_gain(pipeline, case, claims=True) == pytest.approx((7 * 8 / 11 - 4) / 2)
    assert audit("stable", generators.classic("c", 3, 6, report_rate=0.5), claims=True).manipulations


@pytest.mark.parametrize(
    ("length", "bucketed"), [(1, 0.667), (6, 0.144), (10, 0.092), (18, 0.053), (34, 0.029), (200, 0.005)]
)
def test_the_ladder(length, bucketed):
    market = generators.ladder(length)
    assert Pipeline("stable", "meta").run(market).expected_welfare / length >= 0.24
    assert Pipeline("bucketed", "meta").run(market).expected_welfare / length == pytest.approx(bucketed, abs=5e-4)


def test_the_ratio_follows_the_formula():
    market = generators.ladder(2)
    assert Pipeline(Stable(2, 1), "meta").run(market).guarantee.ratio == 16
    assert Pipeline(Stable(4, 4), "meta").run(market).guarantee.ratio == pytest.approx(11.78, abs=0.01)


@pytest.mark.parametrize("options", [{"g": 1}, {"g": "4"}, {"offsets": 0}, {"offsets": 1.5}])
def test_bad_options_are_refused(options):
    with pytest.raises(GapbsError, match=f"option {next(iter(options))}"):
        Stable(**options)


def test_a_run_counts_its_steps_for_the_progress_line(monkeypatch):
    labels = []
    monkeypatch.setattr("gapbs_framework._core.progress._Line.open", lambda _, block: labels.append(block.label))
    Pipeline("stable").run(generators.ladder(3))
    assert any("stable" in label for label in labels)
