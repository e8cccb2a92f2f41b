"""Whatever a rule writes in Pyomo is kept or refused, and the operator hears of a rule that does nothing."""

import warnings
from itertools import product

import pandas as pd
import pyomo.environ as pyo
import pyomo.kernel as kernel
import pytest
from pyomo.gdp import Disjunct, Disjunction

from gapbs_framework import Market, Pipeline, Rule, Run
from gapbs_framework.errors import InputError, InputWarning, PluginError, UnmetRulesError
from gapbs_plugins import Limit

BINS = pd.DataFrame({"bin": ["Ash", "Elm"], "max_items": 3})
ONE_EACH = BINS.assign(max_items=1)
TICKS = pd.DataFrame(product(BINS["bin"], "pqr"), columns=["bin", "item"])


class Written(Rule):
    def __init__(self, write):
        self._write = write

    def constrain(self, block, x, market):
        self._write(block, x)


def market(*rules, **more):
    return Market.from_frames(**{"bins": BINS, "reports": TICKS, "items": list("pqr"), "seats": 2} | more, rules=rules)


def one(x):
    return sum(x["Ash", :]) <= 1


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize(
    "stray",
    [
        lambda x: [pyo.Constraint(expr=one(x))],
        lambda x: {"Ash": (pyo.Constraint(expr=one(x)),)},
        lambda x: (pyo.Constraint(expr=one(x)) for _ in "a"),
        one,
        lambda x: [x["Ash", item] == 0 for item in "pq"],
        lambda x: [Disjunction(expr=[[one(x)], [x["Elm", "p"] == 0]])],
        lambda x: kernel.constraint(one(x)),
        lambda x: kernel.constraint_list([kernel.constraint(one(x))]),
    ],
)
def test_a_constraint_that_pyomo_would_overlook_is_refused(stray, nested):
    def write(block, x):
        block.sound = pyo.Constraint(expr=x["Elm", "p"] == 0)
        block.inner = pyo.Block()
        (block.inner if nested else block).few = stray(x)

    with pytest.raises(PluginError, match=r"block\.few.*pyo\.Constraint\(expr="):
        market(Written(write))


def test_a_block_may_hold_lists_of_what_it_does_use():
    def write(block, x):
        block.sums, block.limits = [sum(x["Ash", :])], [one(x)]
        block.few = pyo.Constraint([0], rule=lambda own, at: own.limits[at])
        block.mine = {"few": block.few}
        block.later = pyo.Constraint()
        block.later = x["Elm", "p"] == 0

    assert Pipeline("optimal").run(market(Written(write))).welfare == 3


def set_in_a_loop(block, x):
    for item in "pq":
        block.none = pyo.Constraint(expr=x["Ash", item] == 0)


def with_gaps(_, x):
    x["Ash", "p"].domain = pyo.RangeSet(0, 4, 2)


def fixed_at(value, **kind):
    def write(block, x):
        block.open = pyo.Var(**kind)
        block.open.fix(value)
        block.few = pyo.Constraint(expr=sum(x["Ash", :]) <= block.open)

    return write


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (set_in_a_loop, "block.none is set twice"),
        (lambda _, x: x["Ash", :2], "a bare :"),
        (lambda _, x: x["Ash":"Elm", "p"], "a bare :"),
        (with_gaps, "domain of x has gaps"),
        (fixed_at(2, domain=pyo.Binary), "fixes open at 2"),
        (fixed_at(0.5, domain=pyo.Integers), "fixes open at 0.5"),
        (fixed_at(3, bounds=(0, 2)), "fixes open at 3"),
        (lambda _, x: x["Ash", "p"].fix(), "fixes x at None"),
    ],
)
def test_what_cannot_be_kept_is_refused(write, message):
    with pytest.raises(PluginError, match=message):
        market(Written(write))


@pytest.mark.parametrize(
    ("logic", "holds"),
    [
        (lambda a, b: a.implies(b), lambda a, b: b or not a),
        (lambda a, b: a.equivalent_to(~b), lambda a, b: a != b),
        (lambda a, b: pyo.atmost(1, a, b), lambda a, b: a + b <= 1),
    ],
)
def test_logic_is_kept(logic, holds):
    def write(block, x):
        block.has = pyo.BooleanVar(["p", "q"])
        block.yes = Disjunct(
            ["p", "q"], rule=lambda own, j: own.add_component("c", pyo.Constraint(expr=x["Ash", j] == 1))
        )
        block.no = Disjunct(
            ["p", "q"], rule=lambda own, j: own.add_component("c", pyo.Constraint(expr=x["Ash", j] == 0))
        )
        block.either = Disjunction(["p", "q"], rule=lambda own, j: [own.yes[j], own.no[j]])
        block.link = pyo.LogicalConstraint(
            ["p", "q"], rule=lambda own, j: own.has[j].equivalent_to(own.yes[j].indicator_var)
        )
        block.logic = pyo.LogicalConstraint(expr=logic(block.has["p"], block.has["q"]))

    for a, b in product([False, True], repeat=2):
        given = pd.DataFrame([("Ash", j) for j, has in (("p", a), ("q", b)) if has], columns=["bin", "item"])
        built = market(Written(write), reports=TICKS[3:], fixed=given)
        if holds(a, b):
            assert Pipeline("optimal").run(built).welfare == 3 + a + b
        else:
            with pytest.raises(UnmetRulesError):
                Pipeline("optimal").run(built)


def test_logic_needs_no_disjunction():
    def write(block, x):
        block.wet, block.closed = pyo.BooleanVar(), pyo.BooleanVar()
        block.shut = pyo.Var(domain=pyo.Binary)
        block.closed.associate_binary_var(block.shut)
        block.wet.fix(True)
        block.logic = pyo.LogicalConstraint(expr=block.wet.implies(block.closed))
        block.nobody = pyo.Constraint(expr=sum(x[:, "p"]) <= 2 * (1 - block.shut))

    assert set(Pipeline("optimal").run(market(Written(write))).assignment["item"]) == {"q", "r"}


def test_a_bound_between_whole_numbers_runs_under_lp():
    result = Pipeline("lp").run(market("limit(per='bin', max=1.5)"), 1)
    assert result.assignment["bin"].tolist() == ["Ash", "Elm"]


class Silent(Rule):
    def write_rows(self, market):
        return []


@pytest.mark.parametrize(
    "rule", [Written(lambda _, x: pyo.Constraint(expr=one(x))), Silent(), Limit(per="none", max=1)]
)
def test_a_rule_with_no_rows_gets_a_notice(rule):
    with pytest.warns(InputWarning, match="gives no constraint"):
        market(rule, "limit(max=9)", **({"bins": BINS.assign(none=None)} if isinstance(rule, Limit) else {}))


def test_a_rules_own_notices_are_shown_and_saved_as_written(tmp_path):
    class Careful(Rule):
        def constrain(self, block, x, market):
            market.notice("check the {items}.")
            market.notice("this is bin packing.")

    with pytest.warns(InputWarning) as caught:
        built = market(Careful(), words="volunteer,shift")
    assert (len(caught), str(caught[0].message)) == (2, "the rule Careful: check the items.")
    Pipeline().run(built, 1).save(tmp_path / "run")
    shown = " ".join(str(Run.load(tmp_path / "run")).split())
    assert ("check the shifts." in shown, "this is bin packing." in shown) == (True, True)


class Quarter(Rule):
    """Ash gets at most a quarter of the items."""

    def constrain(self, block, x, market):
        block.few = pyo.Constraint(expr=sum(x["Ash", :]) <= len(market.items) // 4)


def test_a_rule_that_may_count_items_from_the_answers_costs_the_promise(tmp_path):
    padded = pd.concat([TICKS, pd.DataFrame({"bin": ["Ash"], "item": ["zzz"]})])
    results = [
        Pipeline().run(market(Quarter(), bins=ONE_EACH, reports=ticks, items=None), 1) for ticks in (TICKS, padded)
    ]
    assert [result.market.rows.upper.tolist() for result in results] == [[0], [1]]
    results[0].save(tmp_path / "run")
    for promise in (results[0].guarantee, Run.load(tmp_path / "run").guarantee):
        assert (promise.truthful, promise.lost_by, "table of items" in str(promise)) == ("none", ("items",), True)
    assert not market(items=None).with_rules(Quarter()).meets("public-rules")
    assert market(Quarter()).meets("public-rules")


def test_a_rule_that_does_not_count_items_keeps_the_promise():
    declared = Written(lambda block, x: block.add_component("few", pyo.Constraint(expr=one(x))))
    declared.rows_ignore_other_items = True
    built = market(declared, "limit(per='item', max=1)", bins=ONE_EACH, items=None)
    with warnings.catch_warnings(action="error"):
        again = market(*built.to_frames()["rules"], bins=ONE_EACH, items=None)
    assert again.digest == built.digest
    assert {Pipeline().run(own, 1).guarantee.truthful for own in (built, again)} == {"any-report"}


@pytest.mark.parametrize("error", [InputError, ValueError])
def test_only_the_frameworks_errors_take_the_operators_nouns(error):
    def refuse(*_):
        raise error("bin packing is too hard")

    with pytest.raises((InputError, PluginError), match=r"the rule Written.*: bin packing is too hard"):
        market(Written(refuse), words="volunteer,shift")
    with pytest.raises(InputError, match="has no volunteer 'Yew'"):
        market(Written(lambda _, x: x["Yew", "p"]), words="volunteer,shift")
