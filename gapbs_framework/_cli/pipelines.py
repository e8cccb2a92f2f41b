"""The arguments that say which pipeline to run."""

import argparse
import ast
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from gapbs_framework._cli.output import rare
from gapbs_framework._core.text import listed, quoted
from gapbs_framework.errors import GapbsError, InputError

if TYPE_CHECKING:
    from gapbs_framework._core.pipeline import Pipeline

PIPELINE_HELP = "a whole pipeline, such as 'bucketed(bounds=(0.5, 8))/meta' or '0.9*default + 0.1*stable'"


def add_pipeline_arguments(parser: argparse.ArgumentParser, *, usual_order: str = "table") -> None:
    """--mechanism, --rounder and --option, or --fill; or --pipeline; and --order."""
    add = parser.add_argument_group("how to decide").add_argument
    add(
        "--order",
        choices=("table", "drawn"),
        help=f"who comes first and wins ties: as the tables list them, or by lottery; default {usual_order}",
    )
    add("--fill", action="store_true", help="fill as many seats as possible, although a short list may then pay")
    add("--mechanism", metavar="M", help="one from `gapbs plugins`; by default one that fits is chosen")
    more = rare(parser, "the pipeline in detail")
    more("--rounder", metavar="R", help="what turns shares of items into a lottery; with --mechanism, default slots")
    more("--option", action="append", default=[], metavar="NAME=VALUE", help="an option of the mechanism or rounder")
    more("--pipeline", metavar="TEXT", help=PIPELINE_HELP)


def names_a_pipeline(arguments: argparse.Namespace) -> bool:
    """Whether any argument but --order was given."""
    return arguments.pipeline is not None or _names_a_part(arguments)


def _names_a_part(arguments: argparse.Namespace) -> bool:
    return bool(arguments.mechanism or arguments.rounder or arguments.option or arguments.fill)


def build_pipeline(arguments: argparse.Namespace) -> "Pipeline":
    """The pipeline that the arguments describe."""
    from gapbs_framework._core.pipeline import Pipeline, in_order, order_of

    if arguments.pipeline is None:
        return in_order(_from_names(arguments), arguments.order)
    if _names_a_part(arguments):
        raise InputError(
            "--pipeline describes the whole pipeline, so leave out --mechanism, --rounder, --option and --fill"
        )
    pipeline = Pipeline.parse(arguments.pipeline)
    stated = order_of(pipeline)
    if stated and arguments.order and stated != arguments.order:
        raise InputError(f"--pipeline says order={stated}, and --order says {arguments.order}; keep one")
    return in_order(pipeline, stated or arguments.order)


def needed_columns(arguments: argparse.Namespace) -> list[str]:
    """The further columns of the tables that the named mechanisms read."""
    from gapbs_framework._core.pipeline import Pipeline, parts_of
    from gapbs_framework._core.registry import declared
    from gapbs_framework._organiser.runs.commitment import Commitment

    if getattr(arguments, "commitment", None):
        pipelines = [Pipeline.parse(Commitment.load(arguments.commitment).pipeline)]
    elif "fill" in arguments:
        pipelines = [build_pipeline(arguments)]
    else:
        pipelines = []
        for text in [*getattr(arguments, "pipeline", ()), *getattr(arguments, "mechanism", ())]:
            with suppress(GapbsError):  # a comparison reports a bad pipeline itself
                pipelines.append(Pipeline.parse(text))
    parts = [part for pipeline in pipelines for part in parts_of(pipeline)]
    return [name for part in parts for name in declared(part.mechanism, "columns")]


def _from_names(arguments: argparse.Namespace) -> "Pipeline":
    from gapbs_framework._core.interfaces import MECHANISMS, ROUNDERS
    from gapbs_framework._core.parts import DEFAULT
    from gapbs_framework._core.pipeline import from_calls
    from gapbs_framework._core.registry import default_options, parse_call

    calls = {"mechanism": parse_call(arguments.mechanism or ("priority" if arguments.fill else DEFAULT))}
    if arguments.fill and calls["mechanism"].name != "priority":
        raise InputError("--fill uses the mechanism priority, so leave out --mechanism")
    chosen_later = calls["mechanism"].name == DEFAULT
    known = {}
    if not chosen_later:
        known["mechanism"] = list(default_options(MECHANISMS.load(calls["mechanism"].name)))
    if arguments.rounder:
        calls["rounder"] = parse_call(arguments.rounder)
        known["rounder"] = list(default_options(ROUNDERS.load(calls["rounder"].name)))
    for option in [*arguments.option, *["mechanism.fill=True"] * arguments.fill]:
        key, equals, text = option.partition("=")
        owner, _, name = key.strip().replace("-", "_").rpartition(".")
        owners = [kind for kind, names in known.items() if name in names and owner in ("", kind)]
        if not equals or not name.isidentifier():
            raise InputError(f"--option takes NAME=VALUE, as in report_rate=0.5, not {quoted(option)}")
        if len(owners) > 1:
            raise InputError(f"both plugins have the option {name}; write mechanism.{name} or rounder.{name}")
        if not owners and chosen_later and owner in ("", "mechanism"):
            owners = ["mechanism"]  # checked once the market has decided which that is
        if not owners:
            have = "; ".join(f"{calls[kind].name} has {listed(names) or 'none'}" for kind, names in known.items())
            raise InputError(f"unknown option {quoted(key)}: {have or 'name a --rounder to set its options'}")
        options, value = calls[owners[0]].options, _value(text)
        if options.setdefault(name, value) != value:
            raise InputError(f"the option {name} is given twice, as {options[name]!r} and as {value!r}; keep one")
    return from_calls(calls["mechanism"], calls.get("rounder"))


def _value(text: str) -> Any:
    """A Python literal, or else the text itself."""
    try:
        return ast.literal_eval(text.capitalize() if text.lower() in ("true", "false", "none") else text)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return text
