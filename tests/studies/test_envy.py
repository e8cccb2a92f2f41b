import tracemalloc

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline, Run, compare, generators
from gapbs_framework._studies import envy


def by_hand(result):
    """Each bin goes through the chances of each other, densest first, until it is full."""
    market, chances = result.market, result.marginals
    own = {
        (market.bins[bin], market.items[item]): (value, size)
        for bin, item, value, size in zip(
            *(getattr(market.pairs, n) for n in ("bin", "item", "value", "size")), strict=True
        )
    }
    bundles = {bin: dict(chances.loc[chances["bin"] == bin, ["item", "expected"]].to_numpy()) for bin in market.bins}

    def worth(bin, room, bundle):
        total, offers = 0, [(*own[bin, item], copies) for item, copies in bundle.items() if (bin, item) in own]
        for value, size, copies in sorted(offers, key=lambda offer: -offer[0] / offer[1]):
            taken = min(copies, room / size)
            total, room = total + taken * value, room - taken * size
        return total

    return [
        max(worth(bin, room, bundle) for bundle in bundles.values()) - result.expected_values[bin]
        for bin, room in zip(market.bins, market.capacity, strict=True)
    ]


CHORES = Market.from_frames(
    wishes=pd.DataFrame({"bin": list("AABBC"), "item": list("xyxyx"), "score": [-1, -2, -4, -5, -9]}),
    items=list("xy"),
    max_items=1,
    unlisted="allowed",
    limits=pd.DataFrame({"per": ["item"], "min": [1]}),
)


@pytest.mark.parametrize(
    ("pipeline", "market"),
    [
        ("serial", generators.uneven(6, 14)),
        ("stable", generators.uneven(7, 12, seed=1, catalogue=False)),
        ("serial; order=drawn", Market.example("advertisers")),
        ("priority", generators.ranked_choices(25, 6, max_items=2)),
        ("lp", Market.from_rankings({"A": [{"a", "b"}], "B": list("abc"), "C": ["a"]}, max_items=2)),
        ("optimal", CHORES),
    ],
)
def test_envy_agrees_with_a_plain_calculation(pipeline, market, monkeypatch):
    monkeypatch.setattr(envy, "_AT_ONCE", 7)
    result = Pipeline.parse(pipeline).run(market, seed=1)
    assert result.envy.tolist() == pytest.approx(by_hand(result), abs=1e-7)
    assert result.envy.max() > 0


def test_nobody_envies_under_eating_and_the_column_has_the_largest_envy():
    market = generators.ranked_choices(40, 10, seed=2)
    expected = [0, max(by_hand(Pipeline("priority").run(market)))]
    assert compare(["eating", "priority"], market)["envy"].tolist() == expected != [0, 0]


def test_a_loaded_run_has_the_same_envy(tmp_path):
    result = Pipeline().run(Market.example("workshops"), seed=1)
    result.save(tmp_path / "run")
    assert Run.load(tmp_path / "run").envy.equals(result.envy)


def test_a_large_market_needs_no_table_of_bins_times_bins():
    bins = 20_000
    wishes = pd.DataFrame({"bin": np.repeat(range(bins), 2), "item": list("ab") * bins, "rank": [1, 2] * bins})
    result = Pipeline("deferred-acceptance").run(Market.from_frames(wishes=wishes, seats=bins // 4, max_items=1))
    tracemalloc.start()
    counts, peak = result.envy.value_counts().to_dict(), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (counts, peak < bins * bins / 10) == ({0: bins // 4, 1: bins // 4, 2: bins // 2}, True)


def test_compare_leaves_out_envy_that_would_take_long_and_says_so(monkeypatch):
    monkeypatch.setattr("gapbs_framework._studies.compare._MEETINGS", -1000)
    row = compare("priority", generators.ranked_choices(12, 4)).iloc[0]
    assert (row["status"], np.isnan(row["envy"]), "result.envy" in row["reason"]) == ("ok", True, True)
