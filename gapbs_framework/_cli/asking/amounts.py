"""Questions about how many: the seats of the items, and the limits of the bins."""

import csv
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from gapbs_framework._cli.asking.lists import ask_about_list
from gapbs_framework._cli.asking.prompts import choose, count, enter, say, shown
from gapbs_framework._cli.asking.said import Said
from gapbs_framework._core.sheet import Flag
from gapbs_framework._core.text import listed, quoted
from gapbs_framework._organiser.reading.options import Options
from gapbs_framework._organiser.reading.reader import outlines
from gapbs_framework._organiser.reading.times import seconds_of
from gapbs_framework._organiser.reading.unclear import TableOutline
from gapbs_framework.errors import InputError


def ask_seats(said: Said, *, has_list: bool) -> None:
    """How many bins each item takes: one number, or a list of the items."""
    words, options = said.words, said.options
    needs_list = "cannot" in options.columns and "item" not in options.columns
    question = f"How many {words.bins} can each {words.item} take?"
    has_file = {f"I have a file that lists the {words.items}": True}
    if not has_list and needs_list:
        say(f"The answers name only what {words.bins} cannot do, so a list of all {words.items} is needed.")
        if not choose("Where is that list?", has_file | {"I will type it": False}):
            return type_list(said, [])
        _ask_file(said)
    elif not has_list and options.seats is None:
        if seats := count(question, "they differ, or are in a file"):
            return said.add([("seats", str(seats))])
        if not choose("Where do the numbers come from?", {f"Ask me for each {words.item}": False} | has_file):
            said.lists_items = True
            return None
        _ask_file(said)
    if options.seats is None and not said.item_roles & {"seats", "quantity"}:
        said.add([("seats", str(count(question)))])
    return None


def type_list(said: Said, named: list[str]) -> None:
    """Make a list of the items: those that the answers name, and those that the user adds."""
    words = said.words
    if named:
        say(f"The answers name these {words.items}: {listed(list(map(quoted, named[:30])), len(named))}")
    question = f"Which {'other ' * bool(named)}{words.items} are there?"
    more = enter(question, lambda text: text.split(";"), f"with ; between them{', or just Enter' * bool(named)}")
    names = dict.fromkeys(filter(None, [*named, *map(str.strip, more)]))
    rows: list[list[Any]] = [["item"], *([name] for name in names)]
    if said.options.seats is None:
        seats = [[name, count(f"How many {words.bins} can {quoted(name)} take?", least=0)] for name in names]
        rows = [["item", "seats"], *seats]
    with said.draft.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(rows)
    said.options = replace(said.options, files={**said.options.files, "items": said.draft})
    said.lists_items = False


def _ask_file(said: Said) -> None:
    def read(text: str) -> tuple[Options, TableOutline]:
        file = Path(os.path.expanduser(text.strip("'\"")))
        options = replace(said.options, files={**said.options.files, "items": file})
        for table in outlines(said.path, options):
            if table.role == "items":
                return options, table
        raise InputError("That file has no table.")

    said.options, table = enter(f"Which file lists the {said.words.items}?", read, "its path")
    ask_about_list(said, "items", table)


def ask_limit(said: Said) -> None:
    """How much each bin may get: one number, or a column of the form."""
    words, sized = said.words, bool(said.item_roles & {"size", "start"})
    numbers = [column for column in said.spare if any(map(_is_amount, column.cells))]
    most = count(f"How many {words.items} may each {words.bin} get?", "a column says it" if numbers else "")
    if most is not None:
        return _count_items(said, [("max-items", str(most))])
    column = choose("Which column?", {shown(column): column for column in numbers})
    units = {f"A number of {words.items}": "max_items", "Hours, or other units of size": "capacity"}
    role = choose(f"What does {quoted(column.name)} count?", units) if sized else "max_items"
    said.use(role, column)
    if role == "max_items":
        return _count_items(said, [])
    return said.add([("size-from-times", "")] * ("size" not in said.item_roles))


def _count_items(said: Said, flags: list[Flag]) -> None:
    """Under a limit on the number of items, their sizes play no part."""
    if "size" in said.item_roles:
        say(f"The limit counts {said.words.items}, so their sizes are not read.")
        flags = [
            *flags,
            ("column", "items.size=-"),
            ("ignore", str(said.options.columns.get("items.size", "size"))),
        ]
    said.add(flags)


def _is_amount(cell: str) -> bool:
    return cell.replace(",", "").replace(".", "", 1).isdecimal() or seconds_of(cell) is not None
