"""Questions about common rules. Each is asked only where it can matter, and Enter alone skips it."""

import re

from gapbs_framework._cli.questions.lists import Setup, with_file
from gapbs_framework._cli.questions.prompts import by_title, choose, enter, mark, say, shown, tick, typed_path
from gapbs_framework._core.interfaces import RULES
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import listed, near_misses, quoted
from gapbs_framework._organiser.reading.unclear import ColumnOutline
from gapbs_framework.errors import InputError


def ask_rules(setup: Setup, tables: Tables) -> None:
    """`tables` are as they were read without these rules."""
    most_seats = int(tables.supply.max(initial=0))
    takes_several = not tables.counted or tables.capacity.max(initial=0) > 1
    if takes_several or not setup.has_wishes or "needs" in setup.roles or setup.skills:
        _ask_skills(setup, list(map(str, tables.items.unique())))
    if most_seats > 1 or "minimum" in setup.roles:
        _ask_minimum(setup, int(tables.supply.min(initial=most_seats)))
    if tables.times is not None and not any(role.endswith("cannot") for role in setup.answered.columns):
        _ask_days_off(setup)
    if tables.times is not None and takes_several and setup.answered.rest is None:
        _ask_rest(setup)
    for flag in ("apart", "together"):
        if most_seats > 1 and len(tables.bins) > 1 and flag not in setup.answered.files:
            _ask_company(setup, flag, list(map(str, tables.bins)))


def _ask_minimum(setup: Setup, fewest_seats: int) -> None:
    def read(text: str) -> int:
        if text and not (text.isdecimal() and len(text) < 10 and int(text) <= fewest_seats):
            raise InputError(f"Type a whole number up to {fewest_seats}, the seats of the smallest {words.item}.")
        return int(text or 0)

    words = setup.words
    if "minimum" in setup.roles:
        least: int | str = f"items.{setup.roles['minimum'].name}"
        setup.settle("items", setup.roles["minimum"])
    else:
        question = f"How many {words.bins} does each {words.item} need at least?"
        least = enter(question, read, "a number, or just Enter for no minimum")
    if least:
        ways = {f"No, every {words.item} must reach its minimum": False, "Yes, it then gets nobody": True}
        or_none = choose(f"May one of the {words.items} be cancelled?", ways)
        setup.add_rule("limit", per="item", min=least, or_none=or_none, name=f"each {words.item}'s minimum")


def _ask_skills(setup: Setup, items: list[str]) -> None:
    words, needs = setup.words, setup.roles.get("needs")
    columns = setup.skills
    if not columns:
        columns = _with_text([*setup.spare["bins"], *setup.spare["reports"]])
        if needs and not columns:
            raise InputError(
                f"{quoted(needs.name)} asks for skills, but no column is left to say who has them. Add one to the "
                f"answers or to the list of {words.bins}, and start again"
            )
        question = f"Do some {words.items} need a skill, such as first aid?"
        is_wanted = needs is not None or (len(columns) > 0 and choose(question, {"No": False, "Yes": True}))
        if not is_wanted:
            return
        columns = tick(f"Which columns have each {words.bin}'s skills?", columns)
    needed = f"items.{needs.name}" if needs else _ask_needs(setup, columns, items)
    if needed:
        setup.use("skills", *columns)
        setup.add_rule("qualified", needs=needed)
    if needs:
        setup.settle("items", needs)


def _ask_needs(setup: Setup, columns: list[ColumnOutline], items: list[str]) -> dict[str, str]:
    """The skills of each item that needs any."""
    needs: dict[str, list[str]] = {}
    say(*(f"    {shown(column)}" for column in columns))
    while skill := enter("Which skill is needed?", str, "one at a time, spelt as above; just Enter if that was all"):
        for item in mark(f"Which {setup.words.items} need {quoted(skill)}?", {item: item for item in items}):
            needs.setdefault(item, []).append(skill)
    return {item: "; ".join(skills) for item, skills in needs.items()}


def _ask_days_off(setup: Setup) -> None:
    if columns := _with_text(setup.spare["reports"]):
        question = f"Does a column list the days or {setup.words.items} that they cannot do?"
        if column := choose(question, {"No": None, **by_title(columns)}):
            setup.use("cannot", column)


def _ask_rest(setup: Setup) -> None:
    def read(text: str) -> str:
        try:
            RULES.create("no-overlap", {"rest": text or 0})
        except InputError:
            raise InputError("Type a length of time, such as 8h or 30 min.") from None
        return text

    words = setup.words
    question = f"How much rest does each {words.bin} need between two {words.items}?"
    if rest := enter(question, read, "such as 8h or 30 min; just Enter for none"):
        setup.add(("rest", rest))


def _ask_company(setup: Setup, flag: str, known: list[str]) -> None:
    """`flag` is "apart" or "together"."""

    def read_file(text: str) -> str:
        if not typed_path(text).is_file():
            raise InputError("There is no such file.")
        return text

    ways = {"No": "", "Yes, a file has a row of names for each group": "file", "Yes, I will type the names": "type"}
    way = choose(f"Must some {setup.words.bins} be kept {flag}?", ways)
    if way == "file":
        setup.answered = with_file(setup.answered, flag, typed_path(enter("Which file?", read_file, "its path")))
    elif way == "type":
        groups, hint = [], "two or more names with ; between them, or just Enter if that was all"
        while group := enter(f"Who must be kept {flag}?", lambda text: _group(text, known), hint):
            groups.append(group)
        if groups:
            setup.add_typed(flag, groups)


def _group(text: str, known: list[str]) -> list[str]:
    names = list(dict.fromkeys(filter(None, map(str.strip, text.split(";")))))
    for name in names:
        if name not in known:
            near = [quoted(known[at]) for at in near_misses(name, known)]
            raise InputError(f"Nobody is called {quoted(name)}." + (f" There is {listed(near)}." if near else ""))
    if len(names) == 1:
        raise InputError("Type two or more different names, with ; between them.")
    return names


def _with_text(columns: list[ColumnOutline]) -> list[ColumnOutline]:
    """Those that hold more than addresses, numbers and timestamps."""
    return [column for column in columns if not all(re.search(r"@|^[\d.,]+$|^\d.+\d:\d\d", x) for x in column.cells)]
