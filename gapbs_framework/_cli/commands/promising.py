"""The commands that say beforehand what will be done: announce and commit."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import TextIO

from gapbs_framework._cli.markets import add_market_arguments, read_market, read_public_market
from gapbs_framework._cli.output import SUCCESS, notice, print_json
from gapbs_framework._cli.pipelines import add_pipeline_arguments, pipeline_for
from gapbs_framework._core.text import plain
from gapbs_framework._core.words import filled
from gapbs_framework.errors import InputError


def add_announce_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser)
    add_pipeline_arguments(parser)
    parser.add_argument("--title", default="", help="the heading of the announcement")
    parser.add_argument(
        "--seed-source",
        default="",
        metavar="TEXT",
        help="where the seed will come from; as with `gapbs commit`, the order is then drawn unless --order table",
    )


def run_announce(arguments: argparse.Namespace, out: TextIO) -> int:
    """Print what to tell those who take part, before they answer."""
    from gapbs_framework._core.market import tables_of
    from gapbs_framework._core.order import order_notices
    from gapbs_framework._organiser.pages.announcement import Method, announcement
    from gapbs_framework._organiser.runs.commitment import drawn_unless_stated

    market = read_public_market(arguments)
    pipeline = pipeline_for(arguments, market)
    source, public = arguments.seed_source.strip(), market.public
    method = Method(drawn_unless_stated(pipeline) if source else pipeline, market, source)
    if source and not method.needs_a_seed:
        raise InputError("this pipeline draws nothing, so it has no use for --seed-source; add --order drawn")
    if method.needs_a_seed and not source:
        notice("whoever picks the seed could pick the winners; say where it will come from with --seed-source")
    for text in order_notices(public, drawn=method.drawn_order, own_order=method.own_order):
        notice(filled(text, tables_of(public).details.words))
    sections = announcement(public, method)
    if arguments.json:
        print_json({"title": arguments.title, "sections": list(map(asdict, sections))}, out)
        return SUCCESS
    # Lines are left unbroken, as the text is for pasting into a mail or a form.
    blocks = [[section.heading, section.text, *(f"- {point}" for point in section.points)] for section in sections]
    blocks = [[arguments.title], *blocks] if arguments.title else blocks
    print("\n\n".join("\n".join(map(plain, block)) for block in blocks), file=out)
    return SUCCESS


def add_commit_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser)
    add_pipeline_arguments(parser, usual_order="drawn")
    add = parser.add_argument
    add("--seed-source", required=True, metavar="SENTENCE", help="where the seed will come from, and how it is written")
    add("--keep", type=Path, metavar="RUN", help="the saved run that `gapbs allocate --keep` will be given")
    add("--out", type=Path, metavar="FILE", help="also write the statement to this new file")


def run_commit(arguments: argparse.Namespace, out: TextIO) -> int:
    """Fix the tables, the method and the source of the seed, in a statement to publish before the draw."""
    from gapbs_framework._core.market import tables_of
    from gapbs_framework._core.order import order_notices
    from gapbs_framework._core.parts import split_order
    from gapbs_framework._core.pipeline import parts_of, resolved
    from gapbs_framework._organiser.runs.commitment import commit

    market = read_market(arguments)
    pipeline = resolved(pipeline_for(arguments, market), market)
    commitment = commit(pipeline, market, arguments.seed_source, keep=arguments.keep)
    if arguments.out is not None:
        commitment.save(arguments.out)
    words = tables_of(market).details.words
    for reason in dict.fromkeys(part.reason for part in parts_of(pipeline) if part.reason):
        notice(f"the mechanism was chosen from public data. {filled(reason, words)}")
    order = split_order(commitment.pipeline)[1] or "table"
    own_order = any(part.shuffles_bins for part in parts_of(pipeline))
    for text in order_notices(market, drawn=order == "drawn", own_order=own_order):
        notice(filled(text, words))
    if arguments.json:
        fields = {"commitment": commitment.code, "digest": commitment.digest, "pipeline": commitment.pipeline}
        print_json(fields | {"order": order, "seed_source": commitment.seed_source, "statement": str(commitment)}, out)
    else:
        print(commitment, file=out)
    keep = ", the same --keep" if arguments.keep else ""
    notice(
        "publish this before the seed is known, and keep the tables as they are. Then draw with "
        f"`gapbs allocate`, the same tables, --commitment {arguments.out or 'FILE (these lines)'}{keep} and --seed"
    )
    return SUCCESS
