"""Whatever one participant types, the others are read as before, or the reading stops and names the place."""

import csv
import random
import re
import warnings

import numpy as np
import pytest

from gapbs_framework._organiser.reading.options import Options
from gapbs_framework._organiser.reading.reader import read_tables
from gapbs_framework.errors import InputError

PEOPLE, ITEMS, STAMP = ["Elm", "Fir", "Oak", "Yew"], ["Mon", "Tue", "Wed"], "2026-01-05 09:00"
TYPED = ["", "", "x", "no", "1", "0", "2", "0.5", "1,500", "2,5", "-3", "✓", "maybe", "see you there", "a@x.org", STAMP]
TYPED += [
    "Bin",
    "bin",
    "item",
    "value",
    "size",
    "ticks",
    "rank",
    "contact",
    "max_items",
    "Name",
    "Total",
    "Mon",
    "Mon;Tue",
]
TYPED += ["a;b;c;d", "Tue, Wed", "a|b", "8 hours", '"', "#N/A"]
LISTED = {"items": [["item"], *([item] for item in ITEMS)]}
ROSTER = {"bins": [["bin"], *([name] for name in PEOPLE)]}


def grid(words, corner="Name"):
    return lambda dice: [[corner, *ITEMS], *([name, *dice.choices(words, k=3)] for name in PEOPLE)]


def form(dice):
    rows = ([STAMP, name, *dice.choices(["Yes", "No"], k=3), dice.choice(["", "by bus"])] for name in PEOPLE)
    return [["Timestamp", "Name", *ITEMS, "Muuta"], *rows]


def poll(dice):
    return [["", "Sat", "", "Sun"], ["", "am", "pm", "am"], *grid(["OK", ""])(dice)[1:]]


def named(*header, most=3):
    def table(dice):
        cells = [dice.sample(ITEMS, 3) for _ in PEOPLE]
        lists = [own[: len(header)] if len(header) > 1 else [";".join(own[: dice.randint(1, most)])] for own in cells]
        return [["Name", *header], *([name, *own] for name, own in zip(PEOPLE, lists, strict=True))]

    return table


def long(header, words):
    return lambda dice: [
        ["bin", "item", header],
        *([name, item, dice.choice(words)] for name in PEOPLE for item in ITEMS[:2]),
    ]


def with_column(table, header, cells):
    return lambda dice: [[*row, cell] for row, cell in zip(table(dice), [header, *cells], strict=True)]


# The table, the options and the operator's other tables.
LAYOUTS = {
    "marks": (grid(["x", "x", ""]), {}, {}),
    "ones and zeros": (grid(["1", "0"]), {}, {}),
    "a named corner": (grid(["x", ""], "bin"), {}, {}),
    "a mapped corner": (grid(["yes", "no"]), {"columns": {"bin": "Name"}}, {}),
    "listed items": (grid(["x", ""]), {}, LISTED),
    "listed bins": (grid(["1", "0"]), {}, ROSTER),
    "a form": (form, {}, {}),
    "a poll": (poll, {}, {}),
    "labels as marks": (
        lambda dice: [["Name", *ITEMS], *([x, *(i * dice.randint(0, 1) for i in ITEMS)] for x in PEOPLE)],
        {},
        {},
    ),
    "own limits": (with_column(grid(["x", ""]), "max_items", "1232"), {"max_items": None}, {}),
    "contacts": (with_column(grid(["x", ""]), "contact", [f"{name}@x.org" for name in PEOPLE]), {}, {}),
    "people along the top": (grid(["1", "0"], "Day"), {"columns": {"item": "Day"}}, {}),
    "ranks": (grid(["1", "2", ""]), {"cells": "rank"}, {}),
    "scores": (grid(["1.250", "-1", "3"]), {"cells": "score"}, {}),
    "grades": (grid(["good", "fine", "bad"]), {"grades": {"good": 2, "fine": 1}, "no": ["bad"]}, {}),
    "a grid of refusals": (grid(["x", ""]), {"cells": "cannot"}, {}),
    "a grid of lists": (grid(["am", "am, pm", ""]), {"cells": "list"}, {}),
    "ticks": (named("ticks"), {}, {}),
    "ticks among listed items": (named("Days"), {"columns": {"ticks": "Days"}}, LISTED),
    "refusals": (named("Away", most=2), {"columns": {"cannot": "Away"}}, LISTED),
    "choices": (named("A", "B"), {"choices": ["A", "B"]}, {}),
    "a list with answers": (long("reported", ["yes", "no"]), {}, {}),
    "a list with ranks": (long("rank", ["1", "2"]), {}, LISTED),
    "a list with scores": (long("Bid", ["2.500", "7"]), {"columns": {"score": "Bid"}}, {}),
}


def read(folder, rows, layout):
    _, options, others = LAYOUTS[layout]
    rows = list(zip(*rows, strict=True)) if layout == "people along the top" else rows
    for name, table in (others | {"form": rows}).items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(table)
    files = {name: folder / f"{name}.csv" for name in others}
    with warnings.catch_warnings(action="ignore"):
        return read_tables(folder / "form.csv", Options(**{"max_items": 1, "files": files} | options))


def said(tables, name):
    """Its limit, and the number that it gives to each item that it asks for."""
    if name not in tables.bins:
        return None
    own = np.flatnonzero(tables.asked & (tables.pairs.bin == tables.bins.get_loc(name)))
    numbers = tables.pairs.value if tables.wishes is None else tables.wishes.stated
    return tables.capacity[tables.bins.get_loc(name)], {tables.items[tables.pairs.item[k]]: numbers[k] for k in own}


def faults(folder, layout, seeds):
    """Each change that breaks the rule, and how many changes were read."""
    found, accepted = [], 0
    for seed in seeds:
        dice = random.Random(seed)
        if seed % 4 == 0:
            rows = LAYOUTS[layout][0](dice)
            before = read(folder, rows, layout)
        changed, at = [list(row) for row in rows], dice.choice([k for k, row in enumerate(rows) if {*row} & {*PEOPLE}])
        [name] = {*rows[at]} & {*PEOPLE}
        for k in dice.sample(range(len(rows[at])), dice.choice([1, 1, 2, len(rows[at])])):
            changed[at][k] = dice.choice(TYPED)
        if dice.random() < 0.15:  # a row that looks like a header
            changed[at] = [
                dice.choice(["Bin", "bin", "item"]),
                *dice.sample([*rows[0][1:], "item", "bin"], len(rows[0]) - 1),
            ]
        if at == 1 and not changed[at][0]:
            continue  # words with no name, right below the header, are what a poll's second header row looks like
        try:
            after = read(folder, changed, layout)
        except InputError as error:
            cause = getattr(error, "cause", str(error))
            place = (
                rf"column '({re.escape(changed[at][0])}|#{at + 1})'|bin is empty|but the header has"
                if "top" in layout
                else rf"row {at + 1}\b"
            )
            found += [] if re.search(place, cause) else [(changed, cause)]
        else:
            accepted += 1
            wrong = [other for other in PEOPLE if other != name and said(before, other) != said(after, other)]
            found += [(changed, wrong)] if wrong else []
    return found, accepted


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_others_read_the_same_or_the_cell_is_named(layout, tmp_path):
    found, accepted = faults(tmp_path, layout, range(16))
    assert (found, accepted > 0) == ([], True)


@pytest.mark.parametrize("row", ["Bin,Wed,Tue,Mon", "bin,item,x,x", "Fir,value,x,x"])
@pytest.mark.parametrize("place", [1, 2])
def test_a_row_below_the_header_never_becomes_it(file, typed, row, place):
    lines = ["Name,Mon,Tue,Wed", "Elm,x,,", "Oak,,x,x"]
    with pytest.raises(InputError, match=f"row {place + 1}, column 'Mon'.*neither yes nor no"):
        typed(file("\n".join([*lines[:place], row, *lines[place:]])), "--max-items 1")
    market, _ = typed(file("\n".join([*lines[:place], "Bin,Mon,,Wed", *lines[place:]])), "--max-items 1")
    assert [market.report(name) for name in ("Elm", "Bin", "Oak")] == [["Mon"], ["Mon", "Wed"], ["Tue", "Wed"]]


@pytest.mark.parametrize("others", ["10", "00", "11"])
@pytest.mark.parametrize("cell", ["0.5", "2", "later", STAMP])
def test_one_odd_cell_does_not_drop_its_column(file, typed, others, cell):
    with pytest.raises(InputError, match=f"row 4, column 'Tue': '{cell}' is neither yes nor no"):
        typed(file(f"Name,Mon,Tue\nElm,1,{others[0]}\nFir,0,{others[1]}\nOak,1,{cell}\n"), "--max-items 1")
