"""A bin deletes its bids from the operator's own files, which are then read again. That must never pay."""

import csv
import random
import warnings
from itertools import combinations

import pandas as pd
import pytest

from gapbs_framework import GapbsError, Market, Pipeline
from gapbs_framework._core.digest import digest
from gapbs_framework._core.market import tables_of
from gapbs_framework._studies.liar import read_again
from gapbs_framework.errors import InputError, UnfitMarketError

BINS, ITEMS = ("Elm", "Fir", "Oak"), ("a, early", "b2", "b10")


class Case:
    """Random numbers, and where each optional cell stands. Layouts write any subset of the bids with them."""

    def __init__(self, seed):
        dice = random.Random(seed)
        self.bids = [(bin, item) for bin in BINS for item in ITEMS if dice.random() < 0.75]
        dice.shuffle(self.bids)
        self.value = {pair: dice.choice([0.1, 0.5, 0.875, 1, 1.125]) for pair in self.bids}
        self.size = {pair: dice.randint(1, 2) for pair in self.bids}
        self.limit = {bin: dice.randint(1, 2) for bin in BINS}
        self.first = set({bin: (bin, item) for bin, item in self.bids[::-1]}.values())
        self.some = {pair for pair in self.bids if dice.random() < 0.8}

    def long(self, kept, **columns):
        return [["bin", "item", *columns], *([*pair, *(cell(pair) for cell in columns.values())] for pair in kept)]

    def capacity(self, where=None, scale=1):
        return lambda pair: scale * self.limit[pair[0]] if where is None or pair in where else ""

    def bins(self, name):
        return [["bin", name], *map(list, self.limit.items())]

    def grid(self, kept, yes="x", no=""):
        return [[bin, *(yes if (bin, item) in kept else no for item in ITEMS)] for bin in BINS]

    def ticks(self, kept, mark):
        return [[bin, mark.join(item for own, item in kept if own == bin)] for bin in BINS]


COPIES = [["item", "quantity"], *([item, 9] for item in ITEMS)]
SEATS = [["item", "seats", "clash"], *([item, 1 + k % 2, "am" * (k < 2)] for k, item in enumerate(ITEMS))]
ONE, STAMP = {"max_items": 1}, "2026-01-05 09:00"


def small(case, kept, capacity_on, max_size_on):
    bound = case.capacity(max_size_on, 0.6)
    return {
        "pairs": case.long(kept, value=case.value.get, capacity=case.capacity(capacity_on, 9), max_size=bound),
        "items": COPIES,
    }


def respelt(case, kept):
    rows = [(bin.upper(), item.upper()) if (bin, item) in case.first else (bin, item) for bin, item in kept]
    return {"pairs": case.long(rows)}, ONE | {"loose_labels": True}


LAYOUTS = {
    "a table of bins": lambda c, kept: (
        {"pairs": c.long(kept, value=c.value.get, size=c.size.get), "bins": c.bins("capacity")},
        {},
    ),
    "capacity on every row": lambda c, kept: ({"pairs": c.long(kept, value=c.value.get, capacity=c.capacity())}, {}),
    "capacity on first rows": lambda c, kept: (
        {"pairs": c.long(kept, value=c.value.get, capacity=c.capacity(c.first))},
        {},
    ),
    "max_size on some rows": lambda c, kept: (small(c, kept, None, c.some), {}),
    "max_size beside the capacity": lambda c, kept: (small(c, kept, c.first, c.first), {}),
    "max_items on some rows": lambda c, kept: ({"pairs": c.long(kept, max_items=c.capacity(c.some))}, {"max_items": 2}),
    "scores with seats": lambda c, kept: (
        {"pairs": c.long(kept, value=c.value.get), "bins": c.bins("max_items")},
        {"seats": 2},
    ),
    "no header": lambda c, kept: (
        {"pairs": c.long(kept, value=c.value.get)[1:]},
        ONE | {"no_header": True, "columns": {"bin": "#1", "item": "#2", "value": "#3"}},
    ),
    "decimal commas": lambda c, kept: (
        {"pairs": c.long(kept, value=lambda pair: str(c.value[pair]).replace(".", ","))},
        ONE,
    ),
    "loose labels": respelt,
    "answers in the pairs": lambda c, kept: (
        {"pairs": c.long(c.bids, value=c.value.get, capacity=c.capacity(c.first), reported=lambda pair: pair in kept)},
        {},
    ),
    "reports with no pairs": lambda c, kept: (
        {"reports": c.long(kept), "bins": c.bins("max_items"), "items": SEATS},
        {},
    ),
    "a form's grid": lambda c, kept: (
        {"reports": [["Time", "Name", *ITEMS, "Remarks"], *([STAMP, *row, "see you"] for row in c.grid(kept))]},
        ONE,
    ),
    "a poll": lambda c, kept: ({"reports": [["", "a,", "b2", "b10"], ["", "early"], *c.grid(kept, "Yes", "No")]}, ONE),
    "a turned grid": lambda c, kept: (
        {"reports": list(zip(["Job", *ITEMS], *c.grid(kept), strict=True)), "bins": c.bins("max_items")},
        {},
    ),
    "a workbook": lambda c, kept: ({"pairs.xlsx": c.long(kept, value=c.value.get, capacity=c.capacity(c.some))}, {}),
    "a plain list of items": lambda c, kept: (
        {"pairs": c.long(kept, value=c.value.get, capacity=c.capacity()), "items": [[item] for item in 2 * ITEMS]},
        {},
    ),
    "a catalogue": lambda c, kept: (
        {"pairs": c.long(c.bids, value=c.value.get, capacity=c.capacity(c.first)), "reports": c.long(kept)},
        {},
    ),
    "labels as ticks": lambda c, kept: (
        {"reports": [["Name", *ITEMS], *([bin, *(item * ((bin, item) in kept) for item in ITEMS)] for bin in BINS)]},
        ONE,
    ),
    "second answers": lambda c, kept: ({"reports": [["bin", *ITEMS], *c.grid(c.some), *c.grid(kept)]}, ONE),
    "ticks": lambda c, kept: ({"reports": [["bin", "ticks"], *c.ticks(kept, ";")]}, ONE),
    "ticks among listed items": lambda c, kept: (
        {"reports": [["bin", "ticks"], *c.ticks(kept, ", ")], "items": SEATS},
        ONE,
    ),
}


def plain(label):
    return label.lower().replace(" ", "")


def read_layout(folder, layout, case, kept):
    tables, options = LAYOUTS[layout](case, kept)
    for name, rows in tables.items():
        if name.endswith(".xlsx"):
            pd.DataFrame(rows).to_excel(folder / name, header=False, index=False)
        else:
            with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(rows)
    try:
        with warnings.catch_warnings(action="ignore"):
            return Market.read(folder, **options)
    except InputError:
        return None  # no run takes place, and nobody gets anything


def declared(market, bin):
    """The numbers of a bin and of its pairs, by label."""
    [row] = (row for row in market.to_frames()["bins"].to_dict("records") if plain(row["bin"]) == plain(bin))
    limits = {name: limit for name, limit in row.items() if name != "bin" and pd.notna(limit)}
    tables = tables_of(market)
    rows = tables.frame(tables.pairs if tables.reported is None else tables.pairs[tables.reported])
    return limits, {(plain(bin), plain(item)): (value, size) for bin, item, value, size in rows.to_numpy()}


def worth(market, bin):
    own = [plain(label) == plain(bin) for label in market.bins[market.pairs.bin]]
    return float((Pipeline().marginals(market) * market.pairs.value)[own].sum())


@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_deletion_pays_or_changes_a_number(layout, tmp_path):
    tried = 0
    for seed in range(40):
        case = Case(seed)
        liar = BINS[seed % len(BINS)]
        own = [pair for pair in case.bids if pair[0] == liar]
        if len(own) < 2 or (honest := read_layout(tmp_path, layout, case, case.bids)) is None:
            continue
        (limits, numbers), value = declared(honest, liar), worth(honest, liar)
        for hidden in (hidden for count in range(1, len(own)) for hidden in combinations(own, count)):
            if market := read_layout(tmp_path, layout, case, [pair for pair in case.bids if pair not in hidden]):
                gone = {(plain(bin), plain(item)) for bin, item in hidden}
                assert declared(market, liar) == (limits, {pair: n for pair, n in numbers.items() if pair not in gone})
                assert worth(market, liar) <= value + 1e-9
                tried += 1
        if tried >= 12:
            return
    pytest.fail("too few of these tables were accepted")


def test_a_max_size_that_a_deleted_bid_would_take_along_is_refused(read):
    rows = "Elm,crumb,0.2,20,2\nElm,ad,1.8,20,\nFir,ad,2,20,2\n"
    files = {"pairs.csv": f"bin,item,value,capacity,max_size\n{rows}", "items.csv": "item,quantity\ncrumb,1\nad,10\n"}
    with pytest.raises(GapbsError, match=r"row 3: max_size is empty here.*'Elm'.*--max-size"):
        read(files)
    assert read(files, max_size=2).size_range[1].tolist() == [2, 2]
    assert read(files, catalogue=True).to_frames()["bins"]["max_size"].tolist() == [2, 2]


@pytest.mark.parametrize("layout", ["a table of bins", "capacity on first rows", "scores with seats", "no header"])
def test_an_audit_deletes_rows_as_the_file_does(layout, tmp_path):
    for seed in range(4):
        case = Case(seed)
        honest = read_layout(tmp_path, layout, case, case.bids)
        for bin, hidden in case.bids[:3]:
            lie = honest.with_report(bin, [item for item in honest.report(bin) if item != hidden])
            again = read_layout(tmp_path, layout, case, [pair for pair in case.bids if pair != (bin, hidden)])
            if again is None:
                with pytest.raises(UnfitMarketError, match="states its limit"):
                    read_again(tables_of(lie), tables_of(honest))
            else:
                assert digest(read_again(tables_of(lie), tables_of(honest))) == again.digest
