"""What the core asks of a third party's plugins, and what they can tell it."""

from dataclasses import dataclass

import numpy as np
import pytest

from gapbs_framework import (
    FractionalMechanism,
    GapbsError,
    Guarantee,
    Market,
    Pipeline,
    Rounder,
    Run,
    WholeMechanism,
    commit,
    compare,
    generators,
    verify,
)
from gapbs_framework.errors import PluginError, UnfitMarketError
from gapbs_framework.plugin import Branch, Lottery, Solution

TEAMS, FESTIVAL = Market.example("teams"), Market.example("festival")


@dataclass(frozen=True)
class First(WholeMechanism):
    path: str = ""
    as_mask: bool = False

    def guarantee(self, market):
        return Guarantee("any-report")

    def assign(self, market):
        return np.arange(len(market.pairs)) == 0 if self.as_mask else [0]


@pytest.mark.parametrize("as_mask", [False, True])
def test_a_whole_mechanism_needs_no_rounder(as_mask):
    result = Pipeline(First(as_mask=as_mask)).run(TEAMS)
    assert (result.welfare, result.has_lottery, result.notices[1:]) == (TEAMS.pairs.value[0], False, ())


def test_an_option_with_a_slash_leaves_the_promise_alone(tmp_path):
    plain, slashed = (Pipeline(First(path)).run(TEAMS, 1) for path in ("w.csv", "data/w.csv"))
    slashed.save(tmp_path / "run")
    assert plain.to_dict()["promise"] == slashed.to_dict()["promise"] == Run.load(tmp_path / "run").to_dict()["promise"]


class Talks(FractionalMechanism):
    handles = ("seats", "rules")

    def guarantee(self, market):
        return Guarantee("none")

    def allocate(self, market):
        notices = ["It uses first-fit bin packing.", "{A bin} may get no {item}, and {Items} may stay."]
        return Solution([Branch(np.zeros(len(market.pairs)), whole=True)], notices=notices)


def test_a_plugins_sentence_gets_the_nouns_only_where_it_asks(tmp_path):
    (result := Pipeline(Talks()).run(FESTIVAL, 1)).save(tmp_path / "run")
    expected = ("It uses first-fit bin packing.", "A volunteer may get no shift, and Shifts may stay.")
    assert result.notices == Run.load(tmp_path / "run").notices == expected
    assert "first-fit bin packing" in repr(result)


@pytest.mark.parametrize("text", ["serial/meta", "serial/slots", "default/meta"])
def test_a_named_rounder_that_has_nothing_to_round_is_named_in_a_notice(text, tmp_path):
    (result := Pipeline.parse(text).run(TEAMS, 1)).save(tmp_path / "run")
    assert f"rounder {text.partition('/')[2]!r} was not used" in " ".join(result.notices)
    assert verify(tmp_path / "run").status == "confirmed"
    assert "rounder" not in " ".join(commit("serial", TEAMS, "a source").run(TEAMS, 1).notices)


def test_a_rule_that_never_binds_does_not_drop_the_rounder_in_silence():
    market = generators.sign_ups(4, 5, seats=1, ticks=2).with_rules("limit(per='bin', max=99)")
    assert "'meta' was not used" in " ".join(Pipeline("lp", "meta").run(market).notices)


@dataclass(frozen=True)
class Nothing(Rounder):
    scale: float = 0.5

    def scales(self, market):
        return np.full(len(market.bins), self.scale)

    def round(self, market, x):
        return Lottery.of([(1, [])])


class OnlyDraws(Lottery):
    def outcomes(self):
        raise NotImplementedError

    def draw(self, rng):
        return []


class DrawsNothing(Nothing):
    def round(self, market, x):
        return OnlyDraws()


def test_a_rounder_that_hands_out_nothing_is_caught():
    with pytest.raises(PluginError, match=r"rounder 'Nothing'.*with chance 0"):
        Pipeline("lp", Nothing()).run(TEAMS)
    with pytest.raises(PluginError, match="a draw lacks"):
        Pipeline("lp", DrawsNothing(scale=1)).run(TEAMS)
    assert "broke its contract" in compare([Pipeline("lp", Nothing())], [TEAMS])["reason"][0]


def test_a_lottery_that_cannot_list_its_outcomes_still_draws():
    assert Pipeline("lp", DrawsNothing()).run(TEAMS).welfare == 0


RANKED = Market.from_rankings({"Ash": ["a", "b"], "Elm": ["a", "b"]}, items=["a", "b"], rules="limit(max=1)")


@pytest.mark.parametrize(
    ("text", "market", "cause"),
    [
        ("eating/slots", RANKED, "has rules"),
        ("leximin/nested", FESTIVAL, "limits nest"),
        ("greedy", FESTIVAL, "has rules"),
        ("equal-density", TEAMS, "one density"),
    ],
)
def test_a_refusal_names_its_cause_and_a_pipeline_that_runs(text, market, cause):
    with pytest.raises(UnfitMarketError, match=cause) as refusal:
        Pipeline.parse(text).run(market)
    proposed = str(refusal.value).rpartition("Use ")[2].partition(" instead")[0][1:-1]
    assert Pipeline.parse(proposed).run(market).expected_welfare > 0


def test_a_mechanism_named_alone_gets_a_rounder_that_fits_and_can_be_checked(tmp_path):
    commitment = commit("eating", RANKED, "a source")
    for name, result in {"plain": Pipeline("eating").run(RANKED, 1), "committed": commitment.run(RANKED, 1)}.items():
        result.save(tmp_path / name)
        found = verify(tmp_path / name, pipeline="eating", commitment=result.commitment or None)
        assert (result.pipeline.partition(";")[0], found.status) == ("eating/nested", "confirmed")


def test_rankings_keep_their_order_and_their_ties():
    market = Market.from_rankings({"Elm": ["b", {"a", "c"}], "Ash": ["c"]}, seats=2, max_items={"Ash": 1, "Elm": 3})
    assert (list(market.bins), list(market.items)) == (["Elm", "Ash"], ["a", "b", "c"])
    assert (market.wishes("Elm"), market.wishes("Ash")) == ({"a": 2, "b": 1, "c": 2}, {"c": 1})
    assert (market.capacity.tolist(), market.seats.tolist(), market.meets("public-items")) == ([3, 1], [2, 2, 2], False)
    assert Market.from_rankings({"Ash": ["a"]}, seats={"b": 1, "a": 2}).meets("public-items")


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        ({"rankings": [["a"]]}, "gives each bin a list"),
        ({"rankings": {"Ash": "ab"}}, "must be a list"),
        ({"rankings": {"Ash": ["a", "a"]}}, "duplicate"),
        ({"rankings": {"Ash": ["a"]}, "items": ["b"]}, "unknown item 'a'"),
        ({"rankings": {"Ash": ["a"]}, "max_items": {"Elm": 1}}, "'Ash' and 'Elm'"),
    ],
)
def test_bad_rankings_are_refused(arguments, fault):
    with pytest.raises(GapbsError, match=fault):
        Market.from_rankings(**arguments)
