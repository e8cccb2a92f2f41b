"""The choices and limits of one reading."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gapbs_framework._limits import MAX_CELL_SIZE, MAX_FILE_SIZE, MAX_PAIRS, MAX_UNPACKED_SIZE
from gapbs_framework._tables.faults import Flag
from gapbs_framework._tables.words import given_words
from gapbs_framework._text import listed, quoted
from gapbs_framework.errors import InputError

TABLES = ("pairs", "bins", "reports", "items", "values", "sizes")


@dataclass(frozen=True)
class Options:
    """See `Market.read`."""

    files: Mapping[str, Path] = field(default_factory=dict)
    tables: Mapping[str, str | None] = field(default_factory=dict)
    columns: Mapping[str, str | None] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    yes: Sequence[str] = ()
    no: Sequence[str] = ()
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
    public: bool = False  # there may be no reports yet
    max_pairs: int = MAX_PAIRS
    max_file_size: int = MAX_FILE_SIZE
    max_unpacked_size: int = MAX_UNPACKED_SIZE
    max_cell_size: int = MAX_CELL_SIZE
    max_memory: int | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.hidden not in (None, "read", "skip"):
            raise InputError(f"hidden must be 'read' or 'skip', not {self.hidden!r}")
        if self.separator == "":
            raise InputError("separator (--separator) cannot be empty")
        if self.max_size is not None and not 0 < self.max_size <= 1e100:
            raise InputError(f"max_size must be a positive number, not {self.max_size!r}")
        for table in self.tables.keys() - TABLES:
            raise InputError(f"no table has the role {quoted(table)}. Roles: {listed(TABLES)}")
        if self.words is not None:
            given_words(self.words)
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(f"unknown encoding {self.encoding!r}; try cp1252, cp1250, cp1251 or cp932") from None

    def check_cells(self, name: str, cells: int) -> None:
        """Refuse a table that is mostly blank and yet would fill the memory."""
        if cells > (limit := 4 * self.max_pairs + 1_000_000):
            raise InputError(
                f"{name} spans {cells:,} cells, over the limit of {limit:,}; max_pairs (--max-pairs) raises it"
            )

    def check_cell_size(self, place: str, size: int) -> None:
        """Refuse a cell that no label or number needs."""
        if size > self.max_cell_size:
            raise InputError(
                f"{place}: a cell holds {size:,} bytes, over the limit of {self.max_cell_size:,}; "
                "max_cell_size (--max-cell-size) raises it"
            )

    def with_flags(self, flags: Iterable[Flag]) -> "Options":
        """These options, and those that a message proposes."""
        options = self
        for name, text in flags:
            change: dict[str, Any]
            if name in ("table", "column"):
                change = {f"{name}s": {**getattr(options, f"{name}s"), **assignments(name, [text])}}
            elif name in ("ignore", "yes", "no"):
                change = {name: [*getattr(options, name), text]}
            else:
                change = {name.replace("-", "_"): int(text) if text.isdigit() else text or True}
            options = replace(options, **change)
        return options


def assignments(flag: str, texts: Iterable[str]) -> dict[str, str | None]:
    """The ROLE=NAME of each --table or --column, where - stands for none."""
    found: dict[str, str | None] = {}
    for text in texts:
        role, equals, name = text.partition("=")
        if not equals:
            form = "ROLE=HEADER, as in value=Bid" if flag == "column" else "ROLE=NAME, as in bins=Volunteers"
            raise InputError(f"--{flag} takes {form}, not {quoted(text)}")
        found[role.strip()] = None if name == "-" else name
    return found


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
