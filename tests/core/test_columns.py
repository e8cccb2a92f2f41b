"""Which columns a mechanism or a rule may read, and what it then sees."""

import pickle

import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline, Run, verify
from gapbs_framework.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*ignored the column")

MERIT = {("Elm", "South"): 1, ("Ash", "North"): 2.5, ("Elm", "North"): None, ("Ash", "South"): 4}
PAIRS = pd.DataFrame([(*pair, merit) for pair, merit in MERIT.items()], columns=["bin", "item", "merit"])
SIDES = {"bins": pd.DataFrame({"bin": ["Ash", "Elm"], "max_items": 1}), "items": ["North", "South"]}
ASKED = PAIRS[["bin", "item"]][:3]


@pytest.mark.parametrize(
    "answers",
    [
        {"catalogue": True},
        {"reports": ASKED},
        {"wishes": ASKED.assign(rank=[1, 1, 2])},
        {"wishes": ASKED.assign(score=1), "unlisted": "allowed"},
        {"reports": ASKED, "fixed": PAIRS[["bin", "item"]][3:]},
    ],
)
def test_a_public_column_of_the_pairs_stays_with_its_pairs(answers, tmp_path):
    market = Market.from_frames(PAIRS, **SIDES, **answers, public_columns="merit")
    Pipeline("priority", order="drawn").run(market, 3).save(tmp_path / "run")
    same = [
        Market.from_frames(**market.to_frames()),
        pickle.loads(pickle.dumps(market)),
        Run.load(tmp_path / "run").market,
    ]
    for other in (market, *same, market.public, market.with_report("Elm", []), market.with_rules("limit(max=9)")):
        assert other.column("merit").to_dict() == MERIT
    assert {other.digest for other in same} == {market.digest}
    assert verify(tmp_path / "run").status == "confirmed"


def test_a_column_of_the_pairs_is_in_the_digest_only_if_it_is_public():
    def digest(pairs, **public):
        return Market.from_frames(pairs, **SIDES, reports=ASKED, **public).digest

    assert digest(PAIRS) == digest(PAIRS.drop(columns="merit"))
    assert digest(PAIRS, public_columns="merit") == digest(PAIRS[::-1], public_columns="pairs.merit")
    assert digest(PAIRS, public_columns="merit") != digest(PAIRS.assign(merit=1), public_columns="merit")
    with pytest.raises(InputError, match="public_columns"):
        Market.from_frames(PAIRS, **SIDES, reports=ASKED).column("merit")


def test_a_pair_that_a_duty_bars_leaves_the_column():
    pairs = PAIRS.assign(value=[1, 0, 1, 1])
    market = Market.from_frames(pairs, **SIDES, reports=ASKED[:1], unlisted="allowed", public_columns="merit")
    assert market.column("merit").to_dict() == {pair: MERIT[pair] for pair in MERIT if pair != ("Ash", "North")}


@pytest.mark.parametrize("use", [{"public_columns": "merit"}, {"rules": "limit(per='merit', max=1)"}])
@pytest.mark.parametrize(
    "answers",
    [
        {"pairs": PAIRS},
        {"reports": PAIRS},
        {"wishes": PAIRS.assign(score=1)},
        {"wishes": PAIRS.assign(score=1), "unlisted": "allowed"},
        {"pairs": PAIRS[["bin", "item"]], "wishes": PAIRS.assign(score=1)},
    ],
)
def test_a_column_of_the_answers_is_never_public(answers, use):
    with pytest.raises(InputError, match=r"not public|no column 'merit'"):
        Market.from_frames(**SIDES, **answers, **use)
