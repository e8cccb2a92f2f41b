import hashlib
import json
import pickle
import unicodedata
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import GapbsError, Market, Pipeline, generators
from gapbs_framework._core.order import draw_order
from gapbs_framework._core.pipeline import plan_of


def by_the_manual(kind, seed, labels):
    def tickets(label):
        folded = unicodedata.normalize("NFKC", str(label)).casefold().replace(" ", "")
        texts = [folded, label] if kind == "item" else [label]
        return [hashlib.sha256(f"{kind}:{seed}:{text}".encode()).hexdigest() for text in texts]

    return sorted(labels, key=tickets)


def listed_by_hand(market, seed):
    frames = market.to_frames()
    for kind in ("bin", "item"):
        table = frames[f"{kind}s"].set_index(kind)
        frames[f"{kind}s"] = table.loc[by_the_manual(kind, seed, table.index)].reset_index()
    return Market.from_frames(**frames)


def rota():
    bins = pd.DataFrame({"bin": list("abcd"), "max_items": [1, 2, 3, 2]})
    items = pd.DataFrame({"item": list("vwxyz"), "seats": [1, 2, 3, 1, 2], "clash": ["am", None, "am", "pm", "pm"]})
    ticks = pd.DataFrame([(b, i) for b in "abcd" for i in "vwxyz" if (ord(b) + ord(i)) % 4], columns=["bin", "item"])
    return Market.from_frames(None, bins, ticks, items=items.assign(value=[5, 4, 3, 2, 1]))


@pytest.mark.parametrize(
    "market",
    [*map(Market.example, ("advertisers", "food-banks", "teams")), generators.equal_density(3, 6), rota()],
    ids=repr,
)
def test_mechanisms_see_the_tables_sorted_as_the_manual_says(market):
    assert (
        plan_of(Pipeline(order="drawn"), market, "4 11").arms[0].market.digest
        == listed_by_hand(market, "4 11").digest
        != market.digest
    )


@pytest.mark.parametrize("text", ["serial", "equal-density", "0.5*default + 0.5*stable"])
def test_results_come_back_in_the_order_of_the_given_market(text):
    market, pipeline = Market.example("advertisers"), Pipeline.parse(f"{text}; order=drawn")
    result, by_hand = pipeline.run(market, 3), Pipeline.parse(text).run(listed_by_hand(market, 3), 3)
    assert result.market is market
    for table in (
        lambda run: run.assignment,
        lambda run: run.marginals,
        lambda run: run.explain("Map House").drop(columns="text"),
    ):
        assert sorted(table(result).to_numpy().tolist()) == sorted(table(by_hand).to_numpy().tolist())

    def by_copy(market, chances):
        pairs = pd.DataFrame({"bin": market.bins[market.pairs.bin], "item": market.items[market.pairs.item]})
        return pairs.assign(chance=chances).groupby(["bin", "item"])["chance"].agg(list).to_dict()

    expected = by_copy(by_hand.market, Pipeline.parse(text).marginals(by_hand.market))
    assert by_copy(market, pipeline.marginals(market, seed=3)) == expected


def test_outcomes_keep_the_order_and_a_sample_draws_it_again():
    market, pipeline = Market.example("teams"), Pipeline("stable", order="drawn")
    result = pickle.loads(pickle.dumps(pipeline.run(market, 1)))
    listed = pd.concat([table.assign(expected=chance) for chance, table in result.outcomes()])
    marginals = result.marginals.query("expected > 0").set_index(["bin", "item"])["expected"]
    assert listed.groupby(["bin", "item"])["expected"].sum().to_dict() == pytest.approx(marginals.to_dict())
    for seed in range(5):
        assert result.sample(seed).equals(pipeline.run(market, seed).assignment)
    with pytest.raises(GapbsError, match="give the seed"):
        pipeline.marginals(market)


@pytest.mark.parametrize("mechanism", [None, "serial"])
def test_identical_bins_win_equally_often(mechanism):
    market = Market.from_frames(pd.DataFrame({"bin": list("abcd"), "item": "prize", "value": 1, "capacity": 1}))
    result = Pipeline(mechanism, order="drawn").run(market, 0)
    wins = Counter(result.sample(seed)["bin"].item() for seed in range(400))
    assert sum((wins[bin] - 100) ** 2 / 100 for bin in "abcd") < 16.3  # chi-squared, at 0.1%
    assert {Pipeline(mechanism).run(market, seed).assignment["bin"].item() for seed in range(10)} == {"a"}


@pytest.mark.parametrize("labels", [list("abcdef"), [1, 2, 3, 4, 5, 6.5]])
def test_deleting_a_bid_moves_no_other_bin_or_item(labels):
    rows = [{"bin": label, "item": label, "value": 1, "capacity": 1} for label in labels]

    def drawn(rows, seed):
        market = Market.from_frames(pd.DataFrame(rows))
        order = draw_order(market, seed)
        return [market.bins[order.bins].tolist(), market.items[order.items].tolist()]

    for seed, gone in enumerate(labels):
        rest = drawn([row for row in rows if row["bin"] != gone], seed)
        assert rest == [[label for label in order if label != gone] for order in drawn(rows, seed)]


def test_labels_in_any_script_follow_the_recipe():
    labels = ["Stra\xdfe", "strasse", "STRASSE", "Main Gate", "\uff21", "\u0141\xf3d\u017a", "e\u0301", 7]
    market = Market.from_frames(pd.DataFrame({"bin": labels, "item": labels, "value": 1, "capacity": 1}))
    for seed in range(5):
        result = Pipeline("serial", order="drawn").run(market, seed)
        assert result.bin_order.tolist() == by_the_manual("bin", seed, labels)
        assert result.item_order.tolist() == by_the_manual("item", seed, labels)


def test_a_bid_that_respells_an_item_does_not_move_it(tmp_path):
    def orders(bids):
        (tmp_path / "pairs.csv").write_text(f"bin,item,value,capacity\na,gate,1,1\na,bar,1,1\nb,door,1,1\n{bids}")
        market = Market.read(tmp_path, loose_labels=True)
        return [market.items[draw_order(market, seed).items].str.lower().tolist() for seed in range(10)]

    assert orders("b,GATE,1,1\n") == orders("")


def test_a_mix_has_one_order():
    drawn = Pipeline("serial", order="drawn")
    for mix in (
        Pipeline.mix([(0.5, drawn), (0.5, drawn)]),
        Pipeline.mix([(0.5, drawn), (0.5, "serial")], order="drawn"),
    ):
        assert str(mix) == "0.5*serial + 0.5*serial; order=drawn"
        assert repr(Pipeline.parse(str(mix))) == repr(mix)
    for other, order in (("serial", None), (drawn, "table")):
        with pytest.raises(GapbsError, match="one order"):
            Pipeline.mix([(0.5, drawn), (0.5, other)], order=order)


def test_the_command_draws_the_order(gapbs):
    expected = Pipeline("serial", order="drawn").run(Market.example("teams"), 5).to_dict()
    allocate = "allocate", "--example", "teams", "--seed", 5, "--json"
    for arguments in (("--mechanism", "serial", "--order", "drawn"), ("--pipeline", expected["pipeline"])):
        assert json.loads(gapbs(*allocate, *arguments)[1]) == expected
    assert gapbs(*allocate, "--pipeline", "serial; order=drawn", "--order", "table")[0] == 2


def test_an_option_goes_to_the_mechanism_that_the_default_chooses(gapbs):
    out = json.loads(gapbs("allocate", "--example", "teams", "--option", "report_rate=0.5", "--json")[1])
    assert out["pipeline"] == "priced-menu(report_rate=0.5)"
    status, _, err = gapbs("allocate", "--example", "advertisers", "--option", "report_rate=0.5")
    assert (status, "has no option 'report_rate'" in err) == (2, True)
    market = Market.example("teams")
    assert np.array_equal(
        *(Pipeline.parse(f"{n}(report_rate=0.5)").marginals(market) for n in ("default", "priced-menu"))
    )
