"""The rules about who may get what, and with whom, against plain Python."""

import warnings
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline
from gapbs_framework.errors import InputError, InputWarning
from gapbs_plugins.company import KeepApart, KeepTogether
from gapbs_plugins.priority import Priority
from gapbs_plugins.qualified import Barred, Qualified

BINS = pd.DataFrame({"bin": ["Ash", "Elm", "Oak"], "max_items": 2, "Training": ["First aid; till", "TILL", None]})
ITEMS = pd.DataFrame({"item": ["Bar", "Gate", "Tent"], "seats": 3, "Needs": ["till", None, ["first  aid", "Till"]]})
ALL = list(product(BINS["bin"], ITEMS["item"]))
UNTRAINED = {("Oak", "Bar"), ("Elm", "Tent"), ("Oak", "Tent")}


def market(*rules, bins=BINS, items=ITEMS, **answers):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*ignored the column")
        return Market.from_frames(bins=bins, items=items, rules=rules, **(answers or {"catalogue": True}))


def allows(built, given):
    pairs = zip(built.bins[built.pairs.bin], built.items[built.pairs.item], strict=True)
    x, rows = np.array([pair in given for pair in pairs]), built.rows
    sums = np.bincount(rows.row, rows.coefficient * x[rows.column], len(rows))
    return bool(((rows.lower <= sums) & (sums <= rows.upper)).all())


def items_of(given, bin):
    return {item for own, item in given if own == bin}


def share(given, one, other):
    return bool(items_of(given, one) & items_of(given, other))


@pytest.mark.parametrize(
    ("rule", "holds", "nests"),
    [
        (Qualified(skills="training"), lambda s: not s & UNTRAINED, True),
        (Qualified({"Tent": "till, First Aid", "Bar": "till"}, "bins.Training"), lambda s: not s & UNTRAINED, True),
        (Barred(sorted(UNTRAINED) * 2), lambda s: not s & UNTRAINED, True),
        (KeepApart([["Oak", "Ash"]]), lambda s: not share(s, "Ash", "Oak"), True),
        (
            KeepApart([["Ash", "Elm"], ["Ash", "Oak"]]),
            lambda s: not share(s, "Ash", "Elm") and not share(s, "Ash", "Oak"),
            False,
        ),
        (KeepApart(list(combinations(BINS["bin"], 2))), lambda s: len({item for _, item in s}) == len(s), True),
        (KeepTogether([["Elm", "Oak"]]), lambda s: items_of(s, "Elm") == items_of(s, "Oak"), False),
        (
            KeepTogether([["Ash", "Oak"], ["Elm", "Oak"]]),
            lambda s: items_of(s, "Ash") == items_of(s, "Elm") == items_of(s, "Oak"),
            False,
        ),
    ],
)
def test_a_rule_allows_just_what_it_says(rule, holds, nests):
    built = market(rule)
    for size in range(len(ALL) + 1):
        for given in map(set, combinations(ALL, size)):
            assert allows(built, given) == holds(given)
    assert built.meets("nested-limits") == nests
    assert built.meets("upper-limits") != isinstance(rule, KeepTogether)


def test_skills_and_bars_leave_other_limits_nested():
    rules = Qualified(skills="Training"), Barred([("Ash", "Gate"), ("Elm", "Gate")]), KeepApart([["Elm", "Oak"]])
    assert market(*rules, "limit(per='bin', where='Needs=till', max=1)").meets("nested-limits")


def test_skills_do_not_choose_the_mechanism():
    bins = [BINS.assign(Training=["till", "till", last]) for last in ("till", None)]
    items = ITEMS.assign(value=[1, 2, 3], Needs="till")
    with pytest.warns(InputWarning, match="changes nothing"):
        runs = [Pipeline().run(market(Qualified(skills="Training"), bins=own, items=items), 1) for own in bins]
    assert runs[0].pipeline == runs[1].pipeline


def test_a_need_that_nobody_has_closes_the_item_with_a_notice():
    with pytest.warns(InputWarning, match="nobody has 'radio', so nobody can get 'Gate'.*'First aid'"):
        built = market(Qualified({"Gate": "radio"}, "Training"))
    assert set(Pipeline().run(built, 1).assignment["item"]) == {"Bar", "Tent"}


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda: KeepApart([["Ash", "elm "]]), "no 'elm '. Did you mean 'Elm'"),
        (lambda: KeepTogether([["Ash", "Ash"]]), "two or more different names"),
        (lambda: KeepApart(["Ash", "Elm"]), "lists of names"),
        (lambda: Barred([("Ash", "Gates")]), "Did you mean 'Gate'"),
        (lambda: Qualified({"Pub": "till"}, "Training"), "have no 'Pub'"),
        (Qualified, "no column 'bins.skills'"),
    ],
)
def test_a_wrong_name_is_an_error(rule, message):
    with pytest.raises(InputError, match=message):
        market(rule())


def test_the_order_of_groups_leaves_the_digest_alone():
    one, other = [["Ash", "Elm"], ["Oak", "Elm"]], [["Elm", "Oak"], ["Elm", "Ash"], ["Ash", "Elm"]]
    assert market(KeepApart(one)).digest == market(KeepApart(other)).digest


def test_keeping_apart_says_that_it_counts_copies():
    with pytest.warns(InputWarning, match="at most one copy"):
        market(KeepApart([["Ash", "Elm"]]), items=["Bar", "Bar"])


def worth(built, bin, scores):
    given = Pipeline(Priority(), order="table").run(built, 1).assignment
    return [scores.get(item, 0) for item in given["item"][given["bin"] == bin]]


def every_answer(items):
    """Each list, with its items tied or in any strict order."""
    for scores in product(range(len(items) + 1), repeat=len(items)):
        listed = {item: score for item, score in zip(items, scores, strict=True) if score}
        if set(listed.values()) in ({1}, set(range(1, len(listed) + 1))):
            yield listed


@pytest.mark.parametrize("seed", range(3))
def test_no_answer_beats_the_truth_under_skills_and_keeping_apart(seed):
    rng = np.random.default_rng(seed)
    wishes = pd.DataFrame(ALL, columns=["bin", "item"]).assign(score=rng.integers(1, 4, 9)).sample(7, random_state=seed)
    groups = [["Ash", "Elm"], ["Elm", "Oak"]][: 1 + seed % 2]
    tables = {"bins": BINS.sample(3, random_state=seed), "items": ITEMS.assign(seats=[1, 2, 1]), "wishes": wishes}
    built = market(Qualified(skills="Training"), KeepApart(groups), **tables)
    promise = Pipeline().run(built, 1).guarantee
    assert (promise.truthful, promise.wishes) == ("any-report", True)
    for bin in built.bins:
        truth = built.wishes(bin)
        honest = sum(worth(built, bin, truth))
        for lie in every_answer(list(built.items)):
            assert sum(worth(built.with_wishes(bin, lie), bin, truth)) <= honest


def test_keeping_together_lets_a_short_list_pay_and_says_so():
    ranks = {"Ash": ["Bar", "Gate"], "Elm": ["Gate", "Bar"]}
    wishes = pd.DataFrame(
        [(bin, item, rank) for bin, own in ranks.items() for rank, item in enumerate(own, 1)],
        columns=["bin", "item", "rank"],
    )
    tables = {"bins": BINS.assign(max_items=1), "wishes": wishes}
    built, scores = market(KeepTogether([["Ash", "Elm"]]), **tables), {"Gate": 2, "Bar": 1}
    assert (worth(built, "Elm", scores), worth(built.with_wishes("Elm", {"Gate": 1}), "Elm", scores)) == ([1], [2])
    promise = Pipeline().run(built, 1).guarantee
    assert (promise.truthful, promise.wishes, promise.lost_by) == ("none", True, ("keep-together",))
    duty = market(KeepTogether([["Ash", "Elm"]]), **tables, unlisted="allowed")
    assert Pipeline().run(duty, 1).guarantee.truthful == "any-report"
