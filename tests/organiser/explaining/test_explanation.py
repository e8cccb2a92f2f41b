import numpy as np
import pandas as pd
import pytest

from gapbs_framework import GapbsError, Market, Pipeline
from gapbs_plugins import Bucketed
from tests.support.broken import Turns
from tests.support.cases import random_case


def causes(result, bin):
    return dict(result.explain(bin)[["item", "cause"]].to_numpy().tolist())


def test_each_cause_under_serial():
    rows = [("a", "gone", 5, 1), ("b", "gone", 9, 1), ("b", "got", 5, 2), ("b", "worse", 4, 2), ("b", "huge", 9, 9)]
    rows += [("b", "junk", 0, 1), ("b", "unasked", 9, 1), ("a", "elsewhere", 1, 1)]
    pairs = pd.DataFrame(rows, columns=["bin", "item", "value", "size"]).assign(capacity=2)
    result = Pipeline("serial").run(Market.from_frames(pairs, reports=pairs[:6]))
    assert causes(result, "b") == {
        "gone": "taken",
        "got": "received",
        "huge": "too-large",
        "junk": "no-value",
        "unasked": "not-reported",
        "worse": "not-in-best-bundle",
    }
    text = "Bin 'b' did not get item 'gone', because a bin served earlier took it. It went to bin 'a'."
    assert result.explain("b", "gone")["text"].item() == text
    assert result.explain("b", "elsewhere")["cause"].item() == "not-in-catalogue"
    assert Pipeline().run(Market.from_frames(pairs)).explain("b", "elsewhere")["cause"].item() == "not-reported"
    for bin, item in (("z", None), ("b", "z")):
        with pytest.raises(GapbsError, match=r"is no (bin|item) 'z'"):
            result.explain(bin, item)


@pytest.mark.parametrize("mechanism", ["equal-density", "multiple-knapsack", "stable", Bucketed((1, 1))], ids=str)
def test_a_full_bin_a_taken_item_and_a_lost_draw(mechanism):
    market = Market.from_matrices(np.ones((2, 3)), np.ones((2, 3)), [1, 1])
    results = (Pipeline(mechanism, "meta").run(market, seed) for seed in range(50))
    result = next(result for result in results if 1 not in result.assignment["bin"].tolist())
    assert causes(result, 1) == {0: "taken", 1: "lost-in-draw", 2: "bin-full"}
    assert f"Its chance was {100 * result.marginals['expected'][4]:.4g}%" in result.explain(1, 1)["text"].item()


def test_a_plugin_with_no_reasons_gets_generic_ones():
    assert causes(Pipeline(Turns()).run(Market.example("gamed")), "Birch") == {
        "filing": "bin-full",
        "launch": "taken",
        "survey": "received",
    }


def test_copies_are_accounted_for():
    line = Pipeline("serial").run(Market.example("advertisers")).explain("Map House", "trail map").iloc[0]
    assert line["text"].startswith(f"Bin 'Map House' got {line['received']} of the 150 copies")
    assert sum(int(part.split(",")[0]) for part in line["text"].split("It missed ")[1:]) == 150 - line["received"]


def test_the_causes_of_priced_menu_are_true():
    for case in (random_case(seed, bins=4, items=5) for seed in range(25)):
        result = Pipeline("priced-menu").run(case.market())
        holder = dict(result.assignment[["item", "bin"]].to_numpy().tolist())
        for bin in case.bins:
            found = causes(result, bin)
            offered = {item for item, cause in found.items() if cause in ("received", "not-in-best-bundle")}
            assert {item for _, item in case.best_bundle(bin, offered)} == {j for j in holder if holder[j] == bin}
            for item in (item for item in found if (bin, item) in case.usable):
                assert (found[item] == "taken") == (holder.get(item, bin) < bin)


def test_seats_clashes_and_a_market_with_no_pairs_table(served, monkeypatch):
    monkeypatch.setattr("gapbs_framework._core.market.with_every_pair", None)
    assert causes(served, "Ana") | {"late gate": "-"} == {
        "early bar": "taken",
        "early gate": "received",
        "late bar": "received",
        "late gate": "-",
        "night watch": "too-large",
        "sweeping": "not-reported",
    }
    text = served.explain("Zoë", "early gate")["text"].item()
    assert text == (
        "Volunteer 'Zoë' did not get shift 'early gate', because it clashes with shift 'early bar', which "
        "they got. It went to volunteer 'Ana', and 1 seat stayed empty."
    )
    alone = served.explain(item="late bar")
    assert list(alone) == ["bin", "item", "received", "expected", "cause", "text"]
    assert alone["cause"].tolist() == ["received", "received", "not-reported", "not-reported"]


def test_the_command_puts_what_was_received_first_and_folds_what_was_not_reported(gapbs, served, tmp_path):
    served.save(tmp_path / "run")
    lines = gapbs("explain", tmp_path / "run", "--bin", "Ben", "--words", "usher,errand")[1].splitlines()
    assert lines[0] == "Usher 'Ben' got errand 'late gate'."
    assert "'early gate', because it is too large: it takes 2, and their limit is 1" in lines[1]
    assert lines[2:] == [
        "Usher 'Ben' did not ask for 4 errands: 'early bar', 'late bar', 'night watch' and 'sweeping'."
    ]
    lines = gapbs("explain", tmp_path / "run", "--item", "early gate")[1].splitlines()
    assert lines[0].startswith("Shift 'early gate' went to volunteer 'Ana'. 1 of its 2 seats is left. 3 volunteers")
    assert [line.split("'")[1] for line in lines[1:]] == ["Zoë", "Ben", "Kit"]
    assert "asked for no shifts" in gapbs("explain", tmp_path / "run", "--bin", "Kit")[1]
    assert gapbs("explain", tmp_path / "run")[0] == 2


@pytest.mark.parametrize(
    ("asked", "hint"),
    [
        ({"bin": "zoe "}, "no volunteer 'zoe '. Did you mean 'Zoë'?"),
        ({"bin": "Anna"}, "Did you mean 'Ana'?"),
        ({"item": "bar"}, "Did you mean 'early bar' or 'late bar'?"),
        ({"bin": "sweeping"}, "that is a shift"),
        ({"bin": "Xavier"}, "no volunteer 'Xavier'"),
        ({}, "name a volunteer, a shift, or both"),
    ],
)
def test_a_near_miss_gets_a_suggestion(served, asked, hint):
    with pytest.raises(GapbsError) as error:
        served.explain(**asked)
    assert str(error.value).endswith(hint)
