"""Leads from a file that is not understood to the options that the user means, and keeps them for next time."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from tempfile import TemporaryDirectory

from gapbs_framework._cli.markets import files_beside
from gapbs_framework._cli.output import notice
from gapbs_framework._cli.questions import says_layout
from gapbs_framework._cli.questions.form import ask_layout, ask_words
from gapbs_framework._cli.questions.lists import (
    Setup,
    ask_about_list,
    ask_for_people,
    ask_limit,
    ask_seats,
    ask_tables,
    match_sizes,
    type_items,
    with_file,
)
from gapbs_framework._cli.questions.prompts import choose, enter, say, shown, typed_path
from gapbs_framework._cli.questions.rules import ask_rules
from gapbs_framework._core.guarantee import TABLES, Guarantee
from gapbs_framework._core.sheet import Flag
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import listed, plain, quoted
from gapbs_framework._core.words import errors_in, given_words, in_words
from gapbs_framework._organiser.pages.inspection import preview
from gapbs_framework._organiser.reading.account import Reading
from gapbs_framework._organiser.reading.mapping import mapping_text
from gapbs_framework._organiser.reading.options import Options, typed
from gapbs_framework._organiser.reading.reader import Finish, outlines, read_with_account
from gapbs_framework._organiser.reading.unclear import Doubt, NotUnderstoodError, TableOutline
from gapbs_framework._organiser.reading.writing import write_new
from gapbs_framework._organiser.runs.saving import check_destination
from gapbs_framework.errors import InputError, InputWarning

_MOST_WORDS = 20  # with more unknown answers, the columns hold something else


def interview(path: Path, options: Options, finish: Finish, lacking: str | None) -> Options:
    """Ask until the user accepts the preview. `lacking` is what stopped the reading, or None if it only has doubts."""
    with TemporaryDirectory() as scratch:
        while True:
            attempt = _Interview(Setup(path, options, Path(scratch)), finish)
            if lacking is not None:
                attempt.describe(lost=lacking in ("table", "column"))
            if attempt.review():
                return attempt.accepted()
            lacking = lacking and "column"


class _Interview:
    """One pass through the questions."""

    def __init__(self, setup: Setup, finish: Finish) -> None:
        self._setup, self._finish = setup, finish
        self._asked: set[str] = set()
        self._rules_are_open = False

    def describe(self, *, lost: bool) -> None:
        """Ask what the tables hold, what to call things, and for the lists that are missing.

        The layout of a form is asked even if the reading was not `lost`: its marks might mean "cannot".
        """
        setup = self._setup
        is_open = not says_layout(setup.answered)
        flags, tables = ask_tables(outlines(setup.path, setup.answered), setup.answered.files)
        setup.add(*flags)
        setup.has_rules = "limits" in tables or bool(setup.answered.rules)
        if is_open and "reports" in tables and (lost or not _names_its_roles(tables["reports"])):
            flags, setup.spare["reports"] = ask_layout(tables["reports"])
            setup.add(*flags)
            _ask_contact(setup)
        setup.has_wishes = _has_wishes(setup.answered, tables.get("reports"))
        if setup.answered.words is None:
            usual = "person,option" if setup.has_wishes else "person,shift"
            hint = f"such as pupil,club or volunteer,shift; just Enter for {usual}"
            words = enter("What do you call the people, and what they get?", lambda text: _words(text or usual), hint)
            setup.add(("words", words))
        if "items" in tables:
            ask_about_list(setup, "items", tables["items"])
        ask_seats(setup, has_list="items" in tables)
        if "bins" in tables:
            ask_about_list(setup, "bins", tables["bins"])
        else:
            ask_for_people(setup)
        match_sizes(setup)
        if setup.has_wishes and setup.answered.unlisted is None:
            ways = {f"No {setup.words.item}": "forbidden", f"Another {setup.words.item} that has room": "allowed"}
            question = "What does someone get who did not answer, or if all that they listed is full?"
            setup.add(("unlisted", choose(question, ways)))
        if setup.answered.unlisted == "allowed" and "items" not in {*tables, *setup.answered.files}:
            setup.types_items = True
        self._rules_are_open = True

    def review(self) -> bool:
        """Settle what is still open, and show how people were read. False means that the user starts again."""
        person = 0
        while True:
            try:
                with errors_in(self._setup.words):
                    tables, reading = self._settled()
            except InputError as error:
                notice(str(error), "error")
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
        """The options. The files that were typed in are saved beside the answers."""
        setup, options = self._setup, self._setup.options
        for flag, draft in options.files.items():
            if draft.parent == setup.scratch:
                file = free_path(setup.path, f"-{draft.stem}", draft.suffix)
                write_new(file, draft.read_bytes(), force=False)
                options = with_file(options, flag, file)
        return options

    def _settled(self) -> tuple[Tables, Reading]:
        """Read, and ask about what the reading leaves open. Nothing is asked twice."""
        setup = self._setup
        while True:
            try:
                with warnings.catch_warnings(action="ignore", category=InputWarning):
                    options = replace(setup.options, unlisted=None) if setup.types_items else setup.options
                    tables, reading = read_with_account(setup.path, options, self._finish)
            except NotUnderstoodError as error:
                if not self._ask_what_lacks(error):
                    raise
                continue
            if self._ask_a_doubt(reading.doubts):
                continue
            if setup.types_items:
                type_items(setup, list(map(str, tables.items)))
            elif self._rules_are_open:
                before = setup.answered
                ask_rules(setup, tables)
                self._rules_are_open = False
                # Under a rule, shares and the promise need a list of the items that the answers do not decide.
                has_new_rule = (before.rules, before.files) != (setup.answered.rules, setup.answered.files)
                setup.types_items = has_new_rule and tables.from_answers.items
            else:
                return tables, reading

    def _ask_what_lacks(self, error: NotUnderstoodError) -> bool:
        """False if there is nothing new to ask."""
        if self._ask_a_doubt(error.doubts):
            return True
        if error.lacking == "limit" and self._is_new("limit"):
            ask_limit(self._setup)
            return True
        words = [word for word in error.words if self._is_new(f"word {word}")]
        if 0 < len(words) <= _MOST_WORDS:
            self._setup.add(*ask_words(words, self._setup.answered))
            return True
        return False

    def _ask_a_doubt(self, doubts: Sequence[Doubt]) -> bool:
        """One at a time, since its answer may settle others. False if none is new."""
        doubt = next((doubt for doubt in doubts if self._is_new(doubt.text)), None)
        if doubt is None:
            return False
        words = self._setup.words
        say(in_words(doubt.text, words))
        if doubt.column:
            say(f"    {shown(doubt.column)}")
            self._setup.settle("reports", doubt.column)
        ways = {in_words(way, words): flags for way, flags in doubt.ways.items()}
        self._setup.add(*choose(in_words(doubt.question, words), ways))
        return True

    def _is_new(self, topic: str) -> bool:
        is_new = topic not in self._asked
        self._asked.add(topic)
        return is_new


def _ask_contact(setup: Setup) -> None:
    for column in [column for column in setup.spare["reports"] if any("@" in cell for cell in column.cells)]:
        say(f"    {shown(column)}")
        question = f"Keep {quoted(column.name)} as the address to send each result to?"
        if choose(question, {"Yes, and use it to tell apart people with the same name": True, "No": False}):
            return setup.use("contact", column)
    return None


def _has_wishes(options: Options, answers: TableOutline | None) -> bool:
    named = [options.cells, *options.columns]
    if answers is not None and not says_layout(options):
        named += [answers.role, *(column.header.lower() for column in answers.columns)]
    return bool(options.choices or {"wishes", "rank", "score"} & set(named))


def _names_its_roles(table: TableOutline) -> bool:
    return table.role is not None or {"bin", "item"} <= {column.header.lower() for column in table.columns}


def _words(text: str) -> str:
    try:
        given_words(text)
    except InputError:
        raise InputError("Type two different words with a comma between them, such as pupil,club.") from None
    return text


def save_answers(source: Path, options: Options) -> list[Flag] | None:
    """Write a new mapping file beside the source. Return the flags that read the tables so again, if it was saved."""
    file = free_path(source, "", ".toml")
    beside = files_beside(options)
    reminder = f"# Give this too: {plain(typed(*beside))}\n" if beside else ""
    try:
        write_new(file, (reminder + mapping_text(options, file.parent)).encode(errors="replace"), force=False)
    except InputError as error:  # the run need not fail for that
        notice(f"your answers were not saved: {error}")
        return None
    flags = [("mapping", str(file)), *beside]
    notice(f"saved your answers. To use them again, add: {typed(*flags)}")
    return flags


def wants_the_most(guarantee: Guarantee, tables: Tables) -> bool:
    """The one choice that no method can spare the user. `guarantee` is what holds with the other answer."""
    say("", "No method can promise both of these. With the first, more people may get nothing")
    say("that they asked for. With the second, a false list may pay.")
    if not tables.counted:
        say("The second fills the most hours, and then shares them as evenly as it can.")
    safe, words = "That no list can be gamed", tables.details.words
    if guarantee.lost_by:
        causes = [
            f"what answers decide about the {getattr(words, name)}" if name in TABLES else f"the rule {quoted(name)}"
            for name in guarantee.lost_by
        ]
        say(f"Here a false answer may pay even with the first, because of {listed(causes)}.")
        safe = "That lists are harder to game"
    return choose(
        "What matters more?", {safe: False, "That as many as possible get something that they asked for": True}
    )


def ask_order() -> str:
    """The value of --order."""
    ways = {"A lottery": "drawn", "The order of your list of people; with no list, the alphabet": "table"}
    return choose("When not all can have what they want, what decides who comes first?", ways)


def ask_folder(source: Path, *, force: bool) -> Path:
    """The value of --out."""
    usual = free_path(source, "-result")

    def read(text: str) -> Path:
        folder = typed_path(text) if text else usual
        check_destination(folder, force=force)
        return folder

    return enter("In which folder shall the result be saved?", read, f"just Enter for {usual}")


def free_path(source: Path, ending: str, suffix: str = "") -> Path:
    """A path beside the source, and named after it, where nothing is yet."""
    source = source.resolve() if source.name in ("", "..") else source
    numbers = chain([""], (f"-{k}" for k in count(2)))
    paths = (source.with_name(f"{source.stem}{ending}{number}{suffix}") for number in numbers)
    return next(path for path in paths if not os.path.lexists(path))
