"""Search your market for a false report that pays."""

import argparse
from collections.abc import Callable
from typing import TextIO

from gapbs_framework._cli.commands._workers import add_executor_arguments, add_orders_argument, executor_for
from gapbs_framework._cli.markets import add_market_arguments, label, read_market
from gapbs_framework._cli.output import FINDING, INTERRUPTED, SUCCESS, notice, print_json, rare
from gapbs_framework._cli.pipelines import add_pipeline_arguments, pipeline_for


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser)
    add_pipeline_arguments(parser)
    add_executor_arguments(parser)
    add_orders_argument(parser)
    add: Callable[..., object] = parser.add_argument
    add("--claims", action="store_true", help="also try claiming unwanted items; needs a catalogue")
    add("--no-hiding", action="store_true", help="hide no items, to test false ranks or scores alone")
    add("--bin", action="append", metavar="B", help="audit only this bin; may be repeated")
    add("--time-limit", type=float, metavar="SECONDS", help="stop after this time, and say what was tried")
    add = rare(parser, "how hard to search")
    add("--budget", type=int, metavar="N", help="try all reports of a bin that has at most N; default 1024")
    add("--samples", type=int, metavar="N", help="reports to try for each other bin; default 200")
    add("--seed", type=int, metavar="N", help="the seed of the search, and of a drawn order; default 0")


def run(arguments: argparse.Namespace, out: TextIO) -> int:
    from gapbs_framework._organiser.pages.spreadsheet import records
    from gapbs_framework._studies.audit import audit
    from gapbs_framework._studies.liar import lie_record

    market = read_market(arguments)
    pipeline = pipeline_for(arguments, market)
    bins = arguments.bin and [label(text, market.bins) for text in arguments.bin]
    names = "budget", "samples", "seed", "time_limit", "orders"
    effort = {name: given for name in names if (given := getattr(arguments, name)) is not None}
    with executor_for(arguments.scheduler) as executor:
        kinds = {"claims": arguments.claims, "hiding": not arguments.no_hiding}
        found = audit(pipeline, market, bins=bins, jobs=arguments.jobs, executor=executor, **kinds, **effort)
    if arguments.json:
        lies = [lie_record(lie) for lie in found.manipulations]
        content = {"manipulations": lies, "proven": found.proven, "interrupted": found.interrupted}
        print_json(content | {"verdicts": records(found.verdicts)}, out)
    else:
        print(found, file=out)
    if found.interrupted:
        notice("stopped by Ctrl-C; the results so far are shown")
    return INTERRUPTED if found.interrupted else FINDING if found.manipulations else SUCCESS
