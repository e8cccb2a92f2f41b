import math
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import Market
from gapbs_framework.errors import UnfitMarketError
from gapbs_plugins import nested
from gapbs_plugins.nested import Nested
from tests.support.nested import Nested as Case


def mixture(case, seed):
    """A market, its pairs, and the exact chances under a random lottery of its assignments. None if it has none."""
    rng, assignments, market = random.Random(seed), case.assignments(), case.market()
    if not assignments or not market.meets("nested-limits"):
        return None
    largest = sorted(assignments, key=lambda pairs: (-len(pairs), rng.random()))[:12]  # so that limits are tight
    weights = {rng.choice(largest if seed % 2 else assignments): rng.randint(1, 7) for _ in range(5)}
    pairs = list(zip(market.pairs.bin.tolist(), market.pairs.item.tolist(), strict=True))
    total = sum(weights.values())
    return market, pairs, [Fraction(sum(w for held, w in weights.items() if pair in held), total) for pair in pairs]


def mixtures(seeds):
    for seed in seeds:
        case = Case.random(seed, lower=seed % 3 > 0, duty=seed % 5 == 0)
        if found := mixture(case, seed):
            yield case, *found


def noisy(shares, error, seed):
    x = np.array(shares, dtype=float)
    return np.minimum(1, x * (1 + error * np.random.default_rng(seed).uniform(-1, 1, len(x))))


def test_every_outcome_keeps_every_rule_and_the_marginals_are_exact(seeds=range(90)):
    fractional = 0
    for case, market, pairs, shares in mixtures(seeds):
        allowed, doubtful = set(case.assignments()), sum(0 < share < 1 for share in shares)
        fractional += doubtful > 3
        for error in (0, 1e-14, 2e-10):
            outcomes, found = list(Nested().round(market, noisy(shares, error, 0)).outcomes()), np.zeros(len(pairs))
            for chance, chosen in outcomes:
                assert frozenset([*case.fixed, *(pairs[k] for k in chosen)]) in allowed, case
                found[chosen] += chance
            assert sum(chance for chance, _ in outcomes) == pytest.approx(1, abs=1e-12)
            assert found == pytest.approx(np.array(shares, dtype=float), abs=1e-13 + 9 * error), case
            assert len(outcomes) <= doubtful + 1 or error
    assert fractional > len(seeds) / 3


def test_draws_with_and_without_cycles_keep_every_rule_and_follow_the_marginals(monkeypatch, seeds=range(24), draws=8):
    monkeypatch.setattr(nested, "_LISTED_ARCS", 0)
    rng, deviations = np.random.default_rng(0), []
    for case, market, pairs, shares in mixtures(seeds):
        allowed, x = set(case.assignments()), noisy(shares, 2e-10, 1)
        lottery, counts = Nested().round(market, x), np.zeros(len(x))
        for _ in range(draws):
            chosen = lottery.draw(rng)
            assert frozenset([*case.fixed, *(pairs[k] for k in chosen)]) in allowed, case
            counts[chosen] += 1
        deviations += ((counts - draws * x) / np.sqrt(draws * x * (1 - x) + 1e-3))[(x > 0) & (x < 0.99)].tolist()
    assert 0.6 < np.mean(np.square(deviations)) < 1.5


def test_each_set_of_best_pairs_that_crosses_no_limit_is_rounded_up_or_down(seeds=range(40)):
    tried = 0
    for case, market, pairs, shares in mixtures(seeds):
        outcomes = [set(chosen) for _, chosen in Nested().round(market, np.array(shares, dtype=float)).outcomes()]
        for bin in range(len(case.capacity)):
            own = sorted((k for k, pair in enumerate(pairs) if pair[0] == bin), key=lambda k: -market.pairs.value[k])
            limits = [{k for k in own if pairs[k][1] in box.items} for box in case.boxes if box.bins == (bin,)]
            for best in (set(own[:count]) for count in range(1, len(own) + 1)):
                if all(best <= limit or limit <= best or not best & limit for limit in limits):
                    expected, tried = sum(shares[k] for k in best), tried + 1
                    assert {len(best & chosen) for chosen in outcomes} <= {math.floor(expected), math.ceil(expected)}
    assert tried > 100


def ring(bins, choices, **options):
    """Each bin ranks the next few items, so that all are alike."""
    bin, rank = np.divmod(np.arange(bins * choices), choices)
    wishes = pd.DataFrame({"bin": bin, "item": (bin + rank) % bins, "rank": rank + 1})
    return Market.from_frames(wishes=wishes, bins={"bin": range(bins)}, items={"item": range(bins)}, **options)


@pytest.mark.parametrize("error", [0, 1e-13, 9e-10])
def test_a_large_draw_is_close_to_the_chances_though_every_limit_is_tight_and_inexact(error):
    market = ring(1500, 6, seats=2, max_items=2, rules=["limit(per='bin', min=2)", "limit(per='item', min=2)"])
    pairs = market.pairs
    chosen = Nested().round(market, noisy(np.full(len(pairs), 1 / 3), error, 0)).draw(np.random.default_rng(0))
    assert set(Counter(pairs.bin[chosen]).values()) == set(Counter(pairs.item[chosen]).values()) == {2}
    assert sorted(pairs.bin[chosen][pairs.value[chosen] > 3]) == list(range(1500))  # one of its best three
    assert np.bincount(pairs.value[chosen].astype(int))[1:] == pytest.approx(500, abs=90)


def test_copies_count_together_under_a_limit():
    market = Market.from_frames(
        bins={"bin": list("ABC"), "max_items": 2},
        items={"item": list("xy"), "quantity": [4, 2]},
        reports={"bin": list("AABBCC"), "item": list("xyxyxy")},
        rules=["limit(per=('bin', 'item'), max=1)", "limit(per='item', min=2)"],
    )
    x, found = np.where(market.items[market.pairs.item] == "x", 0.2, 1 / 3), np.zeros(len(market.pairs))
    for chance, chosen in Nested().round(market, x).outcomes():
        pairs = market.pairs[chosen]
        labels = market.items[pairs.item].tolist()
        assert len(set(pairs.item)) == len(set(zip(pairs.bin, labels, strict=True))) == len(chosen)
        assert (labels.count("x"), labels.count("y")) in [(2, 2), (3, 2)]
        found[chosen] += chance
    assert found == pytest.approx(x, abs=1e-12)


@pytest.mark.parametrize(("rule", "share", "bound"), [("max=1.5", 0.5, "at most 1"), ("min=0.5", 0.2, "at least 1")])
def test_a_point_between_a_bound_and_its_whole_number_is_refused(rule, share, bound):
    market = ring(3, 3, seats=3, max_items=3, rules=[f"limit(per='bin', {rule})"])
    with pytest.raises(UnfitMarketError, match=f"no lottery.*{rule[4:]} per bin' for '0'.*{bound} "):
        Nested().round(market, np.full(9, share))
    assert {len(chosen) for _, chosen in Nested().round(market, np.full(9, 1 / 3)).outcomes()} == {3}


def test_a_tiny_share_is_not_swallowed():
    x, found = np.array([0.5, 1e-13, 1e-9, 0]), np.zeros(4)
    for chance, chosen in Nested().round(ring(2, 2, max_items=1), x).outcomes():
        found[chosen] += chance
    assert found == pytest.approx(x, rel=1e-4, abs=0)
