"""Seats, counts and clashes, as frames, as CSV files, as a workbook and under other headers."""

from functools import cache

import pandas as pd
import pytest

from gapbs_framework import GapbsError, Market

pytestmark = pytest.mark.filterwarnings("error")

COUNTS, HOURS = {"bin": ["Elm", "Fir"], "max_items": [2, 1]}, {"bin": ["Elm", "Fir"], "capacity": [6, 4]}
ITEMS, TICKS = {"item": ["x", "y", "z"]}, {"bin": ["Elm", "Elm", "Fir"], "item": ["x", "y", "x"]}
SEATS = ITEMS | {"seats": [2, 1, 3], "clash": ["am", "am", None]}
# The tables and options, and then each reported pair's value and size, and what public data shows.
MARKETS = {
    "sign-ups": (
        {"bins": COUNTS, "items": SEATS, "reports": TICKS},
        {},
        [1, 1, 1],
        [1, 1, 1],
        ("sign-up", "catalogue"),
    ),
    "options for all": ({"reports": TICKS}, {"seats": 2, "max_items": 3}, [1, 1, 1], [1, 1, 1], ("sign-up",)),
    "options for gaps": (
        {"bins": COUNTS | {"max_items": [None, 1]}, "items": ITEMS | {"seats": [None, 1, 3]}, "reports": TICKS},
        {"seats": 2, "max_items": 3},
        [1, 1, 1],
        [1, 1, 1],
        ("sign-up",),
    ),
    "scores": (
        {"bins": COUNTS, "items": SEATS, "pairs": TICKS | {"value": [3, 2, 5]}},
        {},
        [3, 2, 5],
        [1, 1, 1],
        ("counted",),
    ),
    "values by item": (
        {"bins": COUNTS, "items": SEATS | {"value": [4, 2, 1]}, "reports": TICKS},
        {},
        [4, 2, 4],
        [1, 1, 1],
        ("counted", "item-values"),
    ),
    "sizes and no values": (
        {"bins": HOURS, "items": SEATS | {"size": [4, 2, 1]}, "reports": TICKS},
        {},
        [4, 2, 4],
        [4, 2, 4],
        ("budgeted",),
    ),
    "sizes by item alone": (
        {"bins": HOURS, "items": SEATS | {"size": [4, 2, 1]}, "pairs": TICKS | {"value": [3, 2, 5]}},
        {},
        [3, 2, 5],
        [4, 2, 4],
        ("item-sizes",),
    ),
    "values by item alone": (
        {"bins": HOURS, "items": SEATS | {"value": [4, 2, 1]}, "pairs": TICKS | {"size": [3, 2, 1]}},
        {},
        [4, 2, 4],
        [3, 2, 1],
        ("item-values",),
    ),
    "budgets": (
        {"bins": HOURS, "items": SEATS, "pairs": TICKS | {"value": [3, 2, 1]}},
        {},
        [3, 2, 1],
        [3, 2, 1],
        ("budgeted",),
    ),
    "a catalogue with no values": (
        {"bins": COUNTS, "items": SEATS, "pairs": TICKS, "reports": TICKS},
        {},
        [1, 1, 1],
        [1, 1, 1],
        ("sign-up", "catalogue"),
    ),
}


@pytest.fixture(params=["frames", "folder", "workbook", "mapped"])
def build(request, folder, book):
    def build(tables, **options):
        frames = {name: pd.DataFrame(table) for name, table in tables.items()}
        if request.param == "frames":
            return Market.from_frames(**frames, **options)
        if request.param == "workbook":
            rows = {name: f.astype(object).where(f.notna(), None).to_numpy().tolist() for name, f in frames.items()}
            return Market.read(book(**{name: [list(frames[name]), *rows[name]] for name in frames}), **options)
        if request.param == "mapped":
            options["columns"] = {role: role[::-1] for frame in frames.values() for role in frame}
            frames = {name: frame.rename(columns=options["columns"]) for name, frame in frames.items()}
        return Market.read(folder({f"{name}.csv": f.to_csv(index=False) for name, f in frames.items()}), **options)

    return build


@cache
def digest_of_frames(name):
    tables, options, *_ = MARKETS[name]
    return Market.from_frames(**{title: pd.DataFrame(table) for title, table in tables.items()}, **options).digest


@pytest.mark.parametrize("name", MARKETS)
def test_each_form_gives_the_same_market_and_survives_frames(build, name):
    tables, options, values, sizes, traits = MARKETS[name]
    market = build(tables, **options)
    assert (market.pairs.value.tolist(), market.pairs.size.tolist(), market.seats[0]) == (values, sizes, 2)
    assert market.meets(*traits)
    assert ("clashes" in market.features) == ("clash" in tables.get("items", ()))
    assert market.digest == digest_of_frames(name)
    assert market.digest == Market.from_frames(**market.to_frames()).digest


SIGN_UPS = MARKETS["sign-ups"][0]


@pytest.mark.parametrize(
    ("change", "options", "expected"),
    [
        ({"items": SEATS | {"quantity": [1, 2, 1]}}, {}, "seats cannot go together with quantity"),
        ({"items": ITEMS | {"quantity": [1, 2, 1]}}, {"seats": 2}, "seats cannot go together with quantity"),
        ({"items": {"item": list("xxy")}}, {"seats": 2}, "seats cannot go together with a repeated item"),
        ({"bins": COUNTS | HOURS}, {}, "capacity cannot go together with max_items"),
        ({"bins": HOURS}, {"max_items": 2}, "capacity cannot go together with max_items"),
        ({"bins": COUNTS | {"max_size": [1, 1]}}, {}, "max_size cannot go together with max_items"),
        ({"items": SEATS | {"size": [1, 2, 1]}}, {}, "size cannot go together with max_items"),
        ({"items": SEATS | {"density": [1, 2, 1]}}, {}, "density cannot go together with max_items"),
        ({"bins": HOURS}, {}, "beside a capacity, items need a column size"),
        ({}, {"seats": 2}, "every row has its own seats"),
        ({}, {"max_items": 2}, "every row has its own max_items"),
        ({"items": ITEMS}, {"seats": 0}, "must be a whole number of at least 1"),
        ({"items": SEATS | {"seats": [1.5, 1, 1]}}, {}, "seats 1.5 is not a whole number"),
        ({"items": SEATS | {"seats": [None, 1, 1]}}, {}, r"seats is empty.*--seats N"),
    ],
)
def test_what_cannot_go_together_gets_one_message(build, change, options, expected):
    with pytest.raises(GapbsError, match=expected) as error:
        build(SIGN_UPS | change, **options)
    assert "\n" not in str(error.value)


def test_a_market_with_no_pairs_does_not_build_them():
    labels = pd.Series(range(20_000))
    ticks = pd.DataFrame({"bin": labels, "item": labels})
    market = Market.from_frames(None, ticks[["bin"]], ticks, items=labels, max_items=1, max_pairs=100_000)
    assert (len(market.pairs), market.meets("catalogue")) == (20_000, True)
