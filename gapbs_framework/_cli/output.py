"""What the commands print, and how they end."""

import io
import json
import sys
from typing import TYPE_CHECKING, Any, TextIO

from gapbs_framework._core.text import plain

if TYPE_CHECKING:
    import pandas as pd

SUCCESS, FINDING, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def notice(text: str, kind: str = "notice") -> None:
    """Tell the user, on standard error."""
    print(f"gapbs: {kind}: " + "\n".join(map(plain, text.split("\n"))), file=sys.stderr)


def print_data(text: str, out: TextIO) -> None:
    """Print text for a file or a program. It is UTF-8, since a code page would turn some labels into escapes."""
    if isinstance(out, io.TextIOWrapper) and not out.isatty():
        out.reconfigure(encoding="utf-8", errors=out.errors)
    out.write(text)


def print_json(content: Any, out: TextIO) -> None:
    """Print one JSON document."""
    print(json.dumps(content, indent=2 if out.isatty() else None, allow_nan=False), file=out)


def print_records(table: "pd.DataFrame", out: TextIO) -> None:
    """Print a table as a JSON list of objects."""
    from gapbs_framework._organiser.pages.spreadsheet import records

    print_json(records(table), out)
