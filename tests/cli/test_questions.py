"""The questions: through a real pseudo-terminal for the main paths, and with scripted answers for the other layouts."""

import json
import os
import re
import sys
import tomllib
from pathlib import Path

import openpyxl
import pytest

from gapbs_framework import Market, Run
from gapbs_framework._cli import understanding
from gapbs_framework._cli.asking import prompts

CHOICES = """Timestamp,Pupil,Class,1st,2nd,3rd
2026-09-01 10:00,Ash,7a,Chess,Choir,Robots
2026-09-01 10:05,Birch,7b,Robots,Chess,Choir
2026-09-01 10:09,Cedar,7a,Choir,Robots,Chess
"""
SHIFTS = """Your name,Email,Which shifts can you do?,How many?
Ash,ash@example.org,Gate;Bar,2
Birch,birch@example.org,Bar;Till,1
"""
DOWN, ENTER = "\x1b[B", "\r"


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def at_terminal(form, *steps):
    """Type each step's keys once its text is on the screen. Return the exit status and all that was shown."""
    pexpect = pytest.importorskip("pexpect")
    Path("form.csv").write_text(form)
    env = os.environ | {"TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1"}
    command = ["-m", "gapbs_framework", "allocate", "form.csv"]
    with pexpect.spawn(sys.executable, command, env=env, encoding="utf-8", timeout=90, dimensions=(40, 200)) as child:
        screen = ""
        for text, keys in steps:
            child.expect_exact(text)
            screen += child.before + text
            child.send(keys)
        screen += child.read()
    return child.exitstatus, re.sub(r"\x1b\[[?\d;]*[a-zA-Z]", "", screen)


def got(folder):
    return sorted(map(tuple, Run.load(folder).assignment[["bin", "item"]].to_numpy()))


@pytest.mark.filterwarnings("ignore::gapbs_framework.errors.InputWarning")
def test_three_choices_reach_a_saved_run(gapbs):
    Path("form.toml").write_text("# mine")
    status, screen = at_terminal(
        CHOICES,
        ("names of the people?", DOWN + ENTER),
        ("hold their answers?", f"{DOWN}{DOWN} {DOWN} {DOWN} {ENTER}"),
        ("these columns hold?", ENTER),
        ("What do you call", "pupil,club" + ENTER),
        ("can each club take?", "none" + ENTER),
        ("Type a whole number", "\x15" + "1" + ENTER),
        ("is full?", ENTER),
        ("may each pupil get?", "1" + ENTER),
        ("Is this right?", ENTER),
        ("who comes first?", ENTER),
        ("In which folder", ENTER),
    )
    assert status == 0, screen
    assert "Ash | Birch | Cedar" in screen
    assert re.search(r"'Ash' was read:.*rank 1 \(the best\): +'Chess'.*rank 3: +'Robots'", screen, re.DOTALL)
    assert got("form-result") == [("Ash", "Chess"), ("Birch", "Robots"), ("Cedar", "Choir")]
    assert Path("form.toml").read_text() == "# mine"
    assert Market.read("form.csv", mapping="form-2.toml").digest == Run.load("form-result").market.digest
    assert gapbs("verify", "form-result")[0] == 0


def test_shifts_reach_a_saved_run():
    status, screen = at_terminal(
        SHIFTS,
        ("names of the people?", ENTER),
        ("hold their answers?", f"{DOWN} {ENTER}"),
        ("this column hold?", ENTER),
        ("send each result to?", ENTER),
        ("What do you call", "volunteer,shift" + ENTER),
        ("can each shift take?", "1" + ENTER),
        ("may each volunteer get?", ENTER),
        ("Which column?", ENTER),
        ("Is this right?", ENTER),
        ("who comes first?", DOWN + ENTER),
        ("In which folder", "rota" + ENTER),
    )
    assert status == 0, screen
    assert re.search(r"up to 2 shifts.*ash@example.org.*can do: +'Bar' and 'Gate'", screen, re.DOTALL)
    assert got("rota") == [("Ash", "Bar"), ("Ash", "Gate"), ("Birch", "Till")]


def test_ctrl_c_leaves_nothing_behind():
    steps = [("names of the people?", ENTER), ("hold their answers?", f"{DOWN} {ENTER}"), ("column hold?", ENTER)]
    status, screen = at_terminal(SHIFTS, *steps, ("send each result to?", ENTER), ("What do you call", "\x03"))
    assert (status, os.listdir()) == (130, ["form.csv"])
    assert "stopped by Ctrl-C" in screen and "Traceback" not in screen


@pytest.fixture
def answering(gapbs, monkeypatch):
    """Allocate with these answers: text to type, or the beginning of each answer to choose. Return the saved market."""

    def run(path, *answers, flags=()):
        left = [*answers, "A lottery", "run"]

        def ask(_, question, choices=None, validate=None, **__):
            answer = left.pop(0)
            if choices is None:
                assert validate(answer) is True, question
                return answer
            wanted = answer if isinstance(answer, list) else [answer]
            found = [next((one.value for one in choices if one.title.startswith(text)), None) for text in wanted]
            assert None not in found, (question, answer, [one.title for one in choices])
            return found if isinstance(answer, list) else found[0]

        monkeypatch.setattr(prompts, "_ask", ask)
        monkeypatch.setattr(understanding, "_at_terminal", lambda: True)
        status, _, err = gapbs("allocate", path, *flags)
        assert (status, left) == (0, []), err
        return Run.load("run").market

    return run


def form(text, name="form.csv"):
    Path(name).write_text(text.replace(" / ", "\n") + "\n")
    return name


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
    head, tail = ["Answers", "A list of what", "Who"], [["Job"], "When it starts", "When it ends", "", "1", "2"]
    wrong = [*head, "Lists of what they CANNOT", *tail, "No, start again"]
    market = answering("fair.xlsx", *wrong, *head, "Lists of what they CAN do", *tail, "Yes")
    assert (market.report("Ash"), len(got("run"))) == (["Bar", "Gate"], 1)


@pytest.mark.parametrize(
    ("limit", "capacity"), [(["", "Most", "Hours"], 5), (["2"], 2)], ids=["hours from a column", "a count"]
)
def test_a_limit_beside_sizes(answering, limit, capacity):
    form("item,Length,Date,start,end / Bar,3,6 June 2026,9am,noon / Gate,2,7 June 2026,9am,11am", "shifts.csv")
    answers = ["Who", ["Shifts"], "Lists of what they CAN do", "Its size", "", "1", *limit, "Yes"]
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
