"""The kinds of question. They are shown on standard error, and Ctrl-C ends them all."""

import os
import shutil
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import questionary
from prompt_toolkit.output import create_output

from gapbs_framework._core.text import plain
from gapbs_framework._organiser.reading.unclear import ColumnOutline
from gapbs_framework.errors import InputError

T = TypeVar("T")


def say(*lines: str) -> None:
    """Show some lines between questions."""
    print(*map(plain, lines), sep="\n", file=sys.stderr)


def choose(question: str, answers: Mapping[str, T]) -> T:
    """The value of the answer that is chosen."""
    titles = list(answers)
    choices = [questionary.Choice(_fitted(title), k) for k, title in enumerate(titles)]
    return answers[titles[_ask(questionary.select, question, choices=choices, instruction="(arrows, then Enter)")]]


def tick(question: str, columns: Sequence[ColumnOutline]) -> list[ColumnOutline]:
    """One or more of the columns. With only one to choose from, nothing is asked."""
    if not columns:
        raise InputError(f"the table has no column left for the question {question!r}")
    if len(columns) == 1:
        return list(columns)
    return mark(question, by_title(columns))


def mark(question: str, answers: Mapping[str, T]) -> list[T]:
    """The values of the answers that are marked, of which there is at least one."""
    titles = list(answers)
    ticked = _ask(
        questionary.checkbox,
        question,
        choices=[questionary.Choice(_fitted(title), k) for k, title in enumerate(titles)],
        instruction="(Space marks one, A marks all, then Enter)",
        validate=lambda marked: bool(marked) or "Mark at least one with the space bar.",
    )
    return [answers[titles[k]] for k in sorted(ticked)]


def enter(question: str, read: Callable[[str], T], hint: str) -> T:
    """What `read` makes of the typed text. The question stays as long as it raises an `InputError`."""

    def validate(text: str) -> bool | str:
        try:
            read(text.strip())
        except InputError as error:
            return plain(error)
        return True

    instruction = f"\n  ({plain(hint)})" if len(question + hint) > 60 else f"({plain(hint)})"
    text = _ask(questionary.text, question, instruction=instruction, validate=validate, validate_while_typing=False)
    return read(text.strip())


def count(question: str, otherwise: str = "", least: int = 1) -> int | None:
    """A whole number. If `otherwise` says what an empty answer means, that gives None."""

    def read(text: str) -> int | None:
        if otherwise and not text:
            return None
        if not (text.isdecimal() and len(text) < 10 and int(text) >= least):
            raise InputError(f"Type a whole number, {least} or more.")
        return int(text)

    return enter(question, read, f"a number, or just Enter if {otherwise}" if otherwise else "a number")


def typed_path(text: str) -> Path:
    """A path as a shell would read it. A file that is dragged into a terminal comes in quotes."""
    return Path(os.path.expanduser(text.strip("'\"")))


def shown(column: ColumnOutline) -> str:
    """A column's name, and some of its cells."""
    cells = " | ".join(_cut(cell, 28) for cell in column.cells[:4])
    more = " | ..." if column.distinct > 4 else ""
    return f"{_cut(column.name, 40)}:  {cells or '(empty)'}{more}"


def by_title(columns: Sequence[ColumnOutline]) -> dict[str, ColumnOutline]:
    """The columns as answers for `choose`. Spaces keep apart the titles that were cut to the same text."""
    return {shown(column) + " " * k: column for k, column in enumerate(columns)}


def _ask(kind: Callable[..., questionary.Question], question: str, **details: Any) -> Any:
    output = create_output(sys.stderr)
    try:
        return kind(plain(question), output=output, **details).unsafe_ask()
    except EOFError:
        raise KeyboardInterrupt from None


def _fitted(title: str) -> str:
    title, width = plain(title.rstrip()), max(shutil.get_terminal_size().columns, 40) - 6
    return title if len(title) <= width else f"{title[: width - 3]}..."


def _cut(text: str, width: int) -> str:
    """The end is kept too, since a form's headers often differ only there."""
    text, end = " ".join(text.split()), width // 2 - 2
    return text if len(text) <= width else f"{text[: width - end - 3]}...{text[-end:]}"
