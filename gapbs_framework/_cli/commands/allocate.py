"""Allocate a market, and draw one assignment."""

import argparse
import re
from pathlib import Path
from typing import TextIO

from gapbs_framework._cli.markets import add_market_arguments, read_market
from gapbs_framework._cli.output import SUCCESS, notice, print_json
from gapbs_framework._cli.pipelines import add_pipeline_arguments, build_pipeline
from gapbs_framework._text import number, table_text
from gapbs_framework.errors import InputError

_ROWS_SHOWN = 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser)
    add_pipeline_arguments(parser)
    add = parser.add_argument
    add("--seed", type=_seed, help="a number or any text; by default a fresh one is made and shown")
    add("--digest", action="store_true", help="only print the market's digest, to publish before the draw")
    add("--bound", action="store_true", help="also solve the LP, and give the share of it that was kept")
    add("--out", type=Path, metavar="DIR", help="save the tables, an HTML report and the record of the run")
    add("--workbook", action="store_true", help="save the tables as one Excel workbook, not as CSV")
    add("--force", action="store_true", help="replace the run in DIR")


def run(arguments: argparse.Namespace, out: TextIO) -> int:
    from gapbs_framework._run import facts_of
    from gapbs_framework._views.summary import aligned, headlines

    if arguments.out is None and arguments.workbook:
        raise InputError("--workbook needs --out DIR")
    if arguments.out is not None:
        if arguments.digest:
            raise InputError("--digest makes no draw, so there is nothing for --out to save")
        from gapbs_framework._storage.saving import check_destination

        check_destination(arguments.out, force=arguments.force)  # before the work, not after it
    pipeline, market = build_pipeline(arguments), read_market(arguments)
    if arguments.digest:
        print_json({"digest": market.digest}, out) if arguments.json else print(market.digest, file=out)
        return SUCCESS
    result = pipeline.run(market, arguments.seed)
    for text in result.notices:
        notice(text)
    if arguments.out is not None:
        result.save(arguments.out, workbook=arguments.workbook, force=arguments.force)
        notice(f"saved the run; open {arguments.out / 'report.html'}")
    if arguments.json:
        bound = {"lp_bound": result.lp_bound(), "share_of_bound": result.share_of_bound()} if arguments.bound else {}
        print_json(result.to_dict() | bound, out)
        return SUCCESS
    lines = headlines(facts_of(result))
    if arguments.bound:
        lines.append(("LP bound", f"{number(result.lp_bound())}, of which {result.share_of_bound():.1%} is expected"))
    long = len(facts_of(result).drawn) > _ROWS_SHOWN
    table = result.by_bin if long else result.assignment
    print(aligned(lines), table_text(table.head(_ROWS_SHOWN)), sep="\n\n", file=out)
    if long and arguments.out is None:
        first = f" for the first {_ROWS_SHOWN} bins" if len(table) > _ROWS_SHOWN else ""
        notice(f"the assignment is long, so these are totals{first}; --out DIR or --json gives all of it")
    return SUCCESS


def _seed(text: str) -> int | str:
    """A number stays one in JSON as long as every reader can hold it. The draw is the same either way."""
    return int(text) if re.fullmatch(r"0|-?[1-9][0-9]{0,15}", text) and abs(int(text)) <= 2**53 else text
