import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline
from gapbs_framework.errors import InputError, InputWarning, UnfitMarketError

ITEMS = pd.DataFrame({"item": list("pqr"), "size": [1, 2, 3]})
BINS = pd.DataFrame({"bin": list("AB"), "capacity": 6})
PAIRS = pd.DataFrame({"bin": list("AAABB"), "item": list("pqrpq")})
SHAPES = {
    "any pair": {"bins": BINS, "items": ITEMS},
    "catalogue": {"pairs": PAIRS, "bins": BINS, "items": ITEMS},
    "bids": {"max_items": 2},
    "duty": {"bins": BINS, "items": ITEMS, "unlisted": "allowed"},
    "duty in a catalogue": {"pairs": PAIRS, "bins": BINS, "items": ITEMS, "unlisted": "allowed"},
}


def wishes(kind, *rows):
    return pd.DataFrame([(pair[0], pair[1], number) for pair, number in rows], columns=["bin", "item", kind])


def values(market):
    pairs = market.pairs
    return {f"{market.bins[b]}{market.items[j]}": v for b, j, v in zip(pairs.bin, pairs.item, pairs.value, strict=True)}


RANKS = wishes("rank", ("Ap", 1), ("Aq", 1), ("Ar", 3), ("Bq", 1))
SCORES = wishes("score", ("Ap", 2.5), ("Aq", -1), ("Bp", 0))


def test_a_rank_counts_from_the_bins_own_worst_rank_times_the_size():
    assert values(Market.from_frames(wishes=RANKS, **SHAPES["any pair"])) == {"Ap": 3, "Aq": 6, "Ar": 3, "Bq": 2}


def test_a_negative_score_is_no_tick_unless_the_work_is_a_duty():
    with pytest.warns(InputWarning, match="negative score means no"):
        assert values(Market.from_frames(wishes=SCORES, **SHAPES["catalogue"])) == {"Ap": 2.5, "Bp": 0}
    duty = Market.from_frames(wishes=SCORES, **SHAPES["duty in a catalogue"])
    assert values(duty) == {"Ap": 2.5, "Aq": -1, "Ar": 0, "Bp": 0, "Bq": 0}


def test_ticks_under_duty_score_the_operators_value():
    duty = Market.from_frames(reports=RANKS[["bin", "item"]][2:], **SHAPES["duty"])
    assert values(duty) == {"Ap": 0, "Aq": 0, "Ar": 3, "Bp": 0, "Bq": 2, "Br": 0}


def test_under_duty_a_pair_with_the_value_0_is_still_no_pair():
    pairs = PAIRS.assign(value=[1, 0, 2, 3, 4])
    duty = Market.from_frames(pairs, reports=PAIRS[:2], max_items=2, unlisted="allowed")
    assert values(duty) == {"Ap": 1, "Ar": 0, "Bp": 0, "Bq": 0}


@pytest.mark.parametrize("shape", SHAPES)
def test_other_wishes_give_the_market_that_their_table_gives_and_the_same_public_data(shape):
    honest = Market.from_frames(wishes=RANKS, **SHAPES[shape])
    other = Market.from_frames(wishes=wishes("rank", ("Ap", 2), ("Ar", 1), ("Bq", 1)), **SHAPES[shape])
    assert honest.with_wishes("A", {"r": 1, "p": 2}).digest == other.digest != honest.digest
    assert honest.with_report("A", ["q", "p"]).wishes("A") == {"p": 1, "q": 1}
    assert honest.public.digest == other.public.digest
    assert honest.catalogue is None or not honest.catalogue.value.any()
    assert Market.from_frames(**honest.to_frames()).digest == honest.digest
    assert not honest.traits - {"catalogue"}


def test_a_gap_in_a_ranking_is_named_in_the_result():
    with pytest.warns(InputWarning, match="ranks of 'B' skip a number"):
        market = Market.from_frames(wishes=RANKS.assign(rank=[1, 1, 2, 4]), max_items=1)
    assert any("skip a number" in notice for notice in Pipeline().run(market).notices)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"wishes": RANKS.assign(rank=[1, "top", 2, 1])}, "wishes, row 1: rank 'top' is not a number"),
        ({"wishes": RANKS.assign(rank=[1, 0, 2, 1])}, "row 1: rank 0 is not a whole number from 1"),
        ({"wishes": RANKS.assign(item=list("pprq"))}, "row 1: duplicate pair"),
        ({"wishes": RANKS.assign(score=1)}, "one column rank"),
        ({"wishes": RANKS, "reports": PAIRS}, "keep one of the two"),
        ({"wishes": RANKS, "unlisted": "allowed"}, "a list of all items"),
        ({"wishes": RANKS, "unlisted": "yes"}, "'allowed' or 'forbidden'"),
        ({"wishes": RANKS, "rules": "limit(per='bin', of='value', max=2)"}, "no column 'value'"),
    ],
)
def test_bad_wishes_get_a_clear_error(tables, message):
    with pytest.raises(InputError, match=message):
        Market.from_frames(**tables, max_items=1)


@pytest.mark.parametrize("name", ["greedy", "serial", "egalitarian", "equal-density"])
def test_a_mechanism_that_would_take_wishes_for_values_is_refused(name):
    with pytest.raises(UnfitMarketError, match="'priority'"):
        Pipeline(name).run(Market.from_frames(wishes=RANKS, max_items=1))


@pytest.mark.parametrize(("name", "best"), [("co-op", 825), ("rated-courses", 5911), ("duty", 231)])
def test_optimal_finds_the_known_best_score(data, name, best):
    market = Market.read(data / "wishes" / name, unlisted="allowed" if name == "duty" else None)
    assert Pipeline("optimal").run(market).welfare == pytest.approx(best)
