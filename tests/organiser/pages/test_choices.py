"""Results speak of first, second and third choices."""

import json
import re

import pandas as pd
import pytest

from gapbs_framework import Market, Pipeline, Run
from tests.organiser.pages.conftest import frame, sheets, text_of

RANKS = {"Ash": ["Clay", "Film"], "Birch": ["Clay", "Film", "Drums"], "Cedar": ["Film", "Clay"], "Dale": []}


def workshops(**options):
    wishes = frame("bin item rank", *((b, j, k) for b, own in RANKS.items() for k, j in enumerate(own, 1)))
    bins = pd.DataFrame({"bin": list(RANKS), "max_items": 1})
    items = ["Clay", "Film", "Drums", "Yoga"]
    return Market.from_frames(None, bins, items=items, wishes=wishes, words="pupil,workshop", **options)


def flowing(result):
    return " ".join(repr(result).split())


def test_every_form_of_the_result_counts_the_choices(gapbs, tmp_path):
    result = Pipeline().run(workshops())
    counted = [[1, 1, 1], [2, 1, 1], [3, 0, 0], ["nothing", 2, 0]]
    assert result.choices.to_numpy().tolist() == counted
    assert [list(row.values()) for row in json.loads(json.dumps(result.to_dict()))["choices"]] == counted
    result.save(tmp_path / "run")
    assert Run.load(tmp_path / "run").choices.equals(result.choices)
    assert pd.read_csv(tmp_path / "run" / "choices.csv")["bins"].tolist() == [1, 1, 0, 2]
    assert pd.read_csv(tmp_path / "run" / "assignment.csv")["rank"].tolist() == [1, 2]
    page, said = (
        text_of(tmp_path / "run" / "report.html"),
        "1 pupil got their first choice, 1 their second and 2 nothing.",
    )
    assert all(said in shown for shown in (page, flowing(result), result._repr_html_()))
    assert "first choice 1 second choice 1 third choice 0 nothing 2" in page
    assert not re.search("(?i)welfare|value|--fill", page)
    assert re.search(r"\nfirst choice +\d+ +#+\n", gapbs("allocate", "--example", "workshops")[1])


def test_a_pupil_reads_that_a_choice_was_full_only_if_it_was(tmp_path):
    found = sheets(Pipeline().run(workshops()), tmp_path / "plain")
    assert "Film second choice" in found["Birch"]
    assert "Clay: Your first choice was full when your turn came. Drums: You got a higher" in found["Birch"]
    assert "You did not get a workshop this time. You asked for nothing." in found["Dale"]
    # To place Cedar too, Birch must take Drums. Film then goes to someone who comes after Birch.
    filled = sheets(Pipeline.parse("priority(fill=True)").run(workshops()), tmp_path / "filled")["Birch"]
    assert "Film (second choice): The method first hands out" in filled


def test_those_left_out_bring_two_remedies_with_their_prices():
    fill, duty = Pipeline().run(workshops()).to_dict()["remedies"]
    assert re.fullmatch("--fill would place 3 pupils, not 2. The price: .* a pupil can gain by a false list.", fill)
    assert re.fullmatch("--unlisted allowed .* after seeing the answers is not covered by the promise.", duty)
    assert "1 pupil got nothing that they had listed" in flowing(Pipeline().run(workshops()))
    assert Pipeline.parse("priority(fill=True)").run(workshops()).to_dict()["remedies"] == []


@pytest.mark.parametrize(
    ("pipeline", "options", "said"),
    [
        ("priority", {}, "No pupil can gain by giving false ranks, by leaving workshops off their list, or by listing"),
        ("priority", {"unlisted": "allowed"}, "No pupil can gain by giving false ranks, by leaving workshops off"),
        (
            "priority(fill=True)",
            {},
            "Honest ranks are safe",
        ),
        ("priority", {"limits": frame("name min", ("three placed", 3))}, "must keep the rule 'three placed'"),
        ("optimal", {}, "a pupil may gain by giving false ranks or by a false list."),
    ],
)
def test_the_result_and_the_sheets_say_what_is_covered(pipeline, options, said, tmp_path):
    result = Pipeline.parse(pipeline).run(workshops(**options))
    assert said in flowing(result)
    assert said in sheets(result, tmp_path)["Ash"]


def test_scores_count_within_each_list_and_a_duty_says_what_nobody_asked_for(tmp_path):
    scores = [("a", "x", 90), ("a", "y", 10), ("b", "x", 2), ("b", "y", 1), ("c", "z", -1), ("c", "w", -2)]
    bins = pd.DataFrame({"bin": list("abcd"), "max_items": 1})
    wishes = frame("bin item score", *scores)
    result = Pipeline().run(Market.from_frames(None, bins, items=list("xyzw"), wishes=wishes, unlisted="allowed"))
    assert result.choices[["choice", "bins"]].to_numpy().tolist() == [[1, 1], [2, 1], ["unlisted", 1], ["unwanted", 1]]
    found = sheets(result, tmp_path)
    assert "x (score 2): It was full when your turn came." in found["b"]
    assert ("z marked as unwanted" in found["c"], "w not asked for" in found["d"]) == (True, True)
    assert "did not get" not in found["c"]


def test_scores_that_cancel_out_still_have_a_spread():
    wishes = frame("bin item score", ("a", "x", 1), ("b", "x", -1), ("b", "y", -1))
    bins = frame("bin max_items", ("a", 1), ("b", 1))
    result = Pipeline().run(Market.from_frames(None, bins, items=["x", "y"], wishes=wishes, unlisted="allowed"))
    assert result.evenness.set_index("measure").loc["value", ["least", "most", "gini"]].tolist() == [-1, 1, 0.5]


def test_a_chair_is_told_how_to_fill_every_seat_and_numbers_stay_apart(tmp_path):
    bids = frame("bin item score", ("Ash", 7, 2), ("Elm", 7, 1), ("Elm", 8, 2))
    bins, items = frame("bin max_items", ("Ash", 2), ("Elm", 2)), frame("item seats", (7, 2), (8, 2))
    short, full = (
        Pipeline().run(Market.from_frames(None, bins, items=items, wishes=bids, unlisted=unlisted))
        for unlisted in ("forbidden", "allowed")
    )
    assert ("--unlisted allowed" in str(short), "--unlisted allowed" in str(full)) == (True, False)
    assert "7 (score 1)" in sheets(short, tmp_path)["Elm"]


@pytest.mark.parametrize("unlisted", ["forbidden", "allowed"])
def test_spare_places_are_no_shortage(unlisted, tmp_path):
    result = Pipeline().run(workshops(seats=3, unlisted=unlisted))
    result.publish(tmp_path / "pages")
    assert f"{12 - len(result.assignment)} spare places" in flowing(result)
    assert result.shortfall["text"].str.contains("spare place").all()
    for text in (flowing(result), *map(text_of, (tmp_path / "pages").glob("*.html"))):
        assert ("spare place" in text, re.search("(?i)short|empty", text)) == (True, None)


def test_a_lower_choice_is_not_said_to_be_lost_in_the_draw(tmp_path):
    wishes = frame("bin item rank", *((b, j, k) for b in "ab" for k, j in enumerate("xy", 1)))
    market = Market.from_frames(None, frame("bin max_items", ("a", 1), ("b", 1)), items=["x", "y"], wishes=wishes)
    result = Pipeline("eating", "nested").run(market)
    winner, loser = result.assignment.sort_values("item")["bin"]
    found = sheets(result, tmp_path)
    assert "y: You got a higher choice." in found[winner]
    assert "lost in the draw. The chance was 50%." in found[loser]
