"""Show how the tables are read, without allocating. If they are not understood, draft a mapping to fill in."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from gapbs_framework._cli.markets import add_market_arguments, market_options, market_path
from gapbs_framework._cli.output import SUCCESS, notice, print_data, print_json
from gapbs_framework._core.text import plain
from gapbs_framework.errors import InputError

if TYPE_CHECKING:
    from gapbs_framework._organiser.reading.unclear import NotUnderstoodError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser)
    add = parser.add_argument
    add("--save-mapping", type=Path, metavar="FILE", help="save these options in FILE, for --mapping")
    add("--force", action="store_true", help="replace FILE")


def run(arguments: argparse.Namespace, out: TextIO) -> int:
    from gapbs_framework._cli.understanding import understood
    from gapbs_framework._core.market import Market
    from gapbs_framework._organiser.pages.inspection import inspection, inspection_text
    from gapbs_framework._organiser.reading.mapping import mapping_text
    from gapbs_framework._organiser.reading.unclear import NotUnderstoodError
    from gapbs_framework._organiser.reading.writing import write_new

    file = arguments.save_mapping
    if arguments.force and file is None:
        raise InputError("--force needs --save-mapping FILE")
    try:
        read = understood(arguments, may_ask=out.isatty() and file is None)
    except NotUnderstoodError as error:
        raise InputError(f"{error}\n{_write_draft(arguments, error, out)}") from None
    if read.asked:
        from gapbs_framework._cli.asking.saving import save_answers

        save_answers(market_path(arguments), read.options)
    elif file is not None:
        write_new(file, mapping_text(read.options).encode(errors="replace"), force=arguments.force)
        beside = "".join(f" --{table} FILE" for table in read.options.files)
        notice(f"saved the options; next time give --mapping {plain(file)}{beside}")
    found = inspection(Market(read.tables), read.reading, read.notices)
    print_json(found, out) if arguments.json else print(inspection_text(found), file=out)
    return SUCCESS


def _write_draft(arguments: argparse.Namespace, error: "NotUnderstoodError", out: TextIO) -> str:
    """Return what the user should do with it. A draft never replaces a file, which may hold a mapping that works."""
    from gapbs_framework._cli.draft import draft
    from gapbs_framework._organiser.reading.writing import write_new

    text, file = draft(market_options(arguments), error.tables, error.words), arguments.save_mapping
    if file is not None and not os.path.lexists(file):
        write_new(file, text.encode(errors="replace"), force=False)
        return f"A draft of the mapping is now in `{plain(file)}`. Fill it in, and give it with --mapping."
    print_json({"draft": text}, out) if arguments.json else print_data(text, out)
    out.flush()
    kept = "" if file is None else f"`{plain(file)}` exists, and was not changed. "
    return f"{kept}A draft of the mapping was printed. Save it as a file, fill it in, and give it with --mapping."
