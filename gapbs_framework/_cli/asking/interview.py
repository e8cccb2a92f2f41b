"""Leads from a file that is not understood to options with which it is read as the user means it."""

import warnings
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from gapbs_framework._cli.asking.amounts import ask_limit, ask_seats, type_list
from gapbs_framework._cli.asking.form import ask_layout, ask_words
from gapbs_framework._cli.asking.lists import ask_about_list, ask_tables
from gapbs_framework._cli.asking.prompts import choose, enter, say, shown
from gapbs_framework._cli.asking.said import Said
from gapbs_framework._cli.asking.saving import free_path
from gapbs_framework._cli.output import notice
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import quoted
from gapbs_framework._core.words import given_words, in_words
from gapbs_framework._organiser.pages.inspection import preview
from gapbs_framework._organiser.reading.account import Reading
from gapbs_framework._organiser.reading.options import Options
from gapbs_framework._organiser.reading.reader import Finish, outlines, read_with_account
from gapbs_framework._organiser.reading.unclear import NotUnderstoodError, TableOutline
from gapbs_framework._organiser.reading.writing import write_new
from gapbs_framework.errors import InputError, InputWarning

_MOST_WORDS = 20  # with more unknown answers, the columns hold something else


def interview(path: Path, options: Options, finish: Finish, lacking: str | None, *, has_rules: bool) -> Options:
    """Ask until the user accepts the preview. `lacking` is what stopped the reading, or None if it only has doubts."""
    with TemporaryDirectory() as scratch:
        while True:
            attempt = _Interview(
                Said(path, options, has_rules, Path(scratch, free_path(path, "-list.csv").name)), finish
            )
            if lacking is not None:
                attempt.describe(lost=lacking in ("table", "column"))
            if attempt.review():
                return attempt.accepted()
            lacking = lacking and "column"


class _Interview:
    """One pass through the questions."""

    def __init__(self, said: Said, finish: Finish) -> None:
        self._said, self._finish = said, finish
        self._asked: set[str] = set()

    def describe(self, *, lost: bool) -> None:
        """Ask what the tables hold, what to call things, and about the seats.

        The layout of a form is asked even if the reading was not `lost`: its marks might mean "cannot".
        """
        said = self._said
        is_open = not says_layout(said.options)
        flags, tables = ask_tables(outlines(said.path, said.options), said.options.files)
        said.add(flags)
        said.has_rules |= "limits" in tables
        if is_open and "reports" in tables and (lost or not _names_its_roles(tables["reports"])):
            flags, said.spare = ask_layout(tables["reports"])
            said.add(flags)
            if not said.has_rules or (said.options.cells and "items" not in tables):
                said.add([("ignore", column.name) for column in said.spare])
            _ask_contact(said)
        for role in ("bins", "items"):
            if role in tables:
                ask_about_list(said, role, tables[role])
        if said.options.words is None:
            usual = "person,option" if said.has_wishes else "person,shift"
            hint = f"such as pupil,club or volunteer,shift; just Enter for {usual}"
            words = enter("What do you call the people, and what they get?", lambda text: _words(text or usual), hint)
            said.add([("words", words)])
        ask_seats(said, has_list=self._has_list(tables))
        if said.has_wishes and said.options.unlisted is None:
            other = f"Another {said.words.item} that has room (this fills more seats)"
            ways = {f"No {said.words.item}": "forbidden", other: "allowed"}
            said.add([("unlisted", choose("What does someone get if all that they listed is full?", ways))])
        said.lists_items |= said.options.unlisted == "allowed" and not self._has_list(tables)

    def review(self) -> bool:
        """Settle what is still open, and show how people were read. False means that the user starts again."""
        person = 0
        while True:
            try:
                tables, reading = self._settled()
            except InputError as error:
                notice(in_words(str(error), self._said.words), "error")
                ways = {"I have corrected the file: read it again": "read", "Start again": "again", "Stop": "stop"}
                answer = choose("What now?", ways)
            else:
                say("", *preview(tables, reading, person), "")
                ways = {"Yes": "yes", f"Show another {tables.details.words.bin}": "next", "No, start again": "again"}
                answer, person = choose("Is this right?", ways), person + 1
            if answer == "stop":
                raise InputError("the file was not read, and nothing was saved")
            if answer in ("yes", "again"):
                return answer == "yes"

    def accepted(self) -> Options:
        """The options. A list of items that was typed in is saved beside the file."""
        said = self._said
        if said.options.files.get("items") != said.draft:
            return said.options
        file = free_path(said.path, "-list.csv")
        write_new(file, said.draft.read_bytes(), force=False)
        return replace(said.options, files={**said.options.files, "items": file})

    def _has_list(self, tables: dict[str, TableOutline]) -> bool:
        return "items" in tables or "items" in self._said.options.files

    def _settled(self) -> tuple[Tables, Reading]:
        """Read, and ask about what the reading leaves open. Nothing is asked twice."""
        said = self._said
        while True:
            try:
                with warnings.catch_warnings(action="ignore", category=InputWarning):
                    options = replace(said.options, unlisted=None) if said.lists_items else said.options
                    tables, reading = read_with_account(said.path, options, self._finish)
            except NotUnderstoodError as error:
                if error.lacking == "limit" and self._is_new("limit"):
                    ask_limit(said)
                elif 0 < len(words := [word for word in error.words if self._is_new(f"word {word}")]) <= _MOST_WORDS:
                    said.add(ask_words(words, said.options))
                else:
                    raise
                continue
            if said.lists_items:
                type_list(said, list(map(str, tables.items)))
                continue
            doubt = next((doubt for doubt in reading.doubts if self._is_new(doubt.text)), None)
            if doubt is None:
                return tables, reading
            say(in_words(doubt.text, tables.details.words), *([f"    {shown(doubt.column)}"] if doubt.column else []))
            said.add(
                choose("What is it?", {in_words(way, tables.details.words): flags for way, flags in doubt.ways.items()})
            )

    def _is_new(self, topic: str) -> bool:
        is_new = topic not in self._asked
        self._asked.add(topic)
        return is_new


def says_layout(options: Options) -> bool:
    """Whether options say how the answers are laid out. Questions about that would overrule them."""
    return bool(options.columns or options.choices or options.cells or options.grades)


def _ask_contact(said: Said) -> None:
    for column in [column for column in said.spare if any("@" in cell for cell in column.cells)]:
        say(f"    {shown(column)}")
        question = f"Keep {quoted(column.name)} as the address to send each result to?"
        if choose(question, {"Yes, and use it to tell apart people with the same name": True, "No": False}):
            return said.use("contact", column)
    return None


def _names_its_roles(table: TableOutline) -> bool:
    return table.role is not None or {"bin", "item"} <= {column.header.lower() for column in table.columns}


def _words(text: str) -> str:
    try:
        given_words(text)
    except InputError:
        raise InputError("Type two different words with a comma between them, such as pupil,club.") from None
    return text
