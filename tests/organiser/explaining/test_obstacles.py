"""Answers name the rule, or the fixed pair, that is in the way."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from gapbs_framework import Market, Pipeline, Rule
from gapbs_framework._organiser.explaining.obstacles import blocking_through_variables
from tests.organiser.pages.conftest import frame, sheets, text_of

SHIFTS = [
    ("Gate", "2027-06-05 09:00", "2027-06-05 13:00", 4, "Sat"),
    ("Stage", "2027-06-05 12:00", "2027-06-05 15:00", 3, "Sat"),
    ("Bar", "2027-06-05 22:00", "2027-06-06 00:30", 2.5, "Sat"),
    ("Litter", "2027-06-05 16:00", "2027-06-05 17:00", 1, "Sat"),
    ("Breakfast", "2027-06-06 07:00", "2027-06-06 09:00", 2, "Sun"),
]


def festival(rules=("no-overlap",), **tables):
    items = frame("item start end size part", *SHIFTS).assign(seats=2)
    ticks = frame("bin item", *product(["Ash"], items["item"]), ("Elm", "Stage"))
    limits = frame("name per max", ("two a day", "bin, part", 2))
    bins = frame("bin capacity", ("Ash", 20), ("Elm", 20))
    words = "volunteer,shift,hours"
    return Market.from_frames(None, bins, ticks, items=items, limits=limits, rules=rules, words=words, **tables)


def test_an_overlap_and_a_daily_limit_are_named(tmp_path):
    result = Pipeline.parse("priority(share=False)").run(festival())
    sheet = sheets(result, tmp_path)["Ash"]
    assert "Stage (Sat 5 Jun 12:00\N{EN DASH}15:00): It overlaps your Gate shift." in sheet
    assert "It would break the rule 'two a day' (Sat), as you got Gate and Bar." in sheet
    assert "8.5 of your 20 hours" in sheet
    assert result.explain("Ash")["cause"].tolist() == ["received", "clash", "received", "rule", "received"]
    short = result.shortfall.set_index("item")
    assert short.loc[["Stage", "Litter"], ["clash", "rule", "free"]].to_numpy().tolist() == [[1, 0, 0], [0, 1, 0]]
    assert short.loc["Litter", "text"].endswith("would have broken the rule 'two a day'.")


def test_too_little_rest_is_not_called_an_overlap(tmp_path):
    result = Pipeline.parse("priority(share=False)").run(festival(["no-overlap(rest='7h')"]))
    assert "It leaves too little rest beside your Bar shift." in sheets(result, tmp_path)["Ash"]


def test_a_fixed_pair_is_shown_as_given_beforehand_and_named_where_it_is_in_the_way(tmp_path):
    result = Pipeline().run(festival(fixed=frame("bin item", ("Ash", "Stage"), ("Elm", "Bar"))))
    found = sheets(result, tmp_path)
    assert "It overlaps Stage, which was given to you beforehand." in found["Ash"]
    assert "Bar given beforehand" in found["Elm"]
    assert result.explain("Ash", "Gate")["cause"].item() == "fixed"
    assert result.explain("Elm", "Bar")["text"].item().endswith("It was given beforehand.")
    assert result.marginals["expected"].sum() == len(result.assignment)
    assert result.by_bin["capacity"].tolist() == [20, 20]


def test_fixed_pairs_that_use_up_a_seat_or_the_room():
    bins, fixed = frame("bin max_items", ("a", 1), ("b", 1)), frame("bin item", ("a", "x"))
    market = Market.from_frames(None, bins, frame("bin item", ("a", "y"), ("b", "x")), items=["x", "y"], fixed=fixed)
    result = Pipeline().run(market)
    assert "because it was given out beforehand" in result.explain("b", "x")["text"].item()
    assert "limit beside item 'x', which was given to the bin beforehand" in result.explain("a", "y")["text"].item()
    assert result.shortfall[["item", "reports", "full"]].to_numpy().tolist() == [["y", 1, 1]]


@pytest.mark.parametrize(("supervisor", "said"), [("Oak", "Oak's projects are full."), ("Ash", "It would break")])
def test_a_supervisors_limit_is_named_unless_that_names_another_bin(supervisor, said, tmp_path):
    items = frame("item supervisor", ("Bees", supervisor), ("Moss", supervisor), ("Tides", "Yew"))
    wishes = frame("bin item rank", ("Ash Lee", "Bees", 1), ("Elm", "Moss", 1), ("Elm", "Tides", 2))
    bins, limits = frame("bin max_items", ("Ash Lee", 1), ("Elm", 1)), frame("per max", ("supervisor", 1))
    market = Market.from_frames(None, bins, items=items, wishes=wishes, limits=limits, words="student,project")
    result = Pipeline().run(market)
    sheet = sheets(result, tmp_path)["Elm"]
    assert (f"Moss (first choice): {said}" in sheet, "Ash" in sheet) == (True, False)
    assert f"{supervisor}'s projects are full" in result.explain("Elm", "Moss")["text"].item()


@pytest.mark.parametrize("name", ["keep_ash_from_elm", "東京と大阪"])
def test_no_sheet_names_another_bin_through_a_rule(name, tmp_path):
    bins = frame("bin max_items pair", ("Ash", 1, "Ash and Elm"), ("Elm", 1, "Ash and Elm"), ("東京", 1, None))
    limits = frame("name per min max", (name, "pair", 1, 1))
    ticks = frame("bin item", ("Ash", "x"), ("Elm", "y"))
    result = Pipeline().run(Market.from_frames(None, bins, ticks, items=["x", "y"], limits=limits))
    assert f"the rule '{name}'" in " ".join(repr(result).split())
    assert "(Ash and Elm)" in result.explain("Elm", "y")["text"].item()
    sheet = sheets(result, tmp_path)["Elm"]
    assert "It would break a rule." in sheet
    assert not re.search("(?i)ash|東京", sheet)


def test_the_rows_of_a_pyomo_rule_are_named_to_the_operator_alone(tmp_path):
    class Apart(Rule):
        def constrain(self, block, x, market):
            block.feud = pyo.Constraint(["Ash and Elm"], rule=lambda *_: x["Ash", "Stage"] + x["Elm", "Stage"] <= 1)

    result = Pipeline.parse("priority(share=False)").run(
        festival([Apart(), "no-overlap"]).with_report("Ash", ["Stage"])
    )
    assert re.search(r"would break the rule 'Apart' \(.*Ash and Elm", result.explain("Elm", "Stage")["text"].item())
    sheet = sheets(result, tmp_path)["Elm"]
    assert ("It would break the rule 'Apart'." in sheet, "Ash" in sheet) == (True, False)


def test_every_reason_under_rules_is_true_of_the_assignment():
    seen = set()
    for seed in range(12):
        rng = np.random.default_rng(seed)
        start, size, seats = rng.integers(0, 10, 7), rng.integers(1, 4, 7), rng.integers(1, 3, 7)
        times = {"start": [f"{hour}:00" for hour in start], "end": [f"{hour}:00" for hour in start + size]}
        items = pd.DataFrame({"item": range(7), "size": size, "seats": seats, "area": [0, 1] * 3 + [0], **times})
        ticks = [pair for pair in product(range(5), range(7)) if rng.random() < 0.7]
        bins, limits = pd.DataFrame({"bin": range(5), "capacity": 5}), frame("per max", ("area", 4))
        market = Market.from_frames(
            None, bins, frame("bin item", *ticks), items=items, limits=limits, rules="no-overlap"
        )
        result = Pipeline("priority").run(market)
        given = result.assignment[["bin", "item"]].to_numpy().tolist()
        for bin in range(5):
            own = [j for b, j in given if b == bin]
            for item, cause, text in result.explain(bin)[["item", "cause", "text"]].to_numpy():
                seen.add(cause)
                for other in map(int, re.findall(r"overlaps item (\d)", text)):
                    assert other in own
                    assert max(start[[item, other]]) < min((start + size)[[item, other]])
                if "items are full" in text:
                    assert sum(j % 2 == item % 2 for _, j in given) == 4
                if cause == "taken":
                    assert sum(j == item and b < bin for b, j in given) == seats[item]
                if "no room" in text or "did not fit" in text:
                    assert size[[*own, item]].sum() > 5
    assert {"taken", "clash", "rule", "share"} <= seen


def test_a_minimum_that_is_not_reached_is_named():
    items, bins = frame("item seats", ("Chess", 3), ("Choir", 3)), frame("bin max_items", ("Ash", 2), ("Elm", 2))
    ticks = frame("bin item", ("Ash", "Chess"), ("Ash", "Choir"), ("Elm", "Choir"))
    limits = frame("name per min or_none", ("two or none", "item", 2, "yes"))
    result = Pipeline().run(Market.from_frames(None, bins, ticks, items=items, limits=limits))
    assert "the minimum of the rule 'two or none' would not have been" in result.explain("Ash", "Chess")["text"].item()
    assert result.shortfall.set_index("item").loc["Chess", ["rule", "free"]].tolist() == [1, 0]


class OneSite(Rule):
    """Items of the same parity are at one site."""

    def constrain(self, block, x, market):
        bins = list(market.bins)
        block.at = pyo.Var(bins, [0, 1], domain=pyo.Binary)
        block.there = pyo.Constraint(bins, list(market.items), rule=lambda _, b, j: x[b, j] <= block.at[b, j % 2])
        block.one = pyo.Constraint(bins, rule=lambda _, b: block.at[b, 0] + block.at[b, 1] <= 1)


def test_a_rule_with_variables_is_named_exactly_where_it_is_in_the_way():
    bins, items = frame("bin max_items", (0, 4), (1, 4)), pd.DataFrame({"item": range(4), "seats": 2})
    ticks = frame("bin item", (0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 3))
    result = Pipeline().run(Market.from_frames(None, bins, ticks, items=items, rules=[OneSite()]))
    named = [(b, j) for b, j in ticks.to_numpy().tolist() if "rule 'OneSite'" in result.explain(b, j)["text"].item()]
    assert named == [(0, 1), (1, 0)]
    assert result.shortfall["free"].sum() == 0


def test_a_rule_with_variables_is_not_blamed_for_a_pair_that_it_allows():
    bins, items = frame("bin max_items", (0, 4)), pd.DataFrame({"item": range(3), "seats": 1})
    market = Market.from_frames(None, bins, frame("bin item", (0, 0), (0, 1), (0, 2)), items=items, rules=[OneSite()])
    found = blocking_through_variables(market.rows, np.array([1.0, 0, 0]), np.array([1, 2]))
    assert (found >= 0).tolist() == [True, False]


def test_a_pair_that_a_rule_bars_is_not_blamed_on_the_limit(tmp_path):
    bins, items = frame("bin max_items status", ("Elm", 1, "new")), frame("item risky", ("Till", 0), ("Crane", 1))
    limits = frame("name where of max", ("training", "status=new", "risky", 0))
    ticks = frame("bin item", ("Elm", "Till"), ("Elm", "Crane"))
    result = Pipeline().run(Market.from_frames(None, bins, ticks, items=items, limits=limits))
    assert result.shortfall[["cause", "full", "rule"]].to_numpy().tolist() == [["rules", 0, 1]]
    assert result.explain("Elm", "Crane")["cause"].item() == "rule"
    for text in (result.shortfall["text"].item(), sheets(result, tmp_path)["Elm"].partition("Crane")[2]):
        assert ("'training'" in text, "limit" in text.partition("How it was decided")[0]) == (True, False)


@pytest.mark.parametrize("pipeline", ["default", "default(fill=True)", "eating", "deferred-acceptance"])
@pytest.mark.parametrize("fixed", [None, frame("bin item", ("Ash", "Clay"))])
def test_only_the_organiser_learns_who_is_kept_apart(pipeline, fixed, tmp_path):
    wishes = frame("bin item rank", *((b, j, k) for b in ("Ash", "Elm") for k, j in enumerate(["Clay", "Film"], 1)))
    bins, items = frame("bin max_items", ("Ash", 1), ("Elm", 1)), frame("item seats", ("Clay", 2), ("Film", 2))
    rules = ["keep-apart(groups=[['Ash', 'Elm']])"]
    result = Pipeline.parse(pipeline).run(
        Market.from_frames(None, bins, items=items, wishes=wishes, rules=rules, fixed=fixed), 1
    )
    loser = result.assignment.set_index("item").loc["Film", "bin"]
    assert "'keep-apart' (Ash and Elm)" in result.explain(loser, "Clay")["text"].item()
    result.publish(tmp_path / "all", only=["public", "private"])
    for file in (tmp_path / "all").rglob("*.html"):
        assert not re.search("apart|Ash and Elm|would break", text_of(file))
        assert file.name == "public.html" or ("Ash" in text_of(file)) != ("Elm" in text_of(file))
