"""A guarantee is true by itself, and says so where the answers decide what should be public."""

from dataclasses import dataclass

import pandas as pd
import pyomo.environ as pyo
import pytest

from gapbs_framework import GapbsError, Guarantee, Market, Pipeline, Rule, verify
from gapbs_framework._core.guarantee import of_mix
from gapbs_framework._core.interfaces import MECHANISMS
from gapbs_framework.errors import UnfitMarketError
from tests.support.forgery import claim_versions, edit_record


def ticks(text):
    return pd.DataFrame([tuple(pair) for pair in text.split()], columns=["bin", "item"])


def test_each_built_in_guarantee_is_the_one_that_a_run_gives():
    market = Market.from_frames(
        reports=ticks("Ax Ay Bx"), items=["x", "y"], max_items=1, rules="limit(min=1, name='one')"
    )
    compared = []
    for mechanism in map(MECHANISMS.resolve, MECHANISMS.names()):
        try:
            run, own = Pipeline(mechanism).run(market).guarantee, mechanism.guarantee(market)
        except UnfitMarketError:
            continue
        assert (own.truthful, own.lost_by) == (run.truthful, run.lost_by), mechanism
        compared.append(own.lost_by)
    assert ("one",) in compared


def duty(scores, **tables):
    wishes = pd.DataFrame(scores, columns=["bin", "item", "score"])
    return Market.from_frames(wishes=wishes, items=["p", "q"], max_items=1, unlisted="allowed", **tables)


def test_a_duty_with_no_list_of_bins_can_be_left_and_the_guarantee_says_so():
    honest = [("Ash", "p", 1), ("Elm", "q", -1)]
    stays, leaves = Pipeline().run(duty(honest)), Pipeline().run(duty(honest[:1]))
    assert (stays.expected_values["Elm"], list(leaves.market.bins)) == (-1, ["Ash"])
    assert (stays.guarantee.truthful, stays.guarantee.lost_by) == ("none", ("bins",))
    assert "Give a table of bins" in str(stays.guarantee)
    listed = Pipeline().run(duty(honest[:1], bins=pd.DataFrame({"bin": ["Ash", "Elm"]})))
    assert (listed.guarantee.truthful, len(listed.assignment)) == ("any-report", 2)


def test_an_earlier_release_that_promised_too_much_is_confirmed_with_a_warning(tmp_path):
    Pipeline("priority").run(duty([("Ash", "p", 1), ("Elm", "q", -1)]), 1).save(tmp_path / "run")
    promise = {"truthful": "any-report", "ratio": None, "wishes": True, "lost_by": []}
    edit_record(tmp_path / "run", guarantee=promise)
    assert verify(tmp_path / "run").status == "refuted"
    edit_record(tmp_path / "run", format=3)
    claim_versions(tmp_path / "run", {"gapbs-framework": "0.3.0"})
    found = verify(tmp_path / "run")
    assert (found.status, "the guarantee in run.json" in found.caveats) == ("confirmed", True)


@dataclass(frozen=True)
class NeverBoth(Rule):
    """Its two limits cross only if the item r exists."""

    def constrain(self, block, x, market):
        block.first = pyo.Constraint(expr=x["O", "p"] + x["O", "q"] <= 1)
        block.second = pyo.Constraint(expr=x["O", "q"] + x["O", "r"] <= 1)


@pytest.mark.filterwarnings("ignore::gapbs_framework.errors.InputWarning")
def test_naming_an_item_cannot_change_the_default():
    bins = pd.DataFrame({"bin": list("AEO"), "max_items": 4})
    chosen = {
        Pipeline()
        .run(Market.from_frames(None, bins, ticks(f"Ap Aq As At Ep Eq Es Et {more}"), rules=NeverBoth()))
        .pipeline
        for more in ("", "Er")
    }
    assert len(chosen) == 1


CUT = Guarantee("none", lost_by=("effort",), max_gain=3, unproved=1)


def test_a_bound_on_the_gain_survives_a_mix_only_beside_truthful_parts():
    assert of_mix([(0.5, CUT), (0.5, Guarantee("any-report", wishes=True))]).max_gain == 1.5
    for other in (Guarantee("none"), Guarantee("hiding", wishes=True), Guarantee("any-report")):
        mix = of_mix([(0.5, CUT), (0.5, other)])
        assert (mix.truthful, mix.max_gain, mix.lost_by) == ("none", 0, ())


def test_a_bound_on_the_gain_says_which_lies_it_covers():
    assert "at most 3 by any false answer" in str(CUT)
    with_fill = str(Guarantee("none", lost_by=("fill", "effort"), max_gain=3, unproved=1))
    assert ("by false ranks or scores" in with_fill, "may gain by hiding" in with_fill) == (True, True)
    with pytest.raises(GapbsError, match="max_gain"):
        Guarantee("any-report", max_gain=1)
