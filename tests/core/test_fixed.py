import numpy as np
import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline, audit
from gapbs_framework.errors import InputError

BINS = pd.DataFrame({"bin": list("AB"), "capacity": [5, 4]})
ITEMS = pd.DataFrame({"item": list("pqrs"), "size": [2, 2, 3, 1]})


def frame(*pairs):
    return pd.DataFrame([tuple(pair) for pair in pairs], columns=["bin", "item"])


def market(fixed, items=ITEMS, **more):
    return Market.from_frames(bins=BINS, items=items, reports=frame("Aq", "Ar", "As", "Bp", "Bq"), fixed=fixed, **more)


@pytest.mark.parametrize(
    "name",
    ["default", "serial", "priced-menu", "greedy/headroom", "stable", "bucketed", "lp/meta", "optimal", "leximin"],
)
@pytest.mark.parametrize("order", ["table", "drawn"])
def test_every_mechanism_works_on_what_is_left(name, order):
    result = Pipeline.parse(f"{name}; order={order}").run(market(frame("Ap")), 3)
    for _, drawn in result.outcomes():
        assert drawn.loc[drawn["item"] == "p", "bin"].tolist() == ["A"]
        assert drawn.loc[drawn["bin"] == "A", "size"].sum() <= 5
    listed = sum(chance * drawn["value"].sum() for chance, drawn in result.outcomes())
    assert result.expected_welfare == pytest.approx(listed)
    assert (result.lp_bound(), result.by_bin["capacity"].tolist()) == (pytest.approx(7), [5, 4])


def test_plugins_see_what_is_left_and_what_is_held():
    left = market(frame("Ap"))
    assert (left.capacity.tolist(), left.seats.tolist(), left.held.load.tolist()) == ([3, 4], [0, 1, 1, 1], [2, 0])
    assert (len(left.pairs), left.report("A")) == (4, ["q", "r", "s"])
    assert left.with_report("A", []).with_report("A", "qrs").digest == left.digest != market(None).digest


def test_a_fixed_item_shuts_out_those_that_clash_with_it():
    result = Pipeline("serial").run(market(frame("Ap"), ITEMS.assign(clash=["x", None, "x", "x"])))
    assert result.assignment.query("bin == 'A'")["item"].tolist() == ["p", "q"]


def test_a_fixed_copy_that_was_not_asked_for_brings_no_more_copies():
    copies = market(frame("Bs", "As"), ITEMS.assign(quantity=[1, 1, 0, 9]))
    given = Pipeline("optimal").run(copies).assignment.query("item == 's'")["bin"]
    assert (given == "B").sum() == 1
    assert np.count_nonzero(copies.items == "s") == 7


def test_no_lie_pays_beside_fixed_pairs():
    assert not audit("serial", market(frame("Ap"))).manipulations


@pytest.mark.parametrize(
    ("fixed", "more", "message"),
    [
        (frame("Zp"), {}, "fixed, row 0: unknown bin 'Z'"),
        (frame("Ap", "Ap"), {}, "row 1: the pair .* stands more than once"),
        (frame("Ap", "Bp"), {}, "item 'p' is fixed 2 times"),
        (frame("Bp", "Br"), {}, "bin 'B' add up to 5, and its limit is 4"),
        (frame("Ap", "Aq"), {"rules": "limit(per='bin', max=1, name='one')"}, "break the rule 'one' for 'A'"),
    ],
)
def test_fixed_pairs_that_are_not_possible_are_refused(fixed, more, message):
    with pytest.raises(InputError, match=message):
        market(fixed, **more)
