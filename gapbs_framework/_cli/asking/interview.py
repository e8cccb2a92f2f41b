"""Leads from a file that is not understood to options with which it is read as the user means it."""

import csv
import os
import warnings
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from gapbs_framework._cli.asking.form import ask_layout, ask_words
from gapbs_framework._cli.asking.lists import ask_list, ask_tables
from gapbs_framework._cli.asking.prompts import choose, count, enter, say, shown
from gapbs_framework._cli.asking.saving import free_path
from gapbs_framework._cli.output import notice
from gapbs_framework._files.account import Reading
from gapbs_framework._files.options import Options
from gapbs_framework._files.reader import Finish, outlines, read_with_account
from gapbs_framework._files.unclear import ColumnOutline, NotUnderstoodError, TableOutline
from gapbs_framework._files.writing import write_new
from gapbs_framework._tables.faults import Flag
from gapbs_framework._tables.tables import Tables
from gapbs_framework._tables.times import seconds_of
from gapbs_framework._tables.words import Words, given_words
from gapbs_framework._text import in_words, listed, quoted
from gapbs_framework._views.inspection import preview
from gapbs_framework.errors import InputError, InputWarning


def interview(path: Path, options: Options, finish: Finish, lacking: str | None, *, has_rules: bool) -> Options:
    """Ask until the user accepts the preview. `lacking` is what stopped the reading, or None if it only has doubts."""
    with TemporaryDirectory() as scratch:
        while True:
            attempt = _Interview(path, options, finish, has_rules, Path(scratch, free_path(path, "-list.csv").name))
            if lacking is not None:
                attempt.describe(lost=lacking in ("table", "column"))
            if attempt.review():
                return attempt.accepted()
            lacking = lacking and "column"


class _Interview:
    """One pass through the questions. Until it is accepted, it writes nothing but a `draft` of a list of items."""

    def __init__(self, path: Path, options: Options, finish: Finish, has_rules: bool, draft: Path) -> None:
        self._path, self._options, self._finish = path, options, finish
        self._has_rules = has_rules  # they may read columns that have no role
        self._spare: list[ColumnOutline] = []  # of the table of answers
        self._item_roles: set[str] = set()
        self._draft = draft
        self._lists_items = False  # whether that list is still to be made
        self._asked: set[str] = set()

    def describe(self, *, lost: bool) -> None:
        """Ask what the tables hold, what to call things, and about the seats.

        The layout of a form is asked even if the reading was not `lost`: its marks might mean "cannot".
        """
        is_open = not says_layout(self._options)
        flags, tables = ask_tables(outlines(self._path, self._options))
        self._add(flags)
        self._has_rules |= "limits" in tables
        if is_open and "reports" in tables and (lost or not _names_its_roles(tables["reports"])):
            flags, self._spare = ask_layout(tables["reports"])
            self._add(flags)
            if not self._has_rules or (self._options.cells and "items" not in tables):
                self._add([("ignore", column.name) for column in self._spare])
            self._ask_contact()
        for role in ("bins", "items"):
            if role in tables:
                self._ask_list(role, tables[role])
        if self._options.words is None:
            usual = "person,option" if self._has_wishes else "person,shift"
            hint = f"such as pupil,club or volunteer,shift; just Enter for {usual}"
            words = enter("What do you call the people, and what they get?", lambda text: _words(text or usual), hint)
            self._add([("words", words)])
        self._ask_seats(has_list=self._has_list(tables))
        if self._has_wishes and self._options.unlisted is None:
            ways = {f"No {self._words.item}": "forbidden", f"Another {self._words.item} that has room": "allowed"}
            self._add([("unlisted", choose("What does someone get if all that they listed is full?", ways))])
        self._lists_items |= self._options.unlisted == "allowed" and not self._has_list(tables)

    def review(self) -> bool:
        """Settle what is still open, and show how people were read. False means that the user starts again."""
        person = 0
        while True:
            try:
                tables, reading = self._settled()
            except InputError as error:
                notice(in_words(str(error), self._words), "error")
                ways = {"I have corrected the file: read it again": "read", "Start again": "again", "Stop": "stop"}
                answer = choose("What now?", ways)
            else:
                say("", *preview(tables, reading, person), "")
                ways = {"Yes": "yes", f"Show another {tables.words.bin}": "next", "No, start again": "again"}
                answer, person = choose("Is this right?", ways), person + 1
            if answer == "stop":
                raise InputError("the file was not read, and nothing was saved")
            if answer in ("yes", "again"):
                return answer == "yes"

    def accepted(self) -> Options:
        """The options. A list of items that was typed in is saved beside the file."""
        if self._options.files.get("items") != self._draft:
            return self._options
        file = free_path(self._path, "-list.csv")
        write_new(file, self._draft.read_bytes(), force=False)
        return replace(self._options, files={**self._options.files, "items": file})

    def _has_list(self, tables: dict[str, TableOutline]) -> bool:
        return "items" in tables or "items" in self._options.files

    @property
    def _words(self) -> Words:
        return Words() if self._options.words is None else given_words(self._options.words)

    @property
    def _has_wishes(self) -> bool:
        options = self._options
        return bool(options.choices or {"rank", "score"} & {options.cells, *options.columns})

    def _add(self, flags: list[Flag]) -> None:
        self._options = self._options.with_flags(flags)

    def _use(self, role: str, column: ColumnOutline) -> None:
        """Give a role to a column that was left over."""
        self._spare.remove(column)
        self._options = replace(self._options, ignore=[name for name in self._options.ignore if name != column.name])
        self._add([("column", f"{role}={column.name}")])

    def _ask_contact(self) -> None:
        for column in [column for column in self._spare if any("@" in cell for cell in column.cells)]:
            say(f"    {shown(column)}")
            question = f"Keep {quoted(column.name)} as the address to send each result to?"
            if choose(question, {"Yes, and use it to tell apart people with the same name": True, "No": False}):
                return self._use("contact", column)
        return None

    def _ask_list(self, role: str, table: TableOutline) -> None:
        flags, roles = ask_list(role, table)
        self._add([flag for flag in flags if flag[0] != "ignore" or self._may_ignore(flag[1])])
        if role == "items":
            self._item_roles = roles

    def _may_ignore(self, name: str) -> bool:
        """An ignored name is ignored in every table, so it must have no role in another."""
        used = [*self._options.choices, *self._options.columns.values()]
        return not self._has_rules and not any(
            name == given or (isinstance(given, list) and name in given) for given in used
        )

    def _ask_seats(self, *, has_list: bool) -> None:
        words, options = self._words, self._options
        needs_list = "cannot" in options.columns and "item" not in options.columns
        question = f"How many {words.bins} can each {words.item} take?"
        has_file = {f"I have a file that lists the {words.items}": True}
        if not has_list and needs_list:
            say(f"The answers name only what {words.bins} cannot do, so a list of all {words.items} is needed.")
            if not choose("Where is that list?", has_file | {"I will type it": False}):
                return self._type_list([])
            self._ask_file()
        elif not has_list and options.seats is None:
            if seats := count(question, "they differ, or are in a file"):
                return self._add([("seats", str(seats))])
            if not choose("Where do the numbers come from?", {f"Ask me for each {words.item}": False} | has_file):
                self._lists_items = True
                return None
            self._ask_file()
        if options.seats is None and not self._item_roles & {"seats", "quantity"}:
            self._add([("seats", str(count(question)))])
        return None

    def _type_list(self, named: list[str]) -> None:
        """Make a list of the items: those that the answers name, and those that the user adds."""
        words = self._words
        if named:
            say(f"The answers name these {words.items}: {listed(list(map(quoted, named[:30])), len(named))}")
        question = f"Which {'other ' * bool(named)}{words.items} are there?"
        more = enter(question, lambda text: text.split(";"), f"with ; between them{', or just Enter' * bool(named)}")
        names = dict.fromkeys(filter(None, [*named, *map(str.strip, more)]))
        rows: list[list[Any]] = [["item"], *([name] for name in names)]
        if self._options.seats is None:
            seats = [[name, count(f"How many {words.bins} can {quoted(name)} take?", least=0)] for name in names]
            rows = [["item", "seats"], *seats]
        with self._draft.open("w", encoding="utf-8-sig", newline="") as file:
            csv.writer(file).writerows(rows)
        self._options = replace(self._options, files={**self._options.files, "items": self._draft})
        self._lists_items = False

    def _ask_file(self) -> None:
        def read(text: str) -> tuple[Options, TableOutline]:
            file = Path(os.path.expanduser(text.strip("'\"")))
            options = replace(self._options, files={**self._options.files, "items": file})
            for table in outlines(self._path, options):
                if table.role == "items":
                    return options, table
            raise InputError("That file has no table.")

        self._options, table = enter(f"Which file lists the {self._words.items}?", read, "its path")
        self._ask_list("items", table)

    def _ask_limit(self) -> None:
        words, sized = self._words, bool(self._item_roles & {"size", "start"})
        numbers = [column for column in self._spare if any(map(_is_amount, column.cells))]
        most = count(f"How many {words.items} may each {words.bin} get?", "a column says it" if numbers else "")
        if most is not None:
            return self._count_items([("max-items", str(most))])
        column = choose("Which column?", {shown(column): column for column in numbers})
        units = {f"A number of {words.items}": "max_items", "Hours, or other units of size": "capacity"}
        role = choose(f"What does {quoted(column.name)} count?", units) if sized else "max_items"
        self._use(role, column)
        if role == "max_items":
            return self._count_items([])
        return self._add([("size-from-times", "")] * ("size" not in self._item_roles))

    def _count_items(self, flags: list[Flag]) -> None:
        """Under a limit on the number of items, their sizes play no part."""
        if "size" in self._item_roles:
            say(f"The limit counts {self._words.items}, so their sizes are not read.")
            flags = [
                *flags,
                ("column", "items.size=-"),
                ("ignore", str(self._options.columns.get("items.size", "size"))),
            ]
        self._add(flags)

    def _settled(self) -> tuple[Tables, Reading]:
        """Read, and ask about what the reading leaves open. Nothing is asked twice."""
        while True:
            try:
                with warnings.catch_warnings(action="ignore", category=InputWarning):
                    options = replace(self._options, unlisted=None) if self._lists_items else self._options
                    tables, reading = read_with_account(self._path, options, self._finish)
            except NotUnderstoodError as error:
                if error.lacking == "limit" and self._is_new("limit"):
                    self._ask_limit()
                elif words := [word for word in error.words if self._is_new(f"word {word}")]:
                    self._add(ask_words(words, self._options))
                else:
                    raise
                continue
            if self._lists_items:
                self._type_list(list(map(str, tables.items)))
                continue
            doubt = next((doubt for doubt in reading.doubts if self._is_new(doubt.text)), None)
            if doubt is None:
                return tables, reading
            say(in_words(doubt.text, tables.words), *([f"    {shown(doubt.column)}"] if doubt.column else []))
            self._add(choose("What is it?", {in_words(way, tables.words): flags for way, flags in doubt.ways.items()}))

    def _is_new(self, topic: str) -> bool:
        is_new = topic not in self._asked
        self._asked.add(topic)
        return is_new


def says_layout(options: Options) -> bool:
    """Whether options say how the answers are laid out. Questions about that would overrule them."""
    return bool(options.columns or options.choices or options.cells or options.grades)


def _is_amount(cell: str) -> bool:
    return cell.replace(",", "").replace(".", "", 1).isdecimal() or seconds_of(cell) is not None


def _names_its_roles(table: TableOutline) -> bool:
    return table.role is not None or {"bin", "item"} <= {column.header.lower() for column in table.columns}


def _words(text: str) -> str:
    try:
        given_words(text)
    except InputError:
        raise InputError("Type two different words with a comma between them, such as pupil,club.") from None
    return text
