"""What the commands print, how they end, and their help in two lengths: --help and --help-all."""

import argparse
import io
import json
import sys
from collections.abc import Callable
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


_RARE = "rare_options"


class Formatter(argparse.HelpFormatter):
    """Wraps text to the terminal, but leaves indented lines whole, so that sample commands can be pasted."""

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        fill = super()._fill_text
        return "\n".join(line if line.startswith(" ") else fill(line, width, indent) for line in text.split("\n"))


def rare(parser: argparse.ArgumentParser, title: str) -> Callable[..., None]:
    """A function that adds options under this title. Only --help-all shows them."""
    group = parser.add_argument_group(title)

    def add(flag: str, *, help: str, **details: Any) -> None:
        action = group.add_argument(flag, help=argparse.SUPPRESS, **details)
        parser.set_defaults(**{_RARE: [*(parser.get_default(_RARE) or ()), (action, help)]})

    return add


def finish_help(parser: argparse.ArgumentParser) -> None:
    """Add --help-all, once the command has all its other options."""
    parser.add_argument("--help-all", action=_HelpAll, nargs=0, help="show the less usual options too")


class _HelpAll(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        for action, text in parser.get_default(_RARE):
            action.help = text
        parser.print_help()
        parser.exit()
