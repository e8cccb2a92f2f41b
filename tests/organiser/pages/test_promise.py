"""The promise is worded truly for each cause that can cost it, and what was cut short is said everywhere."""

import re
from dataclasses import replace

import pytest

from gapbs_framework import Guarantee, Market, Pipeline, Run
from gapbs_framework._core.market import tables_of
from gapbs_framework._organiser.explaining.wording import Wording
from gapbs_framework._organiser.pages.promise import promise
from gapbs_framework.plugin import Reason
from gapbs_plugins import Serial
from tests.organiser.pages.conftest import frame, sheets, text_of


def market_of(kind):
    bins, items = frame("bin capacity", *((k, 8) for k in range(60))), frame("item size", ("Gate", 3), ("Bar", 2))
    answers = (
        {"wishes": frame(f"bin item {kind}", (0, "Gate", 1))} if kind else {"reports": frame("bin item", (0, "Gate"))}
    )
    return Market.from_frames(None, bins, items=items, words="volunteer,shift,hours", **answers)


def worded(kind, *lost_by, **fields):
    market = market_of(kind)
    guarantee = Guarantee("none", wishes="max_gain" not in fields, lost_by=lost_by, **fields)
    return promise(market, guarantee, Wording(tables_of(market)), lottery=False)


@pytest.mark.parametrize(
    ("cause", "said"),
    [
        ("fill", "hands out as much"),
        ("listed_first", "within the lists"),
        ("bins", "--bins FILE"),
        ("items", "--items FILE"),
        ("two each", "the rule 'two each'"),
    ],
)
def test_each_cause_is_named_after_what_still_holds(cause, said):
    text = worded("rank", cause)
    assert text.startswith("Honest ranks are safe")
    assert (said in text, said in worded("", cause), "or more" in text) == (True, True, True)
    assert ("the rule" in text) == (cause == "two each")


def test_the_sign_of_a_score_counts_as_part_of_the_list():
    assert "below 0 takes a shift off the list" in worded("score", "fill")
    assert "above, at or below 0" in worded("score", "listed_first")


def test_a_gain_is_bounded_only_for_the_lies_that_the_bound_covers():
    said = "59 of 60 volunteers could not have gained by any false answer, and one at most 3 hours."
    assert worded("", "effort", max_gain=3, unproved=1) == said
    assert "2 at most 2.01 points each" in worded("score", "effort", max_gain=2.001, unproved=2)
    assert worded("", "effort", max_gain=1, unproved=60).startswith("No volunteer could have gained more than 1 hour ")
    both = worded("rank", "fill", "effort", max_gain=1, unproved=1)
    assert ("by giving false ranks" in both, "any false answer" in both, "may gain" in both) == (True, False, True)
    assert "could not have gained" not in worded("", "fill", "effort", max_gain=1, unproved=1)


def test_what_was_cut_short_stands_in_every_output(tmp_path):
    result = Pipeline.parse("default(effort=0)").run(Market.example("festival"), 1)
    result.save(tmp_path / "run")
    record, guarantee = Run.load(tmp_path / "run").to_dict(), result.guarantee
    assert record == result.to_dict()
    assert (record["guarantee"]["max_gain"], record["guarantee"]["unproved"]) == (
        guarantee.max_gain,
        guarantee.unproved,
    )
    page, sheet = text_of(tmp_path / "run" / "report.html"), sheets(result, tmp_path)["Ash"]
    for text in (" ".join(repr(result).split()), page, sheet, " ".join([record["promise"], *record["cut_short"]])):
        assert f"{16 - guarantee.unproved} of 16 volunteers could not have gained" in text
        assert re.search(r"cut short.*--effort \d", text)


@pytest.mark.parametrize(
    ("arguments", "warned"),
    [(["festival"], True), (["festival", "--mechanism", "priority"], False), (["workshops"], False)],
)
def test_the_announcement_warns_just_where_a_turn_can_be_cut_short(gapbs, arguments, warned):
    assert ("cut short" in gapbs("announce", "--example", *arguments)[1]) == warned


class Packing(Serial):
    def allocate(self, market):
        said = "first-fit bin packing of {items}"
        return replace(super().allocate(market), notices=[said], cut_short=[said])

    def reasons(self, market, branch):
        return [Reason("own", "first-fit bin packing kept {it} from {them} and {their} {items} {0} {", branch.x == 0)]


def test_a_plugins_sentences_change_only_where_they_ask_for_it(rota, tmp_path):
    result = Pipeline(Packing()).run(rota)
    result.save(tmp_path / "run")
    for run in (result, Run.load(tmp_path / "run")):
        assert run.to_dict()["notices"][-1] == run.to_dict()["cut_short"][0] == "first-fit bin packing of shifts"
        assert "first-fit bin packing of shifts" in run._repr_html_()
    sheet = sheets(result, tmp_path, words="helper,job")["Ana"]
    assert "First-fit bin packing kept it from you and your jobs {0} {." in sheet
    assert "first-fit bin packing of jobs" in sheet
