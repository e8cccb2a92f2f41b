"""The arguments that say which market to read, and how."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from gapbs_framework._examples import STORIES, example_folder
from gapbs_framework._limits import MAX_FILE_SIZE, MAX_PAIRS, MAX_UNPACKED_SIZE
from gapbs_framework._text import quoted
from gapbs_framework.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Hashable

    import pandas as pd

    from gapbs_framework._files.options import Options
    from gapbs_framework._market.market import Market

_TABLES = ("bins", "reports", "items")


def add_market_arguments(parser: argparse.ArgumentParser, *, several: bool = False) -> None:
    """PATH, --example, and the options of `Market.read`."""
    what = "a folder of CSV files, an .xlsx workbook, a file of pairs, or an OR-Library file"
    parser.add_argument("path", nargs="*" if several else "?", metavar="PATH", help=what)
    stories = "; ".join(f"{name} ({story})" for name, story in STORIES.items())
    parser.add_argument(
        "--example", action="append" if several else "store", metavar="NAME", help=f"a made-up market: {stories}"
    )
    add = parser.add_argument_group("reading files").add_argument
    for table in _TABLES:
        add(f"--{table}", type=Path, metavar="FILE", help=f"take the table of {table} from this file")
    add("--catalogue", action="store_const", const=True, help="the pairs are public, even with no reports")
    add(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=HEADER",
        help="a column's other name, '#1' for the first column, or - for none",
    )
    add("--max-size", type=float, metavar="SIZE", help="declare this max_size for every bin that has none")
    add("--seats", type=int, metavar="N", help="give each item to up to N different bins")
    add("--max-items", type=int, metavar="N", help="give each bin up to N items, in place of a capacity")
    add("--words", metavar="BIN,ITEM", help="what to call them, as in volunteer,shift or person/people,shift")
    add("--encoding", help="the code page of files that are not Unicode, such as cp1250")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or , where 1,234 is ambiguous")
    add("--loose-labels", action="store_true", help="ignore letter case and spaces in labels")
    add("--problem", type=int, metavar="N", help="which problem of an OR-Library file, from 1")
    add_pair_limit(parser)
    add("--max-file-size", type=int, default=MAX_FILE_SIZE, metavar="BYTES", help=f"default {MAX_FILE_SIZE:,}")
    add(
        "--max-unpacked-size",
        type=int,
        default=MAX_UNPACKED_SIZE,
        metavar="BYTES",
        help=f"of a workbook; default {MAX_UNPACKED_SIZE:,}",
    )


def add_pair_limit(parser: argparse.ArgumentParser) -> None:
    """--max-pairs, which saved runs have too."""
    parser.add_argument(
        "--max-pairs", type=int, default=MAX_PAIRS, metavar="N", help=f"counting copies; default {MAX_PAIRS:,}"
    )


def read_market(arguments: argparse.Namespace) -> "Market":
    """The one market that the arguments name."""
    return _read(arguments, _options(arguments))


def read_public_market(arguments: argparse.Namespace) -> "Market":
    """That market with no reports. There need be none yet: bins and items will do, or pairs with --catalogue."""
    return _read(arguments, replace(_options(arguments), public=True)).public


def _read(arguments: argparse.Namespace, options: "Options") -> "Market":
    from gapbs_framework._files.reader import read_tables
    from gapbs_framework._market.market import market_of

    if (arguments.path is None) == (arguments.example is None):
        raise InputError(f"give either a PATH or --example NAME. Examples: {', '.join(STORIES)}")
    path = Path(arguments.path) if arguments.example is None else example_folder(arguments.example)
    return market_of(read_tables(path, options))


def read_markets(arguments: argparse.Namespace) -> dict[str, "Market"]:
    """All markets that the arguments name, with each problem of an OR-Library file as one."""
    from gapbs_framework._files.reader import read_problems
    from gapbs_framework._market.market import market_of

    paths = {name: Path(name) for name in arguments.path} | {
        name: example_folder(name) for name in arguments.example or ()
    }
    if not paths:
        raise InputError(f"give a PATH or --example NAME. Examples: {', '.join(STORIES)}")
    distinct = len({path.name for path in paths.values()} - {""}) == len(paths)
    markets: dict[str, Market] = {}
    for given, path in paths.items():
        name, problems = path.name if distinct else given, read_problems(path, _options(arguments))
        markets |= {
            name if len(problems) == 1 else f"{name} #{k}": market_of(t) for k, t in enumerate(problems, start=1)
        }
    return markets


def label(text: str, labels: "pd.Index") -> "Hashable":
    """The label that is written like this. It may be a number."""
    return text if text in labels else next((known for known in labels.tolist() if str(known) == text), text)


def _options(arguments: argparse.Namespace) -> "Options":
    from gapbs_framework._files.options import Options

    columns: dict[str, str | None] = {}
    for mapping in arguments.column:
        role, equals, header = mapping.partition("=")
        if not equals:
            raise InputError(f"--column takes ROLE=HEADER, as in value=Bid, not {quoted(mapping)}")
        columns[role] = None if header == "-" else header
    same_name = Options.__dataclass_fields__.keys() - {"files", "columns", "public"}
    return Options(
        files={table: file for table in _TABLES if (file := getattr(arguments, table))},
        columns=columns,
        **{name: getattr(arguments, name) for name in same_name},
    )
