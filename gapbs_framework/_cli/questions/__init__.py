"""Reads the tables that the arguments name. At a terminal it asks what they mean, and the answers become options.

`interview` leads through the questions: about the `form`, the `lists` beside it, and the `rules`.
"""

import argparse
import sys
import warnings
from typing import NamedTuple

from gapbs_framework._cli.markets import market_finisher, market_options, market_path
from gapbs_framework._cli.output import notice
from gapbs_framework._core.tables import Tables
from gapbs_framework._core.text import plain
from gapbs_framework._core.words import Words, errors_in, given_words, in_words
from gapbs_framework._organiser.reading.account import Reading
from gapbs_framework._organiser.reading.options import Options
from gapbs_framework._organiser.reading.reader import read_with_account
from gapbs_framework._organiser.reading.unclear import NotUnderstoodError
from gapbs_framework.errors import InputWarning


class Input(NamedTuple):
    """The tables, and how they were read. The notices are in the operator's words, and have not been shown."""

    tables: Tables
    reading: Reading
    options: Options
    notices: list[str]
    asked: bool


def read_or_ask(arguments: argparse.Namespace, *, may_ask: bool) -> Input:
    """A mapping file says all that the user has to say, so with one nothing is asked."""
    path, options, finish = market_path(arguments), market_options(arguments), market_finisher(arguments)
    may_ask &= arguments.mapping is None and arguments.example is None and _at_terminal()

    def read(options: Options, *, asked: bool) -> Input:
        with (
            warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught,
            errors_in(Words() if options.words is None else given_words(options.words)),
        ):
            tables, reading = read_with_account(path, options, finish)
        texts = [*tables.details.notices, *(str(one.message) for one in caught or () if one.category is InputWarning)]
        notices = [in_words(text, tables.details.words) for text in dict.fromkeys(texts)]
        return Input(tables, reading, options, notices, asked)

    lacking = None
    try:
        first = read(options, asked=False)
        if not (may_ask and first.reading.doubts):
            return first
    except NotUnderstoodError as error:
        if not (may_ask and error.tables) or (says_layout(options) and error.lacking in ("table", "column")):
            raise
        lacking = None if error.lacking == "doubt" else error.lacking
    from gapbs_framework._cli.questions.interview import interview  # questionary is slow to load

    notice(f"a few questions about {plain(path.name or path)}. Ctrl-C stops.")
    if (saved := path.parent / f"{path.stem}.toml").is_file():
        notice(f"if {plain(saved)} has your earlier answers, stop and give it with --mapping.")
    return read(interview(path, options, finish, lacking), asked=True)


def says_layout(options: Options) -> bool:
    """Whether options say how the answers are laid out. Questions about that would overrule them."""
    return bool(options.columns or options.choices or options.cells or options.grades)


def _at_terminal() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr))
