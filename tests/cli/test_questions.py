"""The questions, with scripted answers. `test_organisers` goes through a real pseudo-terminal."""

import json
import os
import re
import tomllib
from collections import Counter
from pathlib import Path

import openpyxl
import pytest

from gapbs_framework import Market, Run
from gapbs_framework._cli import questions
from gapbs_framework._cli.questions import prompts
from tests.support.terminal import DOWN, ENTER, at_terminal

CHOICES = """Timestamp,Pupil,Class,1st,2nd,3rd
2026-09-01 10:00,Ash,7a,Chess,Choir,Robots
2026-09-01 10:05,Birch,7b,Robots,Chess,Choir
2026-09-01 10:09,Cedar,7a,Choir,Robots,Chess
"""
SHIFTS = """Your name,Email,Which shifts can you do?,How many?
Ash,ash@example.org,Gate;Bar,2
Birch,birch@example.org,Bar;Till,1
"""
# The questions that Enter skips, by some of their words.
OPTIONAL = ("class list", "at least?", "need a skill", "cannot do?", "How much rest", "be kept", "matters more")


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def got(folder):
    return sorted(map(tuple, Run.load(folder).assignment[["bin", "item"]].to_numpy()))


def test_ctrl_c_leaves_nothing_behind():
    steps = [("names of the people?", ENTER), ("hold their answers?", f"{DOWN} {ENTER}"), ("column hold?", ENTER)]
    steps += [("send each result to?", ENTER), ("What do you call", "\x03")]
    status, screen = at_terminal(f"allocate {form(SHIFTS)}", *steps)
    assert (status, os.listdir()) == (130, ["form.csv"])
    assert "stopped by Ctrl-C" in screen and "Traceback" not in screen


class Script:
    """Answers in turn: text to type, or the beginning of each answer to choose.

    An optional question is skipped, unless its answer is a tuple that starts with some of its words.
    """

    def __init__(self, gapbs):
        self.gapbs, self.left, self.asked, self.shown = gapbs, [], [], ""

    def __call__(self, path, *answers, flags=()):
        """Allocate, and return the saved market."""
        self.left = [*answers, "A lottery", "run"]
        status, _, self.shown = self.gapbs("allocate", path, *flags)
        assert (status, self.left) == (0, []), self.shown
        return Run.load("run").market

    def ask(self, _, question, choices=None, validate=None, **__):
        self.asked.append(question)
        if isinstance(self.left[0], tuple) and self.left[0][0] in question:
            answer = self.left.pop(0)[1]
        else:
            answer = "" if any(words in question for words in OPTIONAL) else self.left.pop(0)
        if choices is None:
            if (fault := validate(answer)) is True:
                return answer
            self.asked.append(fault)
            return self.ask(_, question, validate=validate)
        wanted = answer if isinstance(answer, list) else [answer]
        found = [next((one.value for one in choices if one.title.startswith(text)), None) for text in wanted]
        assert None not in found, (question, answer, [one.title for one in choices])
        return found if isinstance(answer, list) else found[0]

    def has_asked(self, words):
        return any(words in question for question in self.asked)


@pytest.fixture
def answering(gapbs, monkeypatch):
    script = Script(gapbs)
    monkeypatch.setattr(prompts, "_ask", script.ask)
    monkeypatch.setattr(questions, "_at_terminal", lambda: True)
    return script


def form(text, name="form.csv"):
    Path(name).write_text(text.replace(" / ", "\n") + "\n")
    return name


def test_the_preview_shows_how_one_person_was_read(answering):
    answering(form(CHOICES), "Pupil", ["1st", "2nd", "3rd"], "Choices: first", "pupil,club", "1", "No", "1", "Yes")
    assert re.search(r"'Ash' was read:.*rank 1 \(the best\): +'Chess'.*rank 3: +'Robots'", answering.shown, re.DOTALL)
    assert got("run") == [("Ash", "Chess"), ("Birch", "Robots"), ("Cedar", "Choir")]


def test_addresses_and_limits_can_stand_in_the_form(answering):
    layout = ["Your name", ["Which shifts"], "Lists of what they CAN do"]
    answering(form(SHIFTS), *layout, "Yes", "volunteer,shift", "1", "", "How many", "Yes")
    assert re.search(r"up to 2 shifts.*ash@example.org.*can do: +'Bar' and 'Gate'", answering.shown, re.DOTALL)
    assert got("run") == [("Ash", "Bar"), ("Ash", "Gate"), ("Birch", "Till")]


USUAL = ["", "1", "1", "Yes"]  # the words, the seats, the limit, the preview
RANKED = ["", "1", "No", "1", "Yes"]


@pytest.mark.parametrize(
    ("text", "answers", "expected"),
    [
        ("Who,A,B / Ash,2,1 / Elm,1,2", ["Who", ["A", "B"], "Ranks", *RANKED], {"A": 2, "B": 1}),
        ("Who,Later,Best / Ash,A,B", ["Who", ["Later", "Best"], "Choices, in", "Best", *RANKED], {"A": 2, "B": 1}),
        (
            "Who,What,Rank / Ash,A,2 / Ash,B,1",
            ["Who", ["What", "Rank"], "A person has", ["What"], "Their rank", *RANKED],
            {"A": 2, "B": 1},
        ),
        (
            "Who,A,B,C / Ash,Love,Meh,Never",
            ["Who", ["A", "B", "C"], "Scores", "", "1", "No", "5", "1", "no", "1", "Yes"],
            {"A": 5, "B": 1},
        ),
    ],
    ids=["grid of ranks", "choices out of order", "a row for each rank", "grades"],
)
def test_layouts_of_wishes(answering, text, answers, expected):
    assert answering(form(text), *answers).wishes("Ash") == expected


@pytest.mark.parametrize(
    ("text", "answers", "expected"),
    [
        ("Who,A,B,Age / Ash,x,,9 / Elm,,x,8", ["Who", ["A", "B"], "Marks for what they CANNOT", *USUAL], ["B"]),
        (
            "Day,Time,Ash,Elm / Mon,9am,x, / Mon,10am,,x",
            ["None", ["Day", "Time"], ["Ash", "Elm"], "Marks, or", *USUAL],
            ["Mon 9am"],
        ),
    ],
    ids=["cannot", "names along the top"],
)
def test_layouts_of_ticks(answering, text, answers, expected):
    assert answering(form(text), *answers).report("Ash") == expected


def test_what_people_cannot_do_needs_a_list(answering):
    form("Night,Helpers / Mon,1 / Tue,2", "nights.csv")
    answers = [
        "Who",
        "Lists of what they CANNOT",
        "",
        "I have a file",
        "nights.csv",
        ["Night"],
        "How many people",
        "1",
        "Yes",
    ]
    market = answering(form("Who,Not on / Ash,Mon / Elm,Tue"), *answers)
    assert (market.report("Ash"), market.seats.tolist()) == (["Tue"], [1, 2])


def test_that_list_can_be_typed(answering):
    answers = ["Who", "Lists of what they CANNOT", "", "I will type", "Mon; Tue", "1", "2", "1", "Yes"]
    market = answering(form("Who,Not on / Ash,Mon / Elm,Tue"), *answers)
    assert (market.report("Ash"), market.seats.tolist()) == (["Tue"], [1, 2])


def test_seats_that_differ_are_saved_as_a_list(answering, gapbs):
    answers = ["Who", "Lists of what they CAN", "", "", "Ask me", "1", "Till", "3", "1", "2", "Yes"]
    market = answering(form("Who,Shifts / Ash,Bar;Gate / Elm,Bar"), *answers)
    assert dict(zip(market.items, market.seats, strict=True)) == {"Bar": 3, "Gate": 1, "Till": 2}
    again = gapbs("allocate", "form.csv", "--mapping", "form.toml", "--items", "form-list.csv", "--digest")
    assert again[1].strip() == market.digest


def test_a_workbook_with_times_and_a_second_attempt(answering):
    book = openpyxl.Workbook()
    book.active.title = "Answers"
    for row in [("Who", "Shifts"), ("Ash", "Bar;Gate")]:
        book.active.append(row)
    shifts = book.create_sheet("Shifts")
    for row in [("Job", "From", "To"), ("Bar", "9am", "noon"), ("Gate", "11am", "2pm")]:
        shifts.append(row)
    book.save("fair.xlsx")
    head, tail = ["Answers", "A list of what", "Who"], ["", ["Job"], "When it starts", "When it ends", "1", "2"]
    wrong = [*head, "Lists of what they CANNOT", *tail, "No, start again"]
    market = answering("fair.xlsx", *wrong, *head, "Lists of what they CAN do", *tail, "Yes")
    assert (market.report("Ash"), len(got("run"))) == (["Bar", "Gate"], 1)


@pytest.mark.parametrize(
    ("limit", "capacity"), [(["", "Most", "Hours"], 5), (["2"], 2)], ids=["hours from a column", "a count"]
)
def test_a_limit_beside_sizes(answering, limit, capacity):
    form("item,Length,Date,start,end / Bar,3,6 June 2026,9am,noon / Gate,2,7 June 2026,9am,11am", "shifts.csv")
    answers = ["Who", ["Shifts"], "Lists of what they CAN do", "", "Its size", "1", *limit, "Yes"]
    market = answering(form("Who,Shifts,Most / Ash,Bar;Gate,5"), *answers, flags=["--items", "shifts.csv"])
    assert (market.capacity.tolist(), len(got("run"))) == ([capacity], 2)
    assert "form.csv" not in Path("form.toml").read_text()


def test_what_the_options_say_is_not_asked(answering):
    flags = ["--words", "pupil,club", "--seats", "2", "--max-items", "1", "--unlisted", "allowed"]
    market = answering(form(CHOICES), "Pupil", ["1st", "2nd", "3rd"], "Choices: first", "", "Yes", flags=flags)
    assert market.meets("duty")


def test_with_no_terminal_a_draft_is_filled_in(gapbs):
    status, out, err = gapbs("allocate", form(CHOICES))
    assert (status, out) == (2, "")
    assert "'Pupil': 'Ash', 'Birch' and 'Cedar'" in err and "gapbs inspect" in err
    assert gapbs("inspect", "form.csv", "--seats", "2", "--save-mapping", "form.toml")[0] == 2
    draft = Path("form.toml").read_text()
    assert "'1st': 'Chess'" in draft and tomllib.loads(draft)["seats"] == 2
    filled = draft.replace('# bin = "HEADER"', 'bin = "Pupil"').replace("# max_items = 1", "max_items = 1")
    Path("form.toml").write_text(filled.replace('# choices = ["HEADER", "HEADER"]', 'choices = ["1st", "2nd"]'))
    status, out, _ = gapbs("allocate", "form.csv", "--mapping", "form.toml", "--json")
    assert (status, len(json.loads(out)["assignment"])) == (0, 3)


def test_a_draft_never_replaces_a_file(gapbs):
    Path("form.toml").write_text("# mine")
    _, out, _ = gapbs("inspect", form(CHOICES), "--save-mapping", "form.toml", "--force")
    assert Path("form.toml").read_text() == "# mine" and "[columns]" in out


def test_bids_in_rows_need_only_the_bid_marked_as_the_answer(answering):
    bids = form("Nr,Who,Bid / 1,Ash,yes / 2,Ash,maybe / 3,Ash,conflict / 1,Elm,maybe / 3,Elm,yes")
    layout = ["Who", ["Bid"], "A person has", ["Nr"], "Their score"]
    market = answering(bids, *layout, "reviewer,paper", "1", "No", "2", "1", "no", "2", "Yes")
    assert {str(paper): score for paper, score in market.wishes("Ash").items()} == {"1": 2, "2": 1}


CLUBS = ["Pupil", ["1st", "2nd", "3rd"], "Choices: first", "pupil,club"]
TICKS = ["Who", "Lists of what they CAN do", ""]
WIDER = ["Who", ["Shifts"], *TICKS[1:]]  # with a third column


def test_only_what_can_matter_is_asked(answering):
    answering(form("Who,Shifts,Age / Ash,Bar;Gate,19 / Elm,Bar,21"), *WIDER, "1", "2", "Yes")
    assert [words for words in OPTIONAL if answering.has_asked(words)] == ["class list"]


@pytest.mark.parametrize(
    ("unlisted", "matters", "flag", "lost_by"),
    [
        (["No"], "That no list", "--order", ()),
        (["No"], "That as many", "--fill --effort", ("fill",)),
        (["Another", ""], "That no list", "--order", ()),
        (["Another", ""], "That as many", "--listed-first", ("listed_first",)),
    ],
)
def test_what_matters_more_is_asked_once(answering, unlisted, matters, flag, lost_by):
    people = ("class list", form("bin / Ash / Birch / Cedar / Elm", "class.csv"))
    answering(form(CHOICES), *CLUBS, "2", people, unlisted[0], "1", *unlisted[1:], "Yes", ("matters more", matters))
    assert answering.asked.count("What matters more?") == 1
    assert Run.load("run").guarantee.lost_by == lost_by
    assert f".csv {flag} " in answering.shown


def test_no_answer_claims_a_promise_that_a_minimum_has_cost(answering):
    minimum = [("at least?", "3"), ("at least?", "2"), "Yes, it then"]
    answering(form(CHOICES), *CLUBS, "2", "No", "1", *minimum, "", "Yes", ("matters more", "That lists are harder"))
    assert answering.has_asked("up to 2") and "because of the rule" in answering.shown
    assert list(Counter(club for _, club in got("run")).values()) == [2]


def test_names_to_keep_apart_and_together_can_be_typed(answering):
    text = "Who,Shifts / Ash,Bar / Birch,Bar / Cedar,Gate;Till / Elm,Till"
    apart = [("apart", "Yes, I will"), ("apart", "Ash; birch"), ("apart", "Ash; Birch")]
    together = [("together", "Yes, I will"), ("together", "Cedar;Elm")]
    market = answering(form(text), *TICKS, "2", "2", *apart, *together, "", "Yes")
    assert answering.has_asked("Nobody is called 'birch'. There is 'Birch'.")
    assert sorted(shift for _, shift in got("run")) == ["Bar", "Till", "Till"]
    assert Market.read("form.csv", mapping="form.toml", items="form-list.csv").digest == market.digest


def test_skills_need_no_column_in_the_list_of_shifts(answering):
    form("Name,Training / Ash,Licence / Birch, / Cedar,first aid", "crew.csv")
    people = [("class list", "crew.csv"), ["Name"], "The person's skills"]
    text = "Who,Shifts / Ash,Bar;Gate / Birch,Bar;Gate / Cedar,Bar"
    answering(form(text), *TICKS, "3", *people, "2", "licence", ["Bar"], "", "", "Yes")
    assert got("run") == [("Ash", "Bar"), ("Ash", "Gate"), ("Birch", "Gate")]
    assert Run.load("run").guarantee.truthful == "any-report"


def test_a_column_that_is_not_read_leaves_a_limit_of_that_name_alone(answering):
    form("per,Min / item,1", "limits.csv")
    text = "Who,Min,Shifts / Ash,Lee,Bar;Gate / Elm,Park,Bar;Gate"
    answering(form(text), *WIDER, "2", "1", "Yes", flags=["--limits", "limits.csv"])
    assert sorted(shift for _, shift in got("run")) == ["Bar", "Gate"]
    assert not Run.load("run").market.meets("upper-limits")


def test_a_group_gives_each_person_at_most_one(answering):
    form("item,Morning / Bar,Sat / Gate,Sat / Till,Sun", "shifts.csv")
    answering(
        form("Who,Shifts / Ash,Bar;Gate;Till"),
        *TICKS,
        "A group",
        "1",
        "3",
        "Yes",
        flags=["--items", "shifts.csv"],
    )
    assert len(got("run")) == 2


def test_the_form_may_have_days_off_and_a_yes_for_each_skill(answering):
    form("item,date,start,end,needs / Bar,2027-06-05,9:00,11:00,Licence / Tent,2027-06-06,9:00,11:00,Aid", "shifts.csv")
    text = "Who,Shifts,Licence,Aid,Away / Ash,Bar;Tent,yes,no, / Elm,Bar;Tent,yes,yes,2027-06-05"
    rules = [["Licence", "Aid"], ("cannot do?", "Away")]
    answering(form(text), *WIDER, "The skills", "2", "2", *rules, "Yes", flags=["--items", "shifts.csv"])
    assert got("run") == [("Ash", "Bar"), ("Elm", "Tent")]


def test_a_name_may_stand_in_two_columns(answering):
    layout = ["Several together", ["First", "Last"], *TICKS[1:]]
    answering(form("First,Last,Shifts / Ash,Dale,Bar;Gate / Ash,Moor,Bar"), *layout, "1", "1", "Yes")
    assert got("run") == [("Ash Dale", "Gate"), ("Ash Moor", "Bar")]


@pytest.mark.parametrize(("answer", "people"), [("They are different", 3), ("It is one", 2)])
def test_one_name_with_two_numbers_is_asked_about(answering, answer, people):
    text = "Who,Student number,Shifts / Ash,41,Bar / Elm,42,Gate / Ash,43,Till"
    assert len(answering(form(text), *WIDER, "1", answer, "1", "Yes").bins) == people
    assert "nothing for" not in answering.shown


def test_an_empty_later_row_and_a_comment_are_asked_about(answering):
    text = "Who,Shifts / Ash,Bar / # sent late, / Elm,Gate / Ash,"
    market = answering(form(text), *TICKS, "1", "1", "It is a comment", "The earlier", "Yes")
    assert (list(market.bins), market.report("Ash")) == (["Ash", "Elm"], ["Bar"])


def test_tables_that_are_understood_are_asked_only_about_their_times(answering):
    form("item,Date,Start time,End time / Bar,3/4/2027,9:00,12:00 / Gate,3/4/2027,11:00,13:00", "shifts.csv")
    answers = ["It is when", "It is 4 Mar", "Yes"]
    flags = ["--items", "shifts.csv", "--max-items", "2"]
    answering(form("bin,item / Ash,Bar / Ash,Gate"), *answers, flags=flags)
    assert len(got("run")) == 1 and tomllib.loads(Path("form.toml").read_text())["dates"] == "month-first"


@pytest.mark.parametrize(("people", "items", "answers"), [("", "", ["One of"]), ("Pupil / ", "Job / ", ["A heading"])])
def test_a_list_of_one_column_may_have_no_heading(answering, people, items, answers):
    lists = ["--bins", form(f"{people}Oak / Ash", "class.csv"), "--items", form(f"{items}Till / Bar", "jobs.csv")]
    market = answering(form("Who,Shifts / Ash,Bar"), *TICKS, *answers, "1", *answers, "1", "Yes", flags=lists)
    assert (list(market.bins), list(market.items)) == (["Oak", "Ash"], ["Till", "Bar"])
