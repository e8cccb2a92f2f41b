import json
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline, Run
from gapbs_framework.plugin import Solution
from gapbs_plugins import Serial


def test_what_is_short_and_why(served):
    short = served.shortfall.set_index("item")
    assert short["short"].to_dict() == {"early gate": 1, "late bar": 1, "night watch": 1, "sweeping": 1}
    assert short["cause"].tolist() == ["bins-full", *["too-few-reports"] * 3]
    assert short["text"].tolist() == [
        "3 volunteers asked for it: 1 got it, 1 could not take it at all and 1 would have gone over their limit.",
        "Only 2 volunteers asked for its 3 seats. Both got it.",
        "1 volunteer asked for it. That volunteer could not take it at all.",
        "Nobody asked for it.",
    ]
    assert served.to_dict()["shortfall"] == served.shortfall.to_dict("records")
    assert "4 shifts are short of volunteers, with 4 seats empty" in repr(served)


def test_a_seat_that_a_bin_had_room_for_is_not_blamed_on_the_bins():
    market = Market.from_matrices(np.ones((1, 2)), np.ones((1, 2)), [2])
    results = (Pipeline("equal-density", "meta").run(market, seed) for seed in range(50))
    short = next(result for result in results if len(result.assignment) < 2).shortfall
    assert set(short["cause"]) == {"lost-in-draw"}
    assert short["text"][0] == "1 bin asked for it. That bin had a chance but lost in the draw."


class Halves(Serial):
    """By the toss of a coin, what `serial` gives or nothing. That leaves seats empty though bins have room."""

    def allocate(self, market):
        (served,) = super().allocate(market).branches
        return Solution([replace(served, chance=0.5), replace(served, chance=0.5, x=0 * served.x)])


@pytest.mark.parametrize("supply", ["seats", "quantity"])
def test_shortfall_and_evenness_agree_with_a_count_by_hand(supply):
    seen = set()
    for seed in range(30):
        rng = np.random.default_rng(seed)
        size, count = rng.integers(1, 4, 6), rng.integers(0, 4, 6)
        clash = rng.choice(["a", "b", ""], 6) if seed % 2 and supply == "seats" else [""] * 6
        capacity, ticks = rng.integers(1, 9, 4), [pair for pair in product(range(4), range(6)) if rng.random() < 0.6]
        market = Market.from_frames(
            None,
            pd.DataFrame({"bin": range(4), "capacity": capacity}),
            pd.DataFrame(ticks, columns=["bin", "item"]),
            items=pd.DataFrame({"item": range(6), "size": size, supply: count, "clash": clash}),
        )
        result = Pipeline("serial" if seed % 2 else Halves()).run(market, seed)
        given = list(result.assignment[["bin", "item"]].itertuples(index=False, name=None))
        held = [[j for b, j in given if b == bin] for bin in range(4)]
        expected = {}
        for item in range(6):
            if short := count[item] - sum(own.count(item) for own in held):
                able = [b for b, j in ticks if j == item and size[j] <= capacity[b]]
                waiting = [b for b in able if supply == "quantity" or item not in held[b]]
                full = [b for b in waiting if size[[*held[b], item]].sum() > capacity[b]]
                clashing = [b for b in waiting if b not in full and clash[item] and clash[item] in clash[held[b]]]
                expected[item] = [short, len(able), len(full), len(clashing), len(waiting) - len(full + clashing)]
        found = result.shortfall.set_index("item")
        assert found[["short", "reports", "full", "clash", "free"]].T.to_dict("list") == expected
        assert not found["free"][found["cause"].isin(["bins-full", "clashes"])].any()
        seen |= set(found["cause"])
        items = [len(own) for own in held]
        gini = sum(abs(a - b) for a in items for b in items) / (2 * 4 * sum(items) or 1)
        assert result.evenness.iloc[0].tolist()[1:] == pytest.approx(
            [items.count(0), min(items), np.median(items), max(items), gini]
        )
    assert {
        "too-few-reports",
        "bins-full",
        "lost-in-draw",
        "left-by-mechanism",
        *(["clashes"] if supply == "seats" else []),
    } <= seen


def flowing(text):
    return " ".join(text.split())


def test_where_nothing_was_drawn_the_order_is_said_to_have_decided(served):
    text = flowing(repr(served))
    assert "Nothing was random. The order in the tables decided" in text
    assert "Order Zoë, Ana, Ben and Kit" in text
    assert "drawn" not in text
    assert "1 volunteer got nothing, 1 got 1 shift and 2 got 2." in text
    assert (served.order, served.has_lottery, list(served.bin_order)) == ("table", False, ["Zoë", "Ana", "Ben", "Kit"])


def test_a_mechanism_that_shuffles_is_not_said_to_follow_the_table(rota):
    text = repr(Pipeline.parse("serial(order_seed=5)").run(rota))
    assert ("order_seed decided" in flowing(text), "Zoë" in text) == (True, False)


def test_the_order_that_is_shown_is_the_one_that_was_served(tmp_path):
    market = Market.from_matrices(np.tile([4, 3, 2, 1], (4, 1)), np.ones((4, 4)), [1] * 4)
    result = Pipeline("serial", order="drawn").run(market, " 7")
    result.save(tmp_path / "run")
    for run in (result, Run.load(tmp_path / "run")):
        first_to_last = run.assignment.sort_values("item")["bin"].tolist()
        assert first_to_last != [0, 1, 2, 3]
        assert list(run.bin_order) == json.loads(json.dumps(run.to_dict()))["bin_order"] == first_to_last
        assert "Nothing else was random" in flowing(repr(run))
        assert r"Seed       '\x207'" in repr(run)


def test_the_guarantee_speaks_of_expectation_only_where_something_could_be_drawn(served):
    said = (
        "No volunteer can fill more of their limit by leaving out shifts that they would take, or by asking for "
        "unwanted ones. All ticked shifts count as equally good, apart from their size. The total value is at least 50%"
    )
    assert said in flowing(repr(served))
    assert "in expectation" in str(served.guarantee)
    # These reports leave nothing to draw, but others would, and a lucky draw could then pay.
    whole = Pipeline("greedy", "headroom").run(Market.from_matrices([[1, 1]], [[1, 2]], [9]))
    assert (whole.has_lottery, "on average over the draw" in flowing(repr(whole))) == (False, True)


def test_the_short_line_holds_for_every_bin_that_it_speaks_of():
    ticks = pd.DataFrame([(bin, item) for bin in "abc" for item in "xy"], columns=["bin", "item"])
    bins = pd.DataFrame({"bin": list("abc"), "max_items": [1, 2, 2]})
    items = pd.DataFrame({"item": ["x", "y"], "seats": 3, "clash": "noon", "value": [2, 1]})
    result = Pipeline("serial").run(Market.from_frames(None, bins, ticks, items=items))
    assert result.shortfall[["full", "clash"]].to_numpy().tolist() == [[1, 2]]
    assert "those who asked had a clash or no room." in flowing(repr(result))


def test_a_market_shows_in_a_notebook_with_its_labels_escaped():
    pairs = pd.DataFrame({"bin": [f"<b{k}>" for k in range(500)], "item": "x", "value": 1, "capacity": 1})
    shown = Market.from_frames(pairs, words="team,job")._repr_html_()
    assert ("500 teams" in shown, "&lt;b0&gt;" in shown, "<b0>" in shown) == (True, True, False)
    assert shown.count("<tr") < 20
