"""The choices and limits of one reading."""

import math
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gapbs_framework._core.limits import MAX_CELL_SIZE, MAX_FILE_SIZE, MAX_PAIRS, MAX_UNPACKED_SIZE
from gapbs_framework._core.sheet import Flag
from gapbs_framework._core.text import listed, quoted
from gapbs_framework._core.words import given_words
from gapbs_framework.errors import InputError

TABLES = ("pairs", "bins", "reports", "items", "values", "sizes", "wishes", "limits", "fixed")
GROUPS = ("apart", "together")
"""Tables whose rows name people. Only an option brings them in, and never their name."""
CELLS = ("can", "cannot", "rank", "score", "list")
NAMELESS_ROWS, EMPTY_ANSWERS = "nameless rows", "empty answers"
"""What `ignore` takes beside names. Unlike the number of a row, these still fit the next export."""


@dataclass(frozen=True)
class Options:
    """See `Market.read`."""

    files: Mapping[str, Path] = field(default_factory=dict)
    tables: Mapping[str, str | None] = field(default_factory=dict)
    columns: Mapping[str, str | Sequence[str] | None] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    yes: Sequence[str] = ()
    no: Sequence[str] = ()
    cells: str | None = None
    choices: Sequence[str] = ()
    grades: Mapping[str, float] = field(default_factory=dict)
    unlisted: str | None = None
    rest: str | None = None
    size_from_times: bool = False
    separator: str | None = None
    no_header: bool = False
    hidden: str | None = None
    catalogue: bool | None = None
    max_size: float | None = None
    encoding: str | None = None
    decimal: str | None = None
    loose_labels: bool = False
    problem: int | None = None
    seats: int | None = None
    max_items: int | None = None
    words: str | Sequence[str] | None = None
    dates: str | None = None
    show: Sequence[str] = ()
    rules: Sequence[str] = ()  # as --rule takes them
    passed_over: Sequence[str] = ()  # of `ignore`, what the questions set aside without asking
    public: bool = False  # there may be no reports yet
    max_pairs: int = MAX_PAIRS
    max_file_size: int = MAX_FILE_SIZE
    max_unpacked_size: int = MAX_UNPACKED_SIZE
    max_cell_size: int = MAX_CELL_SIZE
    max_memory: int | None = None

    def __post_init__(self) -> None:
        allowed = {
            "decimal": (".", ","),
            "hidden": ("read", "skip"),
            "cells": CELLS,
            "dates": ("day-first", "month-first"),
            "unlisted": ("forbidden", "allowed"),
        }
        for name, texts in allowed.items():
            if getattr(self, name) not in (None, *texts):
                raise InputError(f"{name} must be {' or '.join(map(repr, texts))}, not {getattr(self, name)!r}")
        for word, grade in self.grades.items():
            if isinstance(grade, bool) or not isinstance(grade, int | float) or not math.isfinite(grade):
                raise InputError(f"the grade {quoted(word)} must stand for a number, not for {quoted(grade)}")
        if self.choices and (self.cells or self.grades):
            raise InputError("choices (--choice) hold the names of items, so they cannot go with --cells or --grade")
        if self.grades and self.cells not in (None, "rank", "score"):
            raise InputError(f"grades (--grade) are ranks or scores, so they cannot go with --cells {self.cells}")
        if self.separator == "":
            raise InputError("separator (--separator) cannot be empty")
        if self.max_size is not None and not 0 < self.max_size <= 1e100:
            raise InputError(f"max_size must be a positive number, not {self.max_size!r}")
        for table in self.tables.keys() - {*TABLES, *GROUPS}:
            raise InputError(f"no table has the role {quoted(table)}. Roles: {listed(TABLES + GROUPS)}")
        if self.words is not None:
            given_words(self.words)
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding {self.encoding!r}; try cp1252, cp1250, cp1251 or cp932") from None

    def check_cells(self, name: str, cells: int) -> None:
        """Refuse a table that is mostly blank and yet would fill the memory."""
        if cells > (limit := 4 * self.max_pairs + 1_000_000):
            raise over_limit(f"{name} spans {cells:,} cells, over", limit, "max_pairs")

    def check_cell_size(self, place: str, size: int) -> None:
        """Refuse a cell that no label or number needs."""
        if size > self.max_cell_size:
            raise over_limit(f"{place}: a cell holds {size:,} bytes, over", self.max_cell_size, "max_cell_size")

    def with_flags(self, flags: Iterable[Flag]) -> "Options":
        """These options, and some more as the command spells them."""
        given: dict[str, list[str]] = {}
        for name, text in flags:
            given.setdefault(name, []).append(text)
        changes: dict[str, Any] = {}
        for name, texts in given.items():
            if name in ("table", "column", "grade"):
                more = grades_of(texts) if name == "grade" else assignments(name, texts)
                changes[f"{name}s"] = {**getattr(self, f"{name}s"), **more}
            elif name in ("ignore", "yes", "no", "choice", "show", "rule"):
                key = f"{name}s" if name in ("choice", "rule") else name
                changes[key] = [*getattr(self, key), *texts]
            elif name in GROUPS:
                changes["files"] = {**changes.get("files", self.files), name: Path(texts[-1])}
            else:
                counts = name in ("seats", "max-items") and texts[-1].isdecimal()
                changes[name.replace("-", "_")] = int(texts[-1]) if counts else texts[-1] or True
        return replace(self, **changes)


def over_limit(start: str, limit: int, option: str) -> InputError:
    """The error for input that is too large. `start` ends in "over" or "more than"."""
    return InputError(f"{start} the limit of {limit:,}; {option} (--{option.replace('_', '-')}) raises it")


def assignments(flag: str, texts: Iterable[str]) -> dict[str, Any]:
    """The ROLE=NAME of each --table or --column, where - stands for none. A repeated role gives a list."""
    found: dict[str, list[str]] = {}
    for text in dict.fromkeys(texts):
        role, equals, name = text.partition("=")
        if not equals:
            form = "ROLE=HEADER, as in value=Bid" if flag == "column" else "ROLE=NAME, as in bins=Volunteers"
            raise InputError(f"--{flag} takes {form}, not {quoted(text)}")
        names = found.setdefault(role.strip().lower(), [])
        names.append(name)
        if len(names) > 1 and (flag == "table" or "-" in names):
            raise InputError(f"--{flag} gives {quoted(role)} twice, as {quoted(names[0])} and {quoted(name)}; keep one")
    return {role: None if names == ["-"] else names if len(names) > 1 else names[0] for role, names in found.items()}


def grades_of(texts: Iterable[str]) -> dict[str, float]:
    """The WORD=NUMBER of each --grade."""
    grades: dict[str, float] = {}
    for text in texts:
        if not (found := re.fullmatch(r"(?s)(.*)=\s*([-+]?[0-9]+(?:[.,][0-9]+)?)\s*", text)):
            raise InputError(f"--grade takes WORD=NUMBER, as in Prefer=3, not {quoted(text)}")
        if grades.setdefault(found[1], number := float(found[2].replace(",", "."))) != number:
            raise InputError(f"--grade gives {quoted(found[1])} two numbers; keep one")
    return grades


def typed(*flags: Flag) -> str:
    """The options as they are typed. Double quotes are preferred, since Windows knows no others."""
    parts = []
    for name, text in flags:
        if name in ("yes", "no") and not text:  # an empty cell
            parts.append(f"--{name}=")
            continue
        if re.search(r'[$`"\\!]', text):
            text = shlex.quote(text)
        elif not re.fullmatch(r"[\w=./-]*", text):
            text = f'"{text}"'
        parts.append(f"--{name}{'=' if text.lstrip(chr(34)).startswith('-') else ' '}{text}".rstrip())
    return " ".join(parts)
