import pickle

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import FractionalMechanism, GapbsError, Guarantee, Market, Pipeline, Rounder
from gapbs_framework.plugin import Branch, Lottery, Solution
from gapbs_plugins import Bucketed, Meta, Serial

MARKET = Market.from_matrices([[2, 1], [2, 1]], np.ones((2, 2)), [1, 1])


class Gives(FractionalMechanism):
    def __init__(self, answer):
        self.answer = answer

    def guarantee(self, market):
        return Guarantee("none")

    def allocate(self, market):
        return self.answer(market) if callable(self.answer) else self.answer


class Lists(Rounder):
    def __init__(self, outcomes, scale=0.5):
        self.outcomes, self.scale = outcomes, scale

    def scales(self, market):
        assert not len(market.pairs)
        return [self.scale] * 2

    def round(self, market, x):
        return Lottery.of(self.outcomes)


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        (np.ones(3), "shape"),
        (None, "shape"),
        ([1, 0, 1, 0], "gave out item 0 2 times"),
        ([1, 1, 0, 0], "loaded bin 0 to 2"),
        ([np.nan, 0, 0, 0], r"x is nan for \(bin 0, item 0\)"),
        ([-0.5, 0, 0, 0], "between 0 and 1"),
        (Branch(np.full(4, 0.5), whole=True), "0 or 1 in a whole branch"),
        (Solution([Branch(np.zeros(4), chance=0.5)]), "sum to 1"),
        (Solution([]), "sum to 1"),
        (lambda market: 1 / 0, "failed: ZeroDivisionError"),
    ],
)
def test_a_mechanism_that_breaks_its_contract_is_named(answer, expected):
    with pytest.raises(GapbsError, match=f"mechanism 'Gives'.*{expected}"):
        Pipeline(Gives(answer)).run(MARKET)


@pytest.mark.parametrize(
    ("rounder", "expected"),
    [
        (Lists([(1, [0, 1])]), "loaded bin 0"),
        (Lists([(1, [3])]), "where x is 0"),
        (Lists([(1, [7])]), "positions"),
        (Lists([(1, [0])]), "with chance 1, but scale"),
        (Lists([(0.25, [0]), (0.25, [1])]), "sum to 0.5"),
        (Lists([], scale=2), "scales must be"),
    ],
)
def test_a_rounder_that_breaks_its_contract_is_named(rounder, expected):
    with pytest.raises(GapbsError, match=f"rounder 'Lists'.*{expected}"):
        list(Pipeline(Gives([0.5, 0.5, 0, 0]), rounder).run(MARKET).outcomes())


def test_a_fresh_seed_is_recorded_and_replays():
    market, pipeline = Market.example("advertisers"), Pipeline()
    first, second = pipeline.run(market), pipeline.run(market)
    assert first.seed != second.seed
    assert pipeline.run(market, first.seed).assignment.equals(first.assignment)
    assert second.sample(first.seed).equals(first.assignment)
    assert first.sample(7).equals(first.sample("7"))
    assert pickle.loads(pickle.dumps(first)).sample(7).equals(first.sample(7))
    with pytest.raises(GapbsError, match="seed"):
        pipeline.run(market, 0.5)


def test_branches_are_drawn_at_their_chances():
    answer = Solution([Branch(np.eye(4)[k], chance=chance, whole=True) for k, chance in enumerate([0.2, 0.8])])
    result = Pipeline(Gives(answer)).run(MARKET)
    assert np.mean([result.sample(seed)["item"].item() for seed in range(600)]) == pytest.approx(0.8, abs=0.06)


def test_changing_a_table_does_not_change_the_result():
    result = Pipeline().run(MARKET)
    before = result.to_dict()
    for table in (result.assignment, result.marginals, result.expected_values, result.by_bin):
        table.iloc[0] = 0
    assert result.to_dict() == before


def test_a_mix_derives_its_guarantee_and_marginals_from_its_parts():
    market = Market.example("teams")
    parts = [(0.7, Pipeline()), (0.2, Pipeline("stable", "meta")), (0.1, Pipeline(Bucketed("catalogue")))]
    result = Pipeline.mix(parts).run(market)
    ratios = [part.run(market).guarantee.ratio for _, part in parts]
    assert result.guarantee.truthful == "hiding"
    assert result.guarantee.ratio == pytest.approx(1 / (0.2 / ratios[1] + 0.1 / ratios[2]))
    assert result.expected_welfare == pytest.approx(sum(c * part.run(market).expected_welfare for c, part in parts))
    assert Pipeline.mix([(0.5, "serial"), (0.5, "optimal")]).run(market).guarantee == Guarantee("none", 2)
    assert Pipeline.mix([(1, "serial"), (0, "optimal")]).run(market).guarantee == Guarantee("any-report")


@pytest.mark.parametrize(
    "pipeline",
    [
        Pipeline(),
        Pipeline(None, Meta("mip")),
        Pipeline(Bucketed((0.5, 1e20)), "meta"),
        Pipeline(Serial(order_seed="a+b/(c*'")),
        Pipeline.mix([(1 / 3, "serial"), (2 / 3, Pipeline.mix([(0.5, "lp"), (0.5, "stable")]))]),
    ],
    ids=str,
)
def test_a_pipeline_survives_the_trip_through_text(pipeline):
    assert repr(Pipeline.parse(str(pipeline))) == repr(pipeline)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("seriel", "Known: .*bucketed.* Did you mean 'serial'"),
        ("serial(colour=1)", "Its options: order_seed and grid"),
        ("serial(grid=__import__('os'))", "cannot read"),
        ("serial(", "cannot read"),
        ("serial + lp", "a chance and a pipeline"),
        ("0.5*serial + 0.6*lp", "sum to 1.1"),
        ("x*serial", "chance"),
        ("serial; order=random", "'table' or 'drawn'"),
        ("serial; drawn", "cannot read"),
        ("serial(order_seed=1); order=drawn", "override"),
    ],
)
def test_bad_text_is_refused(text, expected):
    with pytest.raises(GapbsError, match=expected):
        Pipeline.parse(text)


def test_a_class_or_a_path_in_the_wrong_place_is_refused():
    with pytest.raises(GapbsError, match=r"write Serial\(\)"):
        Pipeline(Serial)
    with pytest.raises(GapbsError, match=r"Market\.read"):
        Pipeline().run("spring/")


def test_summaries_show_labels_as_text():
    pairs = pd.DataFrame({"bin": ["<b>\x1b[31m"], "item": "x", "value": 1, "capacity": 1})
    result = Pipeline("bucketed").run(Market.from_frames(pairs), seed="<i>")
    assert "\x1b" not in str(result)
    assert "&lt;b&gt;" in result._repr_html_()
    assert "<b>" not in result._repr_html_()
    assert "<i>" not in result._repr_html_()
