"""Rules are checked against plain Python, on every assignment of a small market."""

import pickle
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from gapbs_framework import FractionalMechanism, Guarantee, Market, Pipeline, Rule, Run, commit, verify
from gapbs_framework.errors import InputError, InputWarning, PluginError, UnfitMarketError, UnmetRulesError
from gapbs_framework.lp import build_model
from gapbs_framework.plugin import Branch
from gapbs_plugins import Limit

pytestmark = pytest.mark.filterwarnings("ignore:.*ignored the column")

BINS = pd.DataFrame(
    {"bin": list("ABC"), "capacity": 9, "role": ["aid", "cook; aid", None], "team": [1, 1, 2], "most": [3, None, 5]}
)
ITEMS = pd.DataFrame(
    {
        "item": list("pqr"),
        "size": [1, 2, 3],
        "seats": [2, 3, 2],
        "boss": ["Oak", "Oak", "Yew"],
        "cap": [2, None, 1],
        "start": ["Sat 9am", "Sat 11:00", "Sun 9am"],
        "end": ["noon", "1pm", "10am"],
    }
)
SIZE = {"p": 1, "q": 2, "r": 3}
ALL = list(product("ABC", "pqr"))
WEIGHT = dict(zip(ALL, [1, 2, 3, 3, 0, 1, 2, 2, 2], strict=True))


def frame(pairs):
    return pd.DataFrame(list(pairs), columns=["bin", "item"])


def market(rules=(), reports=ALL, **more):
    return Market.from_frames(bins=BINS, items=ITEMS, reports=frame(reports), rules=rules, **more)


@dataclass(frozen=True)
class Apart(Rule):
    one: str
    other: str

    def constrain(self, block, x, market):
        block.apart = pyo.Constraint(list(market.items), rule=lambda _, j: x[self.one, j] + x[self.other, j] <= 1)


class Written(Rule):
    def __init__(self, write):
        self._write = write

    def constrain(self, block, x, market):
        made = self._write(block, x)
        if made is not None:
            block.rule = pyo.Constraint(expr=made)


def either(block, x):
    block.either = Disjunction(expr=[[sum(x["A", :]) == 0], [x["B", "p"] == 1, x["C", "p"] == 0]])


def two_items_in_use(block, x):
    block.used = pyo.Var(list("pqr"), domain=pyo.Binary)
    block.link = pyo.Constraint(list("pqr"), rule=lambda b, j: sum(x[:, j]) <= 3 * b.used[j])
    return sum(block.used.values()) <= 2


def count(given, bins="ABC", items="pqr", each=None):
    return sum(1 if each is None else each(pair) for pair in given if pair[0] in bins and pair[1] in items)


def hours(pair):
    return SIZE[pair[1]]


CASES = [  # the rule, whether it is an upper limit, and what it means
    ("limit(per='boss', max='cap')", True, lambda s: count(s, items="pq") <= 2 and count(s, items="r") <= 1),
    ("limit(per='bin, day', max=1)", True, lambda s: all(count(s, b, "pq") <= 1 for b in "ABC")),
    ("limit(per=['item', 'team'], max=1)", True, lambda s: all(count(s, "AB", j) <= 1 for j in "pqr")),
    ("limit(per='item', where='role=AID', min=1)", False, lambda s: all(count(s, "AB", j) for j in "pqr")),
    ("limit(per='bin', of='size', min=2)", False, lambda s: all(count(s, b, each=hours) >= 2 for b in "ABC")),
    (
        "limit(per='bin', of='size', max='most')",
        True,
        lambda s: count(s, "A", each=hours) <= 3 and count(s, "C", each=hours) <= 5,
    ),
    ("limit(of='team', max=4)", True, lambda s: count(s) + count(s, "C") <= 4),
    ("limit(per='item', min=2, max=2, or_none=True)", False, lambda s: all(count(s, items=j) in (0, 2) for j in "pqr")),
    ("no-overlap", True, lambda s: all(count(s, b, "pq") <= 1 for b in "ABC")),
    ("no-overlap(rest='20.5h')", True, lambda s: all(count(s, b, "pq") <= 1 and count(s, b, "qr") <= 1 for b in "ABC")),
    (Apart("A", "C"), True, lambda s: all(count(s, "AC", j) <= 1 for j in "pqr")),
    (Written(lambda _, x: 1 - x["A", "p"] - x["B", "q"] >= 0), True, lambda s: not {("A", "p"), ("B", "q")} <= s),
    (Written(lambda _, x: x["A", "r"] == x["B", "r"]), False, lambda s: count(s, "AB", "r") != 1),
    (Written(lambda _, x: x["A", "q"].fix(0)), True, lambda s: ("A", "q") not in s),
    (Written(either), False, lambda s: not count(s, "A") or (("B", "p") in s and ("C", "p") not in s)),
    (Written(two_items_in_use), False, lambda s: len({item for _, item in s}) <= 2),
]


class Gives(FractionalMechanism):
    handles = ("seats", "clashes", "rules")

    def __init__(self, given):
        self._given = given

    def guarantee(self, market):
        return Guarantee("any-report")

    def allocate(self, market):
        pairs = zip(market.bins[market.pairs.bin], market.items[market.pairs.item], strict=True)
        return Branch(np.array([pair in self._given for pair in pairs], dtype=float), whole=True)


def assignments(reports, fixed=frozenset()):
    free = [pair for pair in reports if pair not in fixed]
    every = (set(some) | fixed for size in range(len(free) + 1) for some in combinations(free, size))
    return [given for given in every if count(given, items="p") <= 2 and count(given, items="r") <= 2]


def got(result):
    return set(zip(result.assignment["bin"], result.assignment["item"], strict=True))


def accepts(built, given):
    try:
        return got(Pipeline(Gives(given), order="drawn").run(built, 1)) == given
    except PluginError as error:
        assert "it broke the rule" in str(error)
        return False


@pytest.mark.parametrize("case", range(len(CASES)))
def test_a_rule_means_what_it_says(case):
    (rule, upper, holds), rng = CASES[case], np.random.default_rng(case)
    for fixed in (set(), {("C", "r")}):
        reports = [pair for pair in ALL if pair != ("C", "r")]
        built, every = market([rule], reports, fixed=frame(fixed)), assignments(reports, fixed)
        assert built.meets("upper-limits") == upper
        best = Pipeline("optimal", order="drawn").run(built, case)
        assert holds(got(best))
        assert best.welfare == max(count(given, each=hours) for given in every if holds(given))
        for at in rng.permutation(len(every))[:12]:
            assert accepts(built, every[at]) == bool(holds(every[at]))


@pytest.mark.parametrize("catalogue", [True, False])
def test_a_limit_adds_up_a_column_of_the_pairs(catalogue):
    pairs = frame(ALL).assign(weight=list(WEIGHT.values())).iloc[::-1]
    limits = pd.DataFrame({"per": ["bin"], "of": "weight", "max": "most"})
    built = Market.from_frames(pairs, BINS, items=ITEMS, limits=limits, catalogue=catalogue)
    fitting = [
        s for s in assignments(ALL) if count(s, "A", each=WEIGHT.get) <= 3 and count(s, "C", each=WEIGHT.get) <= 5
    ]
    best = Pipeline("optimal", order="drawn").run(built, 1)
    assert got(best) in fitting
    assert best.welfare == max(count(given, each=hours) for given in fitting)


def test_only_a_catalogue_may_be_grouped_by_its_own_columns():
    pairs, rule = frame(ALL).assign(weight=list(WEIGHT.values())), Limit(per="weight", of="size", max=3)
    best = Pipeline("optimal").run(Market.from_frames(pairs, BINS, items=ITEMS, rules=rule, catalogue=True))
    fitting = [s for s in assignments(ALL) if all(sum(hours(p) for p in s if WEIGHT[p] == w) <= 3 for w in range(4))]
    assert (got(best) in fitting, best.welfare) == (True, max(count(given, each=hours) for given in fitting))
    with pytest.raises(InputError, match="not public"):
        Market.from_frames(pairs, BINS, items=ITEMS, rules=rule)


@pytest.mark.parametrize("kind", ["date", "weekday", "clock"])
def test_no_overlap_forbids_just_the_pairs_of_items_that_are_too_close(kind):
    rng, period = np.random.default_rng(1), {"date": 10**6, "weekday": 168, "clock": 24}[kind]
    for rest in (0, 0, 0, 2, 2, 5):
        start, length = rng.integers(0, min(period, 168), 14), rng.integers(1, 9, 14)
        text = {"date": "%Y-%m-%d %H:%M", "weekday": "%a %H:%M", "clock": "%H:%M"}[kind]
        first, last = (pd.Timestamp("2027-03-01") + pd.to_timedelta(hour, "h") for hour in (start, start + length))
        items = pd.DataFrame({"item": range(14), "start": first.strftime(text), "end": last.strftime("%H:%M")})
        bins = pd.DataFrame({"bin": [0], "max_items": 2})
        rows = Market.from_frames(bins=bins, items=items, catalogue=True, rules=f"no-overlap(rest={rest})").rows
        for one, other in combinations(range(14), 2):
            gaps = [(0, rest), *((shift, rest * (kind != "clock")) for shift in (-period, period))]
            close = any(
                start[one] + shift < start[other] + length[other] + gap
                and start[other] < start[one] + shift + length[one] + gap
                for shift, gap in gaps
            )
            assert (rows.blocking(np.eye(14)[one])[other] >= 0) == close


def test_two_copies_of_a_timed_item_overlap():
    items = pd.DataFrame({"item": ["gate"], "quantity": 3, "start": "9am", "end": "11am"})
    built = Market.from_frames(reports=frame([("A", "gate")]), items=items, max_items=3, rules="no-overlap")
    assert len(Pipeline("optimal").run(built).assignment) == 1


def test_sizes_come_from_the_times_only_when_asked():
    tables = {"bins": BINS, "items": ITEMS.drop(columns="size"), "reports": frame(ALL)}
    assert Market.from_frames(**tables, size_from_times=True).sizes.tolist() == [3, 2, 1]
    with pytest.raises(InputError, match="size_from_times"):
        Market.from_frames(**tables)


def test_frames_ignore_times_unless_a_rule_reads_them():
    with pytest.warns(InputWarning, match="add rules=..no-overlap"):
        assert market().features == {"seats"}


def test_a_rule_sees_no_report_and_its_rows_do_not_depend_on_any():
    class Spy(Apart):
        def constrain(self, block, x, market):
            seen.append(len(market.pairs) + len(market.report("A")))
            super().constrain(block, x, market)

    seen, rules = [], [Spy("A", "B"), "no-overlap", "limit(per='item', min=1)"]
    few = [pair for pair in ALL if pair[0] != "A"]
    assert market(rules, few).with_report("A", "pqr").digest == market(rules).digest
    assert seen == [0, 0]


def test_the_guarantee_names_the_rule_that_cost_it():
    limits = pd.DataFrame({"name": ["staffed", "fair"], "per": ["item", "bin"], "min": [1, None], "max": [None, 3]})
    given = {("A", item) for item in "pqr"}
    lost = Pipeline(Gives(given)).run(market(limits=limits)).guarantee
    assert (lost.truthful, lost.lost_by, "the rule 'staffed'" in str(lost)) == ("none", ("staffed",), True)
    assert Pipeline(Gives(given)).run(market(limits=limits[1:])).guarantee.truthful == "any-report"


def test_rules_that_cannot_be_met_are_named_with_their_group():
    no_aid = [pair for pair in ALL if pair not in (("A", "r"), ("B", "r"))]
    with pytest.raises(UnmetRulesError, match=r"the rule 'aid' for 'r' needs 1, but .* allow none"):
        Pipeline().run(market([Limit("item", "role=aid", min=1, name="aid")], no_aid))
    together = [Limit("bin", where="bin=A", min=3, name="busy"), "no-overlap"]
    with pytest.raises(UnmetRulesError, match=r"together(.|\n)*the rule 'busy' for 'A': it is missed by 1"):
        Pipeline("optimal").run(market(together))


@pytest.mark.parametrize(
    ("rule", "error", "message"),
    [
        ("limit(per='room', max=1)", InputError, "no column 'room'.*items has .*'boss'"),
        ("limit(where='role=vet', min=1)", InputError, "no cell of the column 'role' says 'vet'"),
        ("limit(per='boss', max='size')", InputError, "both 1 and 2 for 'Oak'"),
        ("limit(per='bin', max='role')", InputError, "row 0: role 'aid' is not a number"),
        ("limit(per='bin')", InputError, "needs a min or a max"),
        ("limit(min=3, max=2)", InputError, "above its max"),
        ("no-overlap(rest='long')", InputError, "a length of time"),
        ("no-overlap(start='from')", InputError, "no column 'items.from'"),
        ("limits", InputError, "Did you mean 'limit'"),
        (Apart("A", "Z"), InputError, "the rule Apart.*no bin 'Z'"),
        (Written(lambda _, x: x["A", "p"] * x["B", "p"] <= 0), PluginError, "not linear"),
        (Written(lambda b, x: b.add_component("goal", pyo.Objective(expr=x["A", "p"]))), PluginError, "Objective"),
        (Written(lambda _, x: 1 / 0), PluginError, "ZeroDivisionError"),
        (Rule(), PluginError, "must define constrain or write_rows"),
    ],
)
def test_a_bad_rule_gets_a_clear_error(rule, error, message):
    with pytest.raises(error, match=message):
        market([rule])


def test_a_fault_in_the_table_of_limits_names_its_place():
    with pytest.raises(InputError, match="limits, row 1: there is no column 'room'"):
        market(limits=pd.DataFrame({"per": ["bin", "room"], "max": 1}))
    with pytest.raises(InputError, match="unknown column 'maximum'"):
        market(limits=pd.DataFrame({"per": ["bin"], "min": 1, "maximum": 2}))


@pytest.mark.parametrize("name", ["serial", "priced-menu", "greedy"])
def test_a_pipeline_that_cannot_keep_rules_names_one_that_can(name):
    with pytest.raises(UnfitMarketError, match="'priority'"):
        Pipeline(name).run(market(["no-overlap"]))


def test_the_model_holds_the_rules_and_keeps_its_constraint_for_clashes():
    items = ITEMS.assign(clash=["x", None, "x"])
    model = build_model(Market.from_frames(bins=BINS, items=items, reports=frame(ALL), rules=[Apart("A", "B")]))
    assert (list(model.clash), len(model.rules)) == ([(0, 0), (1, 0), (2, 0)], 3)


def test_rows_survive_frames_pickling_and_saving_without_their_rule(tmp_path):
    rules = [rule for rule, _, _ in (CASES[0], CASES[7], CASES[8], CASES[10], CASES[15])]
    built = market(rules, fixed=frame([("B", "q")]), public_columns="most")
    assert Market.from_frames(**built.to_frames()).digest == pickle.loads(pickle.dumps(built)).digest == built.digest
    Pipeline("optimal").run(built, 1).save(tmp_path / "run")
    loaded = Run.load(tmp_path / "run").market
    assert (loaded.digest, loaded.rules) == (built.digest, built.rules)
    assert loaded.column("most", numbers=True).fillna(0).tolist() == [3, 0, 5]
    assert verify(tmp_path / "run").status == "confirmed"


def test_the_digest_does_not_depend_on_the_order_of_a_rules_loops():
    @dataclass
    class Few(Rule):
        bins: dict

        def constrain(self, block, x, market):
            block.few = pyo.Constraint(list(self.bins), rule=lambda _, b: sum(x[b, j] for j in self.bins[b]) <= 1)

    assert market([Few({"A": "pq", "B": "qr"})]).digest == market([Few({"B": "rq", "A": "qp"})]).digest


def test_a_commitment_binds_the_rows():
    promised = commit("optimal", market([Apart("A", "B")]), "the lottery")
    with pytest.raises(InputError, match="not the market of the commitment"):
        promised.run(market([Apart("A", "C")]), 1)
