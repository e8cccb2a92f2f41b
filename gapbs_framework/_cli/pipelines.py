"""The arguments that say which pipeline to run."""

import argparse
import ast
import inspect
from typing import TYPE_CHECKING, Any

from gapbs_framework._text import listed, quoted
from gapbs_framework.errors import InputError

if TYPE_CHECKING:
    from gapbs_framework._pipeline.pipeline import Pipeline

PIPELINE_HELP = "a whole pipeline, such as 'bucketed(bounds=(0.5, 8))/meta' or '0.9*default + 0.1*stable'"


def add_pipeline_arguments(parser: argparse.ArgumentParser) -> None:
    """--mechanism, --rounder and --option; or --pipeline."""
    add = parser.add_argument_group("pipeline").add_argument
    add("--mechanism", metavar="M", help="see `gapbs plugins`; by default it is chosen from public data")
    add("--rounder", metavar="R", help="by default slots, unless the mechanism is chosen too")
    add("--option", action="append", default=[], metavar="NAME=VALUE", help="an option of the mechanism or the rounder")
    add("--pipeline", metavar="TEXT", help=PIPELINE_HELP)


def build_pipeline(arguments: argparse.Namespace) -> "Pipeline":
    """The pipeline that the arguments describe."""
    from gapbs_framework._pipeline.pipeline import DEFAULT, DEFAULT_ROUNDER, Pipeline, from_calls
    from gapbs_framework._pipeline.registry import MECHANISMS, ROUNDERS
    from gapbs_framework._pipeline.spec import parse_call

    if arguments.pipeline is not None:
        if arguments.mechanism or arguments.rounder or arguments.option:
            raise InputError("--pipeline says it all, so leave out --mechanism, --rounder and --option")
        return Pipeline.parse(arguments.pipeline)
    calls = {
        "mechanism": parse_call(arguments.mechanism or DEFAULT),
        "rounder": parse_call(arguments.rounder or DEFAULT_ROUNDER),
    }
    known = {"mechanism": [], "rounder": list(inspect.signature(ROUNDERS.load(calls["rounder"].name)).parameters)}
    if calls["mechanism"].name != DEFAULT:
        known["mechanism"] = list(inspect.signature(MECHANISMS.load(calls["mechanism"].name)).parameters)
    for option in arguments.option:
        key, equals, text = option.partition("=")
        owner, _, name = key.strip().replace("-", "_").rpartition(".")
        owners = [kind for kind, names in known.items() if name in names and owner in ("", kind)]
        if not equals:
            raise InputError(f"--option takes NAME=VALUE, as in report_rate=0.5, not {quoted(option)}")
        if len(owners) > 1:
            raise InputError(f"both plugins have the option {name}; write mechanism.{name} or rounder.{name}")
        if not owners:
            have = "; ".join(f"{calls[kind].name} has {listed(names) or 'none'}" for kind, names in known.items())
            advice = "" if arguments.mechanism else ". Name a --mechanism to set its options"
            raise InputError(f"unknown option {quoted(key)}: {have}{advice}")
        calls[owners[0]].options[name] = _value(text)
    return from_calls(calls["mechanism"], calls["rounder"] if arguments.rounder else None)


def _value(text: str) -> Any:
    """A Python literal, or else the text itself."""
    try:
        return ast.literal_eval(text.capitalize() if text.lower() in ("true", "false", "none") else text)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return text
