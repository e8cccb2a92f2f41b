"""Fix the tables, the method and the source of the seed, in a statement to publish before the draw."""

import argparse
from pathlib import Path
from typing import TextIO

from gapbs_framework._cli.markets import add_market_arguments, read_market
from gapbs_framework._cli.output import SUCCESS, notice, print_json
from gapbs_framework._cli.pipelines import add_pipeline_arguments, build_pipeline
from gapbs_framework._core.words import filled


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser)
    add_pipeline_arguments(parser, usual_order="drawn")
    add = parser.add_argument
    add("--seed-source", required=True, metavar="SENTENCE", help="where the seed will come from, and how it is written")
    add("--keep", type=Path, metavar="RUN", help="the saved run that `gapbs allocate --keep` will be given")
    add("--out", type=Path, metavar="FILE", help="also write the statement to this new file")


def run(arguments: argparse.Namespace, out: TextIO) -> int:
    from gapbs_framework._core.market import tables_of
    from gapbs_framework._core.order import order_notices
    from gapbs_framework._core.parts import split_order
    from gapbs_framework._core.pipeline import parts_of, resolved
    from gapbs_framework._organiser.runs.commitment import commit

    pipeline, market = build_pipeline(arguments), read_market(arguments)
    pipeline = resolved(pipeline, market)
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
    notice(
        "publish this before the seed is known, and keep the tables as they are. Then draw with "
        f"`gapbs allocate`, the same tables, --commitment {arguments.out or 'FILE (these lines)'}"
        f"{', the same --keep' * bool(arguments.keep)} and --seed"
    )
    return SUCCESS
