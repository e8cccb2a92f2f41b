"""The arguments that say which market to read, and how."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gapbs_framework._cli.output import rare
from gapbs_framework._cli.pipelines import lists_first, needed_columns
from gapbs_framework._core.limits import MAX_CELL_SIZE, MAX_FILE_SIZE, MAX_PAIRS, MAX_UNPACKED_SIZE
from gapbs_framework._organiser.examples import STORIES, WORDS, example_folder
from gapbs_framework.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Hashable

    import pandas as pd

    from gapbs_framework._core.market import Market
    from gapbs_framework._organiser.reading.options import Options
    from gapbs_framework._organiser.reading.reader import Finish

_TABLES = ("bins", "reports", "items", "wishes", "limits", "fixed")
_GROUPS = ("apart", "together")  # these files are rules, so a mapping keeps their paths
_COLUMN_HELP = (
    "what a column holds, as in bin=Name; '#1' is the first column, and - is none. "
    "Give item or bin twice to join two columns into one name"
)
_RULE_HELP = "a rule from `gapbs plugins`, such as \"limit(per='day', max=20)\"; may be repeated"
_WORDS_HELP = "your words for the two, as in volunteer,shift or person/people,shift"


def add_market_arguments(parser: argparse.ArgumentParser, *, several: bool = False) -> None:
    """PATH, --example, and the options of `Market.read`."""
    what = "a form's answers, a workbook (.xlsx, .ods), a folder of CSV files, or a file of OR-Library or PrefLib"
    parser.add_argument("path", nargs="*" if several else "?", metavar="PATH", help=what)
    made_up = f"use made-up tables: {', '.join(STORIES)}"
    parser.add_argument("--example", action="append" if several else "store", metavar="NAME", help=made_up)
    add = parser.add_argument_group("the tables (a bin is who receives, an item is what is handed out)").add_argument
    add("--mapping", type=Path, metavar="FILE", help="read the tables as this saved file says")
    add("--items", type=Path, metavar="FILE", help="a list of the items, with their seats or times")
    add("--bins", type=Path, metavar="FILE", help="a list of the bins, such as a class list, with any limits")
    add("--seats", type=int, metavar="N", help="give each item to up to N different bins")
    add("--max-items", type=int, metavar="N", help="give each bin up to N items")
    add("--words", metavar="BIN,ITEM", help=_WORDS_HELP)
    _add_meanings(rare(parser, "what the tables mean (those that name a column, table or word may be repeated)"))
    _add_rules(rare(parser, "rules"))
    _add_reading(rare(parser, "reading files"))
    add_pair_limit(parser)


def _add_meanings(add: Callable[..., None]) -> None:
    def repeatable(flag: str, metavar: str, text: str) -> None:
        add(flag, action="append", default=[], metavar=metavar, help=text)

    add("--reports", type=Path, metavar="FILE", help="a table of the items that each bin would take")
    add("--wishes", type=Path, metavar="FILE", help="a table of the ranks or scores that each bin gives to items")
    repeatable("--table", "ROLE=NAME", "the sheet or file that holds a table, as in bins=Volunteers")
    repeatable("--column", "ROLE=HEADER", _COLUMN_HELP)
    repeatable("--choice", "HEADER", "a column with one choice in each row; give the first choice first")
    add(
        "--cells",
        choices=("can", "cannot", "rank", "score", "list"),
        metavar="KIND",
        help="what a grid's cells hold: can, cannot, rank (1 is best), score (higher is better), or list (of times)",
    )
    repeatable("--grade", "WORD=N", "the score that an answer stands for, as in Prefer=3")
    repeatable("--ignore", "NAME", "do not read this column, sheet, file or row; items.NAME means that table only")
    repeatable("--yes", "WORD", "an answer that means yes, such as maybe")
    repeatable("--no", "WORD", "an answer that means no, such as conflict")
    repeatable("--show", "COLUMN", "put this column of the items or bins, such as the room, on the pages")
    add("--separator", metavar="TEXT", help="the character between several answers in one cell, such as ;")
    add("--no-header", action="store_true", help="the file has no header row; name columns as in --column 'bin=#2'")
    add("--catalogue", action="store_const", const=True, help="you set the pairs yourself; they are not the bins' bids")


class _OneFile(argparse.Action):
    """Usually the last of two flags wins, but that would drop the first file's rules in silence."""

    def __call__(
        self, parser: argparse.ArgumentParser, arguments: argparse.Namespace, file: Any, _: Any = None
    ) -> None:
        if getattr(arguments, self.dest) not in (None, file):
            parser.error(f"--{self.dest} takes one file, but is given twice; put the rows of both into one")
        setattr(arguments, self.dest, file)


def _add_rules(add: Callable[..., None]) -> None:
    one_file = partial(add, type=Path, metavar="FILE", action=_OneFile)
    one_file("--limits", help="a table of further limits, such as two shifts a day")
    one_file("--fixed", help="a table of the items that some bins get in any case")
    one_file("--apart", help="each row names two or more bins that must not share an item")
    one_file("--together", help="each row names two or more bins that get the same items")
    add("--rest", metavar="TIME", help="the least time between two items of one bin, such as 8h")
    add("--size-from-times", action="store_true", help="an item's size is the hours from its start to its end")
    add(
        "--unlisted",
        choices=("forbidden", "allowed"),
        help="whether a bin may get an item that it did not list; default forbidden",
    )
    add("--rule", action="append", default=[], metavar="TEXT", help=_RULE_HELP)
    add(
        "--public-column",
        action="append",
        default=[],
        metavar="NAME",
        help="a further column of the bins or items that the mechanism may read; may be repeated",
    )
    add("--max-size", type=float, metavar="SIZE", help="the largest size of one item, for bins that have no max_size")


def _add_reading(add: Callable[..., None]) -> None:
    add("--encoding", help="the encoding of files that are not Unicode, such as cp1250")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or , where 1,234 can mean both")
    add("--dates", choices=("day-first", "month-first"), help="how to read a date such as 5/6/2027")
    add("--loose-labels", action="store_true", help="ignore capital letters and spaces in names")
    add("--hidden", choices=("read", "skip"), help="what to do with a workbook's hidden rows and columns")
    add("--problem", type=int, metavar="N", help="which problem of an OR-Library file, counting from 1")
    sizes = {
        "file": ("file", MAX_FILE_SIZE),
        "unpacked": ("workbook, once unpacked", MAX_UNPACKED_SIZE),
        "cell": ("cell", MAX_CELL_SIZE),
    }
    for name, (what, most) in sizes.items():
        add(f"--max-{name}-size", type=int, default=most, metavar="BYTES", help=f"the largest {what}; default {most:,}")
    add("--max-memory", type=int, metavar="BYTES", help="the most memory for copies of items; default all there is")


def add_words_argument(parser: argparse.ArgumentParser) -> None:
    """--words, which saved runs have too. `given_words` reads its text."""
    parser.add_argument("--words", metavar="BIN,ITEM", help=_WORDS_HELP)


def add_pair_limit(parser: argparse.ArgumentParser) -> None:
    """--max-pairs, which saved runs have too."""
    most = f"the most pairs of a bin and an item, counting copies; default {MAX_PAIRS:,}"
    rare(parser, "large tables")("--max-pairs", type=int, default=MAX_PAIRS, metavar="N", help=most)


def read_market(arguments: argparse.Namespace) -> "Market":
    """The one market that the arguments name."""
    return _read(arguments, market_options(arguments))


def read_public_market(arguments: argparse.Namespace) -> "Market":
    """That market, where there need be no reports yet: bins and items will do, or pairs with --catalogue."""
    return _read(arguments, replace(market_options(arguments), public=True))


def _read(arguments: argparse.Namespace, options: "Options") -> "Market":
    from gapbs_framework._core.market import Market
    from gapbs_framework._organiser.reading.reader import read_tables

    return Market(read_tables(market_path(arguments), options, market_finisher(arguments)))


def market_finisher(arguments: argparse.Namespace) -> "Finish":
    """What compiles the tables' rules, and adds the columns that the mechanism is to see."""
    from gapbs_framework._organiser.reading.reader import Finish

    return Finish((), list(dict.fromkeys([*arguments.public_column, *needed_columns(arguments)])))


def market_path(arguments: argparse.Namespace) -> Path:
    """Where the one market is."""
    if arguments.path is None and arguments.example is None and arguments.items is not None:
        return Path(arguments.items)
    if (arguments.path is None) == (arguments.example is None):
        raise InputError(f"give either a PATH or --example NAME. Examples: {', '.join(STORIES)}")
    return Path(arguments.path) if arguments.example is None else example_folder(arguments.example)


def read_markets(arguments: argparse.Namespace) -> dict[str, "Market"]:
    """All markets that the arguments name, with each problem of an OR-Library file as one."""
    from gapbs_framework._core.market import Market
    from gapbs_framework._organiser.reading.reader import read_problems

    paths = {name: Path(name) for name in arguments.path} | {
        name: example_folder(name) for name in arguments.example or ()
    }
    if not paths:
        raise InputError(f"give a PATH or --example NAME. Examples: {', '.join(STORIES)}")
    distinct = len({path.name for path in paths.values()} - {""}) == len(paths)
    markets: dict[str, Market] = {}
    options, finish = market_options(arguments), market_finisher(arguments)
    for given, path in paths.items():
        name, problems = path.name if distinct else given, read_problems(path, options, finish)
        markets |= {name if len(problems) == 1 else f"{name} #{k}": Market(t) for k, t in enumerate(problems, start=1)}
    return markets


def files_beside(options: "Options") -> list[tuple[str, str]]:
    """The flags for the files that a mapping does not keep."""
    return [(table, str(file)) for table, file in options.files.items() if table in _TABLES]


def label(text: str, labels: "pd.Index") -> "Hashable":
    """The label that is written like this. It may be a number."""
    return text if text in labels else next((known for known in labels.tolist() if str(known) == text), text)


def market_options(arguments: argparse.Namespace) -> "Options":
    """How the arguments say that the market is to be read."""
    from gapbs_framework._organiser.reading.mapping import with_mapping
    from gapbs_framework._organiser.reading.options import Options, assignments, grades_of

    same_name = Options.__dataclass_fields__.keys() & vars(arguments).keys()
    options = Options(
        files={table: file for table in (*_TABLES, *_GROUPS) if (file := getattr(arguments, table))},
        tables=assignments("table", arguments.table),
        columns=assignments("column", arguments.column),
        choices=arguments.choice,
        rules=arguments.rule,
        grades=grades_of(arguments.grade),
        **{name: getattr(arguments, name) for name in same_name},
    )
    if lists_first(arguments):
        if options.unlisted == "forbidden":
            raise InputError("--listed-first may give items that were not listed, so leave out --unlisted forbidden")
        options = replace(options, unlisted="allowed")
    options = with_mapping(options, arguments.mapping)
    own_words = WORDS.get(arguments.example) if isinstance(arguments.example, str) else None
    return replace(options, words=options.words or own_words)
