"""A search for lies that runs through the files: one participant edits their row, and the default runs again."""

import random
import warnings
from typing import NamedTuple

import pytest

from gapbs_framework import Market, Pipeline
from gapbs_framework.errors import InputError

PEOPLE, ITEMS = ["Elm", "Fir", "Oak"], ["Mon", "Tue", "Wed", "Thu"]
ROSTER, LISTED = "bin\nOak\nElm\nFir\n", "item\nTue\nMon\nThu\nWed\n"
WORDS = ["no", "no", "yes", "4", "Ghost;Spook;Wraith", "notes"]


class Layout(NamedTuple):
    header: list
    rows: object  # from a name and a list of items, best first
    options: dict
    ranked: bool = False


LAYOUTS = {
    "grid": Layout(
        ["Name", *ITEMS, "Diet", "Pets"],
        lambda name, own: [[name, *("yes" if item in own else "no" for item in ITEMS), "", ""]],
        {},
    ),
    "ranks": Layout(
        ["Name", *ITEMS, "Remarks"],
        lambda name, own: [[name, *(str(own.index(item) + 1) if item in own else "" for item in ITEMS), ""]],
        {"cells": "rank"},
        ranked=True,
    ),
    "ticks": Layout(["Name", "ticks"], lambda name, own: [[name, ";".join(own)]], {}),
    "choices": Layout(
        ["Name", "A", "B", "C"], lambda name, own: [[name, *[*own, "", "", ""][:3]]], {"choices": "ABC"}, ranked=True
    ),
    "pairs": Layout(
        ["bin", "item", "reported"],
        lambda name, own: [[name, item, "yes"] for item in own] or [[name, "Mon", "no"]],
        {},
    ),
}


def run(folder, layout, rows, options):
    (folder / "form.csv").write_text("\n".join(map(",".join, [layout.header, *rows])))
    choices = list(layout.options.get("choices", ()))
    with warnings.catch_warnings(action="ignore"):
        market = Market.read(folder / "form.csv", **layout.options | options | {"choices": choices})
        return Pipeline().run(market, seed=1)


def worth(result, name, own, layout):
    """By the liar's true list. A label that a nameless row made longer is still the same item."""
    got = [item.split()[0] for bin, item in result.assignment[["bin", "item"]].to_numpy() if bin == name]
    return sum((len(own) - own.index(item) if layout.ranked else 1) for item in got if item in own)


def edits(dice, layout, name, own):
    """Another list, stray words in the other cells, no row at all, or a further row with no name."""
    kind, word = dice.choice(["list", "list", "words", "words", "words", "none", "nameless"]), dice.choice(WORDS)
    rows = layout.rows(name, dice.sample(ITEMS, dice.randint(0, 3)) if kind == "list" else own)
    if kind == "words":
        rows = [[name, *(cell or word for cell in row[1:])] for row in rows]
        if layout is LAYOUTS["ticks"]:
            rows = [[name, ";".join([*own, *(f"Ghost {k}" for k in range(6))])]]
        rows += [[name, word, "no"] for word in ("Ghost", "Spook", "Wraith", "Imp") if layout is LAYOUTS["pairs"]]
    nameless = [["", *(dice.choice(["a", "b", "notes"]) for _ in layout.header[1:])]] if kind == "nameless" else []
    return nameless, [] if kind == "none" else rows


def search(folder, layout, seed, lies):
    """Whether the honest result promises that no report pays, and the edits that do."""
    dice, options = random.Random(seed), {}
    for table, text in (("bins", ROSTER), ("items", LISTED)):
        if dice.random() < 0.5:
            options[table] = folder / f"{table}.csv"
            options[table].write_text(text)
    options |= {"max_items": dice.choice([1, 2, 4, 4]), "seats": dice.choice([1, 1, 2])}
    options |= dice.choice([{}, {"unlisted": "allowed"}, {"rules": ["limit(per='bin', max=3)"]}])
    lists = {name: dice.sample(ITEMS, dice.randint(1, 3)) for name in PEOPLE}
    honest = {name: layout.rows(name, own) for name, own in lists.items()}
    try:
        before = run(folder, layout, [row for rows in honest.values() for row in rows], options)
    except InputError:
        return False, []
    paying = []
    for _ in range(lies):
        name = dice.choice(PEOPLE)
        first, edited = edits(dice, layout, name, lists[name])
        try:
            after = run(
                folder, layout, first + [row for rows in (honest | {name: edited}).values() for row in rows], options
            )
        except InputError:
            continue
        if worth(after, name, lists[name], layout) > worth(before, name, lists[name], layout):
            paying.append((seed, options, honest, first, edited))
    return before.guarantee.truthful == "any-report", paying


@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_edit_pays_where_the_result_promises_that(layout, tmp_path):
    found = [search(tmp_path, LAYOUTS[layout], seed, 4) for seed in range(3)]
    assert any(promised for promised, _ in found)
    assert [lie for promised, lies in found if promised for lie in lies] == []
