"""Print what to tell those who take part, before they report."""

import argparse
from dataclasses import asdict
from typing import TextIO

from gapbs_framework._cli.markets import add_market_arguments, read_public_market
from gapbs_framework._cli.output import SUCCESS, notice, print_json
from gapbs_framework._cli.pipelines import add_pipeline_arguments, build_pipeline
from gapbs_framework._text import plain
from gapbs_framework.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_market_arguments(parser)
    add_pipeline_arguments(parser)
    parser.add_argument("--title", default="", help="what the announcement is headed with")
    parser.add_argument(
        "--seed-source",
        default="",
        metavar="TEXT",
        help="where the seed will come from; as with `gapbs commit`, the order is then drawn unless --order table",
    )


def run(arguments: argparse.Namespace, out: TextIO) -> int:
    from gapbs_framework._pipeline.pipeline import in_order, order_of, parts_of, plan_of
    from gapbs_framework._views.announcement import Method, announcement

    pipeline, public = build_pipeline(arguments), read_public_market(arguments)
    source = arguments.seed_source.strip()
    if not len(public.bins):
        raise InputError("the tables name no bins, so there is nobody to tell")
    if source and order_of(pipeline) is None and not any(part.shuffles_bins for part in parts_of(pipeline)):
        pipeline = in_order(pipeline, "drawn")
    plan = plan_of(pipeline, public, 0)  # what is promised is the same for every seed
    lottery = len(plan.arms) > 1 or not plan.arms[0].branch.whole
    method = Method(plan.chosen, plan.guarantee, lottery, order_of(pipeline) == "drawn", source)
    if source and not method.needs_a_seed:
        raise InputError("this pipeline draws nothing, so it has no use for --seed-source; add --order drawn")
    if method.needs_a_seed and not source:
        notice("whoever picks the seed could pick the winners; say where it will come from with --seed-source")
    sections = announcement(public, method)
    if arguments.json:
        print_json({"title": arguments.title, "sections": list(map(asdict, sections))}, out)
        return SUCCESS
    # Lines are left unbroken, as the text is for pasting into a mail or a form.
    blocks = [[section.heading, section.text, *(f"- {point}" for point in section.points)] for section in sections]
    blocks = [[arguments.title], *blocks] if arguments.title else blocks
    print("\n\n".join("\n".join(map(plain, block)) for block in blocks), file=out)
    return SUCCESS
