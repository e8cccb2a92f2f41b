import random
from dataclasses import replace
from fractions import Fraction

import pandas as pd
import pytest

from gapbs_framework import GapbsError, Market, Pipeline, Run, generators, verify
from gapbs_framework.errors import SolverError
from gapbs_framework.lp import lp_bound
from gapbs_plugins import Limit
from gapbs_plugins.leximin import Leximin
from tests.support.cases import matrix_case, random_case
from tests.support.leximin import chain, far_apart, leximin, polytope, tangle, values_of
from tests.support.solvers import OTHER_SOLVERS


def exactly(values):
    return pytest.approx([float(value) for value in values], rel=1e-8, abs=0)


def varied(seed):
    """A case with weights, seats and an upper limit on each bin's count: the market, and what the reference takes."""
    rng, case = random.Random(seed), random_case(seed)
    weights, most = ([rng.randint(1, top) for _ in case.bins] for top in (5, 3))
    seats, frames = [rng.randint(1, 2) for _ in range(case.items)], case.frames()
    frames["bins"] = frames["bins"].assign(weight=weights, most=most)
    frames["items"] = pd.DataFrame({"item": range(case.items), "seats": seats})
    market = Market.from_frames(**frames, public_columns="weight", rules=[Limit(per="bin", max="most")])
    limits = [({p: 1 for p in case.value if p[0] == bin}, most[bin]) for bin in case.bins]
    return case, market, weights, {"seats": seats, "limits": limits}


def test_the_reference_agrees_with_a_market_solved_by_hand():
    case = matrix_case([[1, 0, 0], [2, 4, 0], [0, 4, 6]], [[1, 1, 1]] * 3, [1, 2, 1])
    assert leximin(case)[0] == [1, 4, 6]
    assert leximin(matrix_case([[100], [1]], [[1], [1]], [1, 1]))[0] == [Fraction(100, 101)] * 2


@pytest.mark.parametrize("even", ["values", "shares"])
def test_it_equals_exact_fractions_also_with_numbers_far_apart(even):
    for case in [*map(random_case, range(6)), *map(far_apart, range(12))]:
        expected, _ = leximin(case, case.capacity if even == "shares" else None)
        assert values_of(Leximin(even), case.market()) == exactly(expected)


def test_it_equals_exact_fractions_with_weights_seats_and_limits():
    for case, market, weights, rules in map(varied, range(12)):
        assert values_of(Leximin(weights="weight"), market) == exactly(leximin(case, weights, **rules)[0])


@pytest.mark.parametrize(("value_factor", "size_factor"), [(1e-12, 1e15), (1e18, 1e-9)])
def test_units_do_not_matter(value_factor, size_factor):
    for case in map(random_case, range(4)):
        market = case.market(value_factor=value_factor, size_factor=size_factor)
        expected = [value * value_factor for value in leximin(case, case.capacity)[0]]
        assert values_of(Leximin("shares"), market) == exactly(expected)


def test_each_step_of_the_manuals_proof_holds_in_exact_fractions():
    """No lie pays, so the proof's later steps are checked on other points that give the liar more."""
    checked = 0
    for case, _, weights, rules in map(varied, range(16)):

        def standings(point, case=case, weights=weights):
            return [
                sum(case.value[p] * share for p, share in point.items() if p[0] == b) / Fraction(weights[b])
                for b in case.bins
            ]

        def feasible(point, told, rules=rules):
            within = all(
                sum(a * point.get(p, 0) for p, a in row.items()) <= most for row, most in polytope(told, **rules)
            )
            return within and all(p in told.usable for p in point if point[p])

        x = leximin(case, weights, **rules)[1]
        alone = [
            leximin(replace(case, reports={p for p in case.reports if p[0] == b}), **rules)[0][b] for b in case.bins
        ]
        liar = max(case.bins, key=lambda bin: alone[bin] / weights[bin] - standings(x)[bin])  # the most tempted
        without_liar = {p: share for p, share in x.items() if p[0] != liar}
        for lie in list(case.lies(liar, claims=True))[-3:]:
            y = leximin(lie, weights, **rules)[1]
            assert standings({p: y[p] for p in y if p in case.reports})[liar] <= standings(x)[liar]
            # A point that favours the liar stands in for the y of a lie that pays.
            y = leximin(lie, [weight * (9 if bin == liar else 1) for bin, weight in enumerate(weights)], **rules)[1]
            z = {p: share for p, share in y.items() if p in case.reports}
            assert feasible(z, case)
            assert feasible(without_liar, lie)
            at_x, at_y, at_z, at_end = map(standings, (x, y, z, without_liar))
            if at_z[liar] <= at_x[liar]:
                continue
            differing = [bin for bin in case.bins if at_x[bin] != at_z[bin]]
            lowest = min(min(at_x[bin], at_z[bin]) for bin in differing)
            j = next(bin for bin in differing if at_z[bin] == lowest)
            assert j != liar
            assert at_end[j] > at_y[j] == lowest
            assert all(at_y[bin] > lowest for bin in case.bins if at_end[bin] < at_y[bin])
            assert sorted(a + (b - a) / 10**9 for a, b in zip(at_y, at_end, strict=True)) > sorted(at_y)
            checked += 1
    assert checked >= 5  # or the steps above were hardly tried


@pytest.mark.parametrize(("even", "expected"), [("values", [1, 3]), ("shares", [2 / 3, 10 / 3])])
def test_fixed_pairs_count(even, expected):
    reports = pd.DataFrame([(bin, item) for bin in "AB" for item in "cdef"], columns=["bin", "item"])
    market = Market.from_frames(
        bins=pd.DataFrame({"bin": ["A", "B"], "max_items": [4, 5]}),
        reports=reports,
        items=list("abcdef"),
        fixed=pd.DataFrame({"bin": "A", "item": ["a", "b"]}),
    )
    assert values_of(Leximin(even), market) == exactly(expected)


def test_the_catalogues_weights_do_not_follow_the_reports():
    # With all reported, the optimum gives item 0 to bin 0 and item 1 to bin 1, so the weights are 100 and 2.
    case = matrix_case([[100, 1], [1, 2]], [[1, 1]] * 2, [1, 1])
    for told in (case, *case.lies(0, claims=True), *case.lies(1, claims=True)):
        assert values_of(Leximin("catalogue"), told.market()) == exactly(leximin(told, [100, 2])[0])


def test_merged_copies_give_the_values_of_single_items():
    case = random_case(3, bins=3, items=2)
    twice = {
        name: {(b, j + k): number for (b, j), number in getattr(case, name).items() for k in (0, 2)}
        for name in ("value", "size")
    }
    single = replace(case, **twice, items=4, reports=frozenset((b, j + k) for b, j in case.reports for k in (0, 2)))
    market = Market.from_frames(**case.frames(), items=pd.DataFrame({"item": [0, 1], "quantity": 2}))
    assert values_of(Leximin(), market) == exactly(leximin(single)[0])


def test_where_an_item_is_worth_its_one_size_it_keeps_the_optimum_of_the_lp():
    market = generators.rota(12, 40, seats=2, values=False)
    assert sum(values_of(Leximin("shares"), market)) == pytest.approx(lp_bound(market))


@pytest.mark.parametrize("solver", OTHER_SOLVERS)
def test_no_solver_chooses_between_equally_even_points(solver):
    market = generators.sign_ups(6, 8, seats=2, max_items=4, ticks=4)
    assert Leximin(solver=solver).allocate(market) == pytest.approx(Leximin().allocate(market), abs=1e-9)


@pytest.mark.parametrize(("bins", "factor"), [(5, 100), (9, 100), (12, 10), (15, 10), (7, 1000)])
def test_along_a_chain_it_is_right_or_stops_clearly(bins, factor):
    # All bins end level. At the price factor^(j + 1) for item j, bin j pays factor^j for each unit of its value.
    level = Fraction(factor**bins - factor, factor**bins - 1)
    assert_right_or_stopped(chain(bins, factor), [level] * bins)


def test_on_other_chains_and_trees_it_is_right_or_stops_clearly():
    cases = map(tangle, (1, 2, 6, 10, 14, 147, 168))  # small ones, since the reference is slow
    outcomes = {assert_right_or_stopped(case, leximin(case)[0]) for case in cases}
    assert "right" in outcomes


def assert_right_or_stopped(case, expected):
    pairs = pd.DataFrame(
        [(*p, float(case.value[p]), case.size[p]) for p in case.value], columns=["bin", "item", "value", "size"]
    )
    market = Market.from_frames(pairs, {"bin": case.bins, "capacity": case.capacity})
    try:
        assert values_of(Leximin(), market) == exactly(expected)
    except SolverError as error:
        assert "leximin cannot be computed exactly" in str(error)
        return "stopped"
    return "right"


def weighted(weights, **options):
    frames = generators.classic("c", 3, 12).to_frames()
    frames["bins"]["weight"] = weights
    return Market.from_frames(**frames, **{"public_columns": "weight"} | options)


def test_a_saved_run_holds_its_weights_and_verifies(tmp_path):
    market = weighted([1, 2.5, 4])
    Pipeline.parse("leximin(weights='weight')/headroom; order=drawn").run(market, 1).save(tmp_path / "run")
    assert Run.load(tmp_path / "run").market.digest == market.digest != weighted([1, 2.5, 5]).digest
    assert verify(tmp_path / "run").status == "confirmed"


@pytest.mark.parametrize(
    ("options", "market", "expected"),
    [
        ({"even": "counts"}, None, "'values', 'shares' or 'catalogue'"),
        ({"weights": [1, 2]}, None, "name of a column"),
        ({"weights": "weight", "even": "shares"}, None, "either"),
        ({"weights": "weight"}, lambda: weighted([1, 0, None]), "above 0.*'1', '2'"),
        ({"weights": "weight"}, lambda: weighted([1, "much", 2]), "much"),
        ({"weights": "rank"}, lambda: weighted(1), "public_columns"),
        ({"even": "catalogue"}, lambda: generators.classic("c", 2, 9, catalogue=False), "needs a catalogue"),
        ({}, lambda: weighted(1, rules=[Limit(per="bin", min=1)]), "upper limits"),
    ],
)
def test_what_it_cannot_use_is_refused(options, market, expected):
    with pytest.raises(GapbsError, match=expected):
        Pipeline(Leximin(**options)).run(market())
