"""A teacher and a festival's organiser, from their own files to a result, through a real pseudo-terminal.

Each result is checked against the rules as the files state them, and against an independent optimiser.
"""

import csv
import re
import shlex
from collections import Counter
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from gapbs_framework import Run
from tests.support.terminal import DOWN, ENTER, UP, at_terminal

pytestmark = pytest.mark.filterwarnings("ignore::gapbs_framework.errors.InputWarning")

FIRST = "Ash Birch Cedar Elm Fern Hazel Ivy Larch Maple Oak Rowan Yew".split()  # noqa: SIM905
LAST = "Brook Dale Field Ford Glen Heath Hill Lake Marsh Moor".split()  # noqa: SIM905
NAMES = [f"{first} {last}" for last, first in product(LAST, FIRST)]
WORKSHOPS = "Robots Drama Cooking Chess Choir Pottery Film Dance Garden Latin".split()  # noqa: SIM905
JOBS = {"Bar": "licence", "Medical tent": "first aid", "Gate": "", "Kitchen": "", "Litter": ""}
REST = 8


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, *rows):
    with open(name, "w", newline="") as file:
        csv.writer(file).writerows(rows)


def given(folder):
    return set(map(tuple, Run.load(folder).assignment[["bin", "item"]].to_numpy()))


def optimum(worth, rows):
    """The best sum of `worth` over sets of its pairs. Each row has a weight by pair, a lower and an upper bound."""
    matrix = [[weights.get(pair, 0) for pair in worth] for weights, _, _ in rows]
    limits = LinearConstraint(matrix, [row[1] for row in rows], [row[2] for row in rows])
    costs = [-value for value in worth.values()]
    return round(-milp(costs, constraints=limits, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}).fun)


def keeps(pairs, rows):
    return all(lower <= sum(weights.get(pair, 0) for pair in pairs) <= upper for weights, lower, upper in rows)


def school(pupils, workshops, seed):
    """Write a teacher's files. Return 1 for each pair that was asked for and else 0, and the rules."""
    rng, names, offered = np.random.default_rng(seed), NAMES[:pupils], WORKSHOPS[:workshops]
    liking, size = np.arange(1, workshops + 1) ** -2.0, pupils // workshops
    lists = {
        name: rng.choice(offered, 3, replace=False, p=liking / liking.sum()).tolist()
        for name in rng.permutation(names)[: pupils - 2 - pupils // 30].tolist()
    }
    places = {name: (size - 1 - int(rng.integers(size // 2)), size + 1 + int(rng.integers(2))) for name in offered}
    apart = rng.choice(names, (pupils // 10 + 1, 2), replace=False).tolist()
    header = ["Timestamp", "Your name", "First choice", "Second choice", "Third choice"]
    write("form.csv", header, *([f"2027-03-01 08:{k % 60:02}:00", name, *lists[name]] for k, name in enumerate(lists)))
    write(
        "class.csv", ["First name", "Surname", "Class"], *([*name.split(), rng.choice(["7a", "7b"])] for name in names)
    )
    rows = ([name, most, least, f"B{k + 1}"] for k, (name, (least, most)) in enumerate(places.items()))
    write("workshops.csv", ["Workshop", "Places", "Min", "Room"], *rows)
    write("apart.csv", *apart)
    rules = [({(name, one): 1 for one in offered}, 1, 1) for name in names]
    rules += [({(name, one): 1 for name in names}, *places[one]) for one in offered]
    rules += [({(name, one): 1 for name in two}, 0, 1) for two in apart for one in offered]
    return {(name, one): int(one in lists.get(name, ())) for name in names for one in offered}, rules


TEACHER = [
    ("names of the people?", DOWN + ENTER),
    ("hold their answers?", f"{DOWN} {DOWN} {DOWN} {ENTER}"),
    ("these columns hold?", ENTER),
    ("What do you call", "pupil,workshop" + ENTER),
    ("can each workshop take?", "none" + ENTER),
    ("Type a whole number", "\x15" + ENTER),
    ("numbers come from?", DOWN + ENTER),
    ("Which file lists the workshops?", "workshops.csv" + ENTER),
    ("name what is handed out?", " " + ENTER),
    ("'Places' hold?", ENTER),
    ("'Min' hold?", ENTER),
    ("'Room' hold?", UP + UP + ENTER),
    ("such as a class list?", "class.csv" + ENTER),
    ("name the people?", f" {DOWN} {ENTER}"),
    ("'Class' hold?", ENTER),
    ("is full?", DOWN + ENTER),
    ("may each pupil get?", "1" + ENTER),
    ("be cancelled?", ENTER),
    ("kept apart?", DOWN + ENTER),
    ("Which file?", "apart.csv" + ENTER),
    ("kept together?", ENTER),
    ("Is this right?", ENTER),
    ("What matters more?", DOWN + ENTER),
    ("who comes first?", ENTER),
    ("In which folder", ENTER),
]


def festival(people, days, seed):
    """Write an organiser's files. Return the hours of each pair that is ticked and allowed, and the rules."""
    rng, names = np.random.default_rng(seed), NAMES[:people]
    slots = [("morning", 9, 13), ("afternoon", 13, 18), ("evening", 18, 24)]
    shifts = {
        f"{job} {day} {slot}": (24 * k + start, 24 * k + end, JOBS[job], 1 + int(rng.integers(2 + people // 40)))
        for k, day in enumerate(["Fri", "Sat", "Sun"][:days])
        for (slot, start, end), job in product(slots, list(JOBS)[: 3 + people // 30])
    }
    skills = {name: [skill for skill in ("First aid", "Licence") if rng.random() < 0.3] for name in names}
    ticks = {name: [shift for shift in shifts if rng.random() < 0.4] for name in names}
    most = {name: int(rng.choice([6, 10, 12])) for name in names}
    header = ["Name", "Which shifts can you do?", "Hours at most", "Your training"]
    write("form.csv", header, *([name, ";".join(ticks[name]), most[name], ", ".join(skills[name])] for name in names))
    rows = (
        [name, f"2027-06-0{4 + start // 24}", f"{start % 24}:00", f"{end % 24}:00", seats, need]
        for name, (start, end, need, seats) in shifts.items()
    )
    write("shifts.csv", ["Shift", "Date", "Start time", "End time", "People", "Requires"], *rows)
    hours = {
        (name, shift): shifts[shift][1] - shifts[shift][0]
        for name in names
        for shift in ticks[name]
        if shifts[shift][2] in ("", *map(str.lower, skills[name]))
    }
    rules = [({pair: size for pair, size in hours.items() if pair[0] == name}, 0, most[name]) for name in names]
    rules += [({(name, shift): 1 for name in names}, 0, shifts[shift][3]) for shift in shifts]
    rules += [
        ({(name, one): 1, (name, other): 1}, 0, 1)
        for name in names
        for one, other in combinations(ticks[name], 2)
        if max(shifts[one][0] - shifts[other][1], shifts[other][0] - shifts[one][1]) < REST
    ]
    return hours, rules


ORGANISER = [
    ("names of the people?", ENTER),
    ("hold their answers?", " " + ENTER),
    ("this column hold?", ENTER),
    ("What do you call", "volunteer,shift" + ENTER),
    ("name what is handed out?", " " + ENTER),
    ("'Start time' hold?", 2 * DOWN + ENTER),
    ("'End time' hold?", 2 * DOWN + ENTER),
    ("'People' hold?", ENTER),
    ("'Requires' hold?", 5 * UP + ENTER),
    ("such as a class list?", ENTER),
    ("may each volunteer get?", ENTER),
    ("Which column?", ENTER),
    ("count?", DOWN + ENTER),
    ("need at least?", ENTER),
    ("How much rest", f"{REST}h" + ENTER),
    ("kept apart?", ENTER),
    ("kept together?", ENTER),
    ("Is this right?", ENTER),
    ("What matters more?", DOWN + ENTER),
    ("who comes first?", ENTER),
    ("In which folder", "rota" + ENTER),
]


def repeated(gapbs, screen):
    """What the printed command gives."""
    command = re.search(r"\n  gapbs (allocate .*)", screen)[1]
    assert gapbs(*shlex.split(command), "--out", "again")[0] == 0
    return given("again")


def test_a_teacher_places_everyone(gapbs):
    asked, rules = school(24, 6, seed=1)
    Path("form.toml").write_text("# mine")
    status, screen = at_terminal("allocate form.csv", *TEACHER)
    assert status == 0, screen
    result = given("form-result")
    assert keeps(result, rules)
    assert sum(map(asked.get, result)) == optimum(asked, rules)
    assert repeated(gapbs, screen) == result
    assert Path("form.toml").read_text() == "# mine"
    assert gapbs("publish", "form-result")[0] == 0
    assert "B3" in Path("form-result-pages/public.html").read_text()


def test_a_festival_keeps_skills_and_rest(gapbs):
    hours, rules = festival(10, 2, seed=1)
    status, screen = at_terminal("allocate form.csv --items shifts.csv", *ORGANISER)
    assert status == 0, screen
    result = given("rota")
    assert result <= hours.keys() and keeps(result, rules)
    assert sum(map(hours.get, result)) == optimum(hours, rules)
    assert Counter(name for name, _ in result).keys() == {name for name, _ in hours}
    assert repeated(gapbs, screen) == result
