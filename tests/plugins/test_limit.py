"""A limit that is written in a table is kept as written, by a reading that shares nothing with the compiler."""

import warnings
from collections import defaultdict
from itertools import product
from random import Random

import numpy as np
import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline
from gapbs_framework.errors import InputError, InputWarning, UnmetRulesError

pytestmark = pytest.mark.filterwarnings("ignore:.*ignored the column")

PEOPLE, PLACES = ["Ash", "Elm", "Oak"], ["Hall", "Yard"]
PAIRS = list(product(PEOPLE, PLACES))


def frames(limit, bins=(), items=(), **more):
    return {
        "bins": pd.DataFrame({"bin": PEOPLE, "max_items": 2, **dict(bins)}),
        "items": pd.DataFrame({"item": PLACES, "seats": 3, **dict(items)}),
        "reports": pd.DataFrame(PAIRS, columns=["bin", "item"]),
        "limits": pd.DataFrame(limit if isinstance(limit, list) else [limit]),
    } | more


def from_files(tables, folder, **options):
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return Market.read(folder, **options)


def allows(market, given):
    """By the rows alone."""
    pairs = zip(market.bins[market.pairs.bin], market.items[market.pairs.item], strict=True)
    x, rows = np.array([pair in given for pair in pairs]), market.rows
    sums = np.bincount(rows.row, rows.coefficient * x[rows.column], len(rows))
    return bool(((rows.lower <= sums) & (sums <= rows.upper)).all())


def may_share(market):
    return [f"{a} {b}" for a, b in product(PEOPLE, PEOPLE) if a < b and allows(market, {(a, "Hall"), (b, "Hall")})]


APART = {"per": "item, tag", "max": 1}


@pytest.mark.parametrize("ash", ["p1; p2", "p2;p1;p1", " p1 ;; p2 ", ["p1", "p2"], {"p1", "p2"}])
def test_a_cell_of_per_may_list_several_groups(ash):
    assert may_share(Market.from_frames(**frames(APART, {"tag": [ash, "p1", "p2"]}))) == ["Elm Oak"]


@pytest.mark.parametrize(
    ("cells", "sharing", "notice"),
    [
        (["p1, p2", "p1", "p2"], ["Elm Oak"], "lists several groups"),
        (["p1, p2", "p2, p3", "p3, p4"], ["Ash Oak"], "lists several groups"),
        (["Sat, 5 June", "Sat, 12 June", "Sat, 5 June"], ["Ash Elm", "Elm Oak"], "is one group"),
    ],
)
def test_a_notice_says_how_commas_were_read(cells, sharing, notice):
    with pytest.warns(InputWarning, match=notice):
        assert may_share(Market.from_frames(**frames(APART, {"tag": cells}))) == sharing


def test_letter_case_joins_groups_only_with_loose_labels(tmp_path):
    tables = frames(APART, {"tag": ["Berg", "cole; berg", "Cole "]})
    assert may_share(from_files(tables, tmp_path, loose_labels=True)) == ["Ash Oak"]
    with pytest.warns(InputWarning, match="count as two groups.*--loose-labels"):
        assert len(may_share(from_files(tables, tmp_path))) == 3


@pytest.mark.parametrize("of", ["bins.size", "size", "SIZE", "Bins.Value", "value"])
def test_a_column_of_the_bins_may_be_called_size_or_value(of, tmp_path):
    tables = frames({"per": "item", "of": of, "max": 6}, {of.lower().removeprefix("bins."): [4, 4, 2]})
    for market in (Market.from_frames(**tables), from_files(tables, tmp_path)):
        assert may_share(market) == ["Ash Oak", "Elm Oak"]


def test_a_limit_never_adds_up_stated_scores():
    tables = frames({"per": "item", "of": "bins.value", "max": 6}, {"value": [4, 4, 2]})
    wishes = tables.pop("reports")
    for score in (0.1, 50):
        assert may_share(Market.from_frames(**tables, wishes=wishes.assign(score=score))) == ["Ash Oak", "Elm Oak"]


def test_size_alone_means_the_hours_of_an_item_if_it_has_some():
    tables = frames({"per": "bin", "of": "Size", "max": 4}, items={"size": [3, 2]})
    tables["bins"] = pd.DataFrame({"bin": PEOPLE, "capacity": 9, "size": 1})
    with pytest.warns(InputWarning, match="it reads 'items.size', not 'bins.size'"):
        assert not allows(Market.from_frames(**tables), set(PAIRS[:2]))
    with pytest.warns(InputWarning, match="every size is 1, so it only counts"):
        Market.from_frames(**frames({"per": "bin", "of": "size", "max": 4}))


@pytest.mark.parametrize(
    ("limit", "notice"),
    [
        ({"where": "role=vet", "max": 0}, "no cell of the column 'role' says 'vet'. It has 'cook'"),
        ({"per": "bin", "where": "role=vet", "min": 1, "max": 1}, "changes nothing"),
        ({"per": "item, spare", "max": 1}, "changes nothing"),
        ({"per": "bin", "max": "spare"}, "changes nothing"),
        ({"per": "team", "where": "role=cook", "min": 1}, "min does not apply to 'blue'"),
    ],
)
def test_a_limit_on_nobody_holds_with_a_notice(limit, notice):
    bins = {"role": ["cook", None, None], "spare": None, "team": ["red", "red", "blue"]}
    with pytest.warns(InputWarning, match=f"limits, row 0: .*{notice}"):
        market = Market.from_frames(**frames(limit, bins))
    assert Pipeline().run(market, 1).welfare == len(PAIRS)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"per": "item", "where": "role=vet", "min": 1}, "its min cannot be met"),
        ({"where": "role=cook and item=Hall", "max": 0}, "takes one column=text"),
        ({"where": "role=cook; vet", "max": 0}, "takes one column=text"),
        ({"per": "TEAM", "max": 1}, "write 'bins.team' or 'bins.Team'"),
        ({"per": "bin", "max": "seats"}, "write 'bins.seats' or 'items.seats'"),
    ],
)
def test_a_limit_that_is_unclear_or_cannot_hold_is_refused(limit, message):
    with pytest.raises(InputError, match=message):
        Market.from_frames(**frames(limit, {"role": ["cook", None, None], "team": 1, "Team": 2, "seats": 1}))


def test_columns_of_the_pairs_line_up_where_a_duty_leaves_some_out():
    tables = frames({"per": "kind", "of": "size", "max": 1})
    pairs = tables["reports"].assign(value=[0, 1, 1, 1, 1, 1], kind=list("aaabcd"))
    market = Market.from_frames(pairs, **tables, unlisted="allowed")
    assert (allows(market, set(PAIRS[1:3])), allows(market, set(PAIRS[2:]))) == (False, True)


# Names that mean something to the framework in another table, or elsewhere.
NAMES = {
    "bins": ["size", "value", "seats", "quantity", "density", "rank", "score", "max", "day", "team"],
    "items": ["rank", "score", "min", "per", "of", "max_size", "room"],
}


class Draft:
    """Random tables and limits. Each side has two columns of lists and one of numbers."""

    def __init__(self, seed):
        rng = self.rng = Random(seed)
        self.cells, self.lists, self.numbers = {}, [], []
        for table, labels in (("bins", PEOPLE), ("items", PLACES)):
            *lists, numbers = ((table, name) for name in rng.sample(NAMES[table], 3))
            self.lists += lists
            self.numbers.append(numbers)
            self.cells[numbers] = {label: rng.randint(0, 3) for label in labels}
            for column in lists:
                self.cells[column] = {
                    label: rng.sample(["red", "sea green", "blue"], rng.randint(0, 2)) for label in labels
                }
            self.cells[table, table[:-1]] = {label: [label] for label in labels}
        self.limits = [self._limit() for _ in range(rng.randint(1, 2))]

    def _limit(self):
        rng = self.rng
        per = rng.sample([("bins", "bin"), ("items", "item"), *self.lists], rng.randint(0, 2))
        where = rng.choice([None, (rng.choice(self.lists), rng.choice(["red", "sea green"]))])
        bounds = [(None, rng.randint(0, 4)), (None, 1), (1, rng.randint(2, 5))]
        bounds += [(None, column) for column in self.numbers if (column[0], column[0][:-1]) in per]
        return per, where, rng.choice([None, *self.numbers]), *rng.choice(bounds)

    def _odd(self, text):
        return self.rng.choice([str, str.upper, str.title])(text)

    def _name(self, column):
        """With its table where another has the name too, and sometimes where none has."""
        is_shared = column[1] in ("seats", "quantity") or sum(name == column[1] for _, name in self.cells) > 1
        return self._odd(".".join(column) if is_shared or self.rng.random() < 0.3 else column[1])

    def tables(self, *, odd_cells):
        columns = {"bins": {}, "items": {}}
        for table, name in self.lists:
            written = [
                self.rng.choice(["; ", ";", " ; "]).join(map(self._odd if odd_cells else str, entries))
                for entries in self.cells[table, name].values()
            ]
            columns[table][self._odd(name)] = written
        for table, name in self.numbers:
            columns[table][self._odd(name)] = list(self.cells[table, name].values())
        limits = [
            {
                "per": ", ".join(map(self._name, per)),
                "where": where and f"{self._name(where[0])} = {self._odd(where[1])}",
                "of": of and self._name(of),
                "min": least,
                "max": self._name(most) if isinstance(most, tuple) else most,
            }
            for per, where, of, least, most in self.limits
        ]
        return frames(limits, **columns)

    def holds(self, given):
        return all(self._keeps(given, *limit) for limit in self.limits)

    def _keeps(self, given, per, where, of, least, most):
        def cell(column, pair):
            return self.cells[column][pair[column[0] == "items"]]

        totals, bounds = defaultdict(int), {}
        for pair in PAIRS:
            if where is None or where[1] in cell(where[0], pair):
                for group in product(*(cell(column, pair) for column in per)):
                    totals[group] += (cell(of, pair) if of else 1) if pair in given else 0
                    bounds[group] = cell(most, pair) if isinstance(most, tuple) else most
        return all((least or 0) <= total <= bounds[group] for group, total in totals.items())


ASSIGNMENTS = [{pair for pair, has in zip(PAIRS, bits, strict=True) if has} for bits in product([0, 1], repeat=6)]


@pytest.mark.parametrize("seed", range(40))
def test_random_limits_are_kept_as_written(seed, tmp_path):
    draft, is_file = Draft(seed), seed % 2 == 1
    tables = draft.tables(odd_cells=is_file)
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            market = from_files(tables, tmp_path, loose_labels=True) if is_file else Market.from_frames(**tables)
    except InputError as error:
        assert "its min cannot be met" in str(error)
        assert any(
            least and where and all(where[1] not in cell for cell in draft.cells[where[0]].values())
            for _, where, _, least, _ in draft.limits
        )
        return
    kept = [given for given in ASSIGNMENTS if draft.holds(given)]
    assert [given for given in ASSIGNMENTS if allows(market, given)] == kept
    if kept:
        result = Pipeline().run(market, seed).assignment
        assert set(zip(result["bin"], result["item"], strict=True)) in kept
    else:
        with pytest.raises(UnmetRulesError):
            Pipeline().run(market, seed)


@pytest.mark.parametrize(
    ("tags", "rule", "placed"),
    [
        (["p1\np2", "p1", "p2"], "limit(per='tag,item', max=1)", ["Ash"]),
        (["p1\r\np2", "p2", "p3"], "limit(where='tag=p2', max=1)", ["Ash", "Oak"]),
        (["7", "7.0", "70"], "limit(where='tag=7', max=1)", ["Ash", "Oak"]),
    ],
)
def test_cells_count_as_a_spreadsheet_writes_them(tags, rule, placed):
    bins = pd.DataFrame({"bin": ["Ash", "Elm", "Oak"], "max_items": 1, "tag": tags})
    market = Market.from_frames(None, bins, bins[["bin"]].assign(item="A"), items=["A"], seats=3, rules=rule)
    assert Pipeline("priority").run(market).assignment["bin"].tolist() == placed
