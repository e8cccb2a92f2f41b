"""Show how a market's tables are read, and what is set aside, without allocating."""

import argparse
import warnings
from pathlib import Path
from typing import TextIO

from gapbs_framework._cli.markets import add_market_arguments, market_options, market_path
from gapbs_framework._cli.output import SUCCESS, notice, print_json
from gapbs_framework._text import plain
from gapbs_framework.errors import InputError, InputWarning


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser)
    add = parser.add_argument
    add("--save-mapping", type=Path, metavar="FILE", help="keep these options in FILE, for --mapping")
    add("--force", action="store_true", help="replace FILE")


def run(arguments: argparse.Namespace, out: TextIO) -> int:
    from gapbs_framework._files.mapping import mapping_text
    from gapbs_framework._files.reader import read_with_account
    from gapbs_framework._files.writing import write_new
    from gapbs_framework._market.market import market_of
    from gapbs_framework._views.inspection import inspection, inspection_text

    if arguments.force and arguments.save_mapping is None:
        raise InputError("--force needs --save-mapping FILE")
    options = market_options(arguments)
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
        tables, reading = read_with_account(market_path(arguments), options)
    notices = [str(warning.message) for warning in caught or () if warning.category is InputWarning]
    if arguments.save_mapping is not None:
        write_new(arguments.save_mapping, mapping_text(options).encode(errors="replace"), force=arguments.force)
        beside = "".join(f" --{table} FILE" for table in options.files)
        notice(f"saved the options; next time give --mapping {plain(arguments.save_mapping)}{beside}")
    found = inspection(market_of(tables), reading, notices)
    print_json(found, out) if arguments.json else print(inspection_text(found), file=out)
    return SUCCESS
