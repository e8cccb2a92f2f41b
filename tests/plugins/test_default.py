"""The default's rule, and what becomes of plugins that know nothing of seats."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import FractionalMechanism, GapbsError, Guarantee, Market, Pipeline, Rounder, generators
from gapbs_framework.plugin import Lottery


def budgeted(catalogue=None, **bins):
    pairs = pd.DataFrame({"bin": list("aab"), "item": list("xyx"), "value": [0.7, 1, 0.9]})
    return Market.from_frames(pairs, pd.DataFrame({"bin": ["a", "b"], **bins}), catalogue=catalogue)


def counted_with_clashes():
    frames = generators.reviewers(4, 6).to_frames()
    return Market.from_frames(**frames | {"items": frames["items"].assign(clash=list("aabbcc"))})


@pytest.mark.parametrize(
    ("market", "chosen", "advice"),
    [
        (generators.sign_ups(5, 9), "egalitarian", "even"),
        (generators.reviewers(5, 9, catalogue=False), "greedy", "counted"),
        (counted_with_clashes(), "priced-menu", "report_rate"),
        (Market.example("rota"), "priority", "fair share"),
        (generators.rota(10, 30, values=False), "priority", "fair share"),
        (generators.rota(3, 35, values=False), "serial", "same to every bin"),
        (Market.example("workshops"), "priority", "favourites"),
        (Market.example("festival"), "priority", "rules"),
        (generators.sign_ups(5, 9).with_rules("limit(per='item', max=1)"), "egalitarian", "even"),
        (generators.rota(3, 60), "greedy/headroom", "leximin"),
        (generators.rota(3, 35, catalogue=False), "greedy/headroom", "one size"),
        (generators.rota(3, 9, catalogue=False), "serial", "Rounding would leave only"),
        (generators.rota(3, 35, values=False, catalogue=False), "serial", "same to every bin"),
        (generators.rota(3, 22), "priced-menu", "report_rate"),
        (generators.rota(3, 80, seats=2), "greedy/headroom", "one size"),
        (budgeted(capacity=20, max_size=1), "equal-density/headroom", "95%"),
        (budgeted(capacity=20), "serial", "max_size"),
        (budgeted(capacity=2, max_size=1), "serial", "catalogue"),
        (budgeted(True, capacity=100), "equal-density/headroom", "small"),
        (budgeted(True, capacity=8), "priced-menu", "report_rate"),
        (generators.classic("c", 2, 5, catalogue=False), "serial", "catalogue"),
    ],
)
def test_the_default_says_what_it_chose_and_why(market, chosen, advice):
    result = Pipeline().run(market)
    assert (result.pipeline.partition("(")[0], advice in result.reason) == (chosen, True)
    assert result.guarantee.truthful == "any-report"
    assert Pipeline().run(market.public).reason == result.reason


def test_a_named_rounder_is_kept_and_a_named_mechanism_keeps_slots():
    market = budgeted(capacity=20, max_size=1)
    pipelines = Pipeline(rounder="slots"), Pipeline(rounder="meta"), Pipeline("equal-density")
    assert [p.run(market).pipeline for p in pipelines] == ["equal-density/slots", "serial", "equal-density/slots"]


@pytest.mark.parametrize("items", [{"size": [2, 3]}, {"size": [2, 3], "value": [5, 1]}, {"size": 1, "value": [5, 1]}])
def test_a_limit_that_a_participant_typed_never_changes_the_choice(items):
    def chosen(hours):
        form = pd.DataFrame({"bin": list("aab"), "item": list("xyx"), "capacity": [5, 5, hours]})
        result = Pipeline().run(Market.from_frames(reports=form, items=pd.DataFrame({"item": list("xy"), **items})))
        return result.pipeline, result.reason

    assert len({chosen(hours) for hours in (0, 2.5, 3, 300, 30_000)}) == 1


class OldMechanism(FractionalMechanism):
    def guarantee(self, market):
        return Guarantee("any-report")

    def allocate(self, market):
        return np.zeros(len(market.pairs))


@dataclass
class OldRounder(Rounder):
    capacities: int = 3  # an option whose name the interface also uses

    def scales(self, market):
        return np.ones(len(market.bins))

    def round(self, market, x):
        return Lottery.of([(1, [])])


def test_plugins_that_declare_nothing_run_on_plain_markets_and_are_refused_on_others():
    assert Pipeline(OldMechanism(), OldRounder()).run(Market.example("teams")).welfare == 0
    with pytest.raises(GapbsError, match=r"has seats and clashes.*does not declare.*Use 'priority'"):
        Pipeline(OldMechanism()).run(Market.example("rota"))
    with_seats = generators.rota(3, 80, seats=2)
    with pytest.raises(GapbsError, match=r"has seats, and the rounder.*`greedy/slots` instead"):
        Pipeline("greedy", OldRounder()).run(with_seats)
    assert Pipeline(rounder=OldRounder()).run(with_seats).pipeline == "priced-menu"
