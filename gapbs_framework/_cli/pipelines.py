"""The arguments that say which pipeline to run."""

import argparse
import ast
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from gapbs_framework._cli.output import notice, rare
from gapbs_framework._core.text import listed, quoted
from gapbs_framework.errors import GapbsError, InputError

if TYPE_CHECKING:
    from gapbs_framework._core.interfaces import FractionalMechanism
    from gapbs_framework._core.market import Market
    from gapbs_framework._core.pipeline import Pipeline

PIPELINE_HELP = "a whole pipeline, such as 'bucketed(bounds=(0.5, 8))/meta' or '0.9*default + 0.1*stable'"
_LISTED_FIRST_HELP = (
    "hand out all that can be, and as much of it as possible to those who listed it; a false list may then pay. "
    "It implies --unlisted allowed"
)
_FILL_HELP = "hand out as much as the lists allow (hours, where items have sizes); a false list may then pay"
_EFFORT_HELP = "how many nodes each search of `priority` may visit; more takes longer, and can prove more turns"


def add_pipeline_arguments(
    parser: argparse.ArgumentParser, *, usual_order: str = "table", effort_flag: str = "--effort"
) -> None:
    """The flags that name a pipeline's parts and options; or --pipeline; and --order."""
    add = parser.add_argument_group("how to decide").add_argument
    add(
        "--order",
        choices=("table", "drawn"),
        help=f"who comes first and wins ties: as the tables list them, or by lottery; default {usual_order}",
    )
    add("--listed-first", action="store_true", help=_LISTED_FIRST_HELP)
    add("--fill", action="store_true", help=_FILL_HELP)
    add("--mechanism", metavar="M", help="one from `gapbs plugins`; by default one that fits is chosen")
    more = rare(parser, "the pipeline in detail")
    more(effort_flag, dest="turn_effort", type=int, metavar="N", help=_EFFORT_HELP)
    more("--rounder", metavar="R", help="what turns shares of items into a lottery; by default one that fits")
    more("--option", action="append", default=[], metavar="NAME=VALUE", help="an option of the mechanism or rounder")
    more("--pipeline", metavar="TEXT", help=PIPELINE_HELP)


def names_a_pipeline(arguments: argparse.Namespace) -> bool:
    """Whether any argument but --order was given."""
    return arguments.pipeline is not None or _names_a_part(arguments)


def _names_a_part(arguments: argparse.Namespace) -> bool:
    return bool(arguments.mechanism or arguments.rounder or _options(arguments))


def _options(arguments: argparse.Namespace) -> list[str]:
    """Each --option, and the flags that are short for one."""
    options = [
        *arguments.option,
        *(f"mechanism.{name}=True" for name in ("fill", "listed_first") if vars(arguments)[name]),
    ]
    if arguments.turn_effort is not None:
        options.append(f"mechanism.effort={arguments.turn_effort}")
    return options


def build_pipeline(arguments: argparse.Namespace) -> "Pipeline":
    """The pipeline that the arguments describe."""
    from gapbs_framework._core.pipeline import Pipeline, in_order, order_of

    if arguments.pipeline is None:
        return in_order(_from_names(arguments), arguments.order)
    if _names_a_part(arguments):
        raise InputError(
            "--pipeline describes the whole pipeline, so leave out --mechanism, --rounder, --option, --fill, "
            "--listed-first and --effort"
        )
    pipeline = Pipeline.parse(arguments.pipeline)
    stated = order_of(pipeline)
    if stated and arguments.order and stated != arguments.order:
        raise InputError(f"--pipeline says order={stated}, and --order says {arguments.order}; keep one")
    return in_order(pipeline, stated or arguments.order)


def pipeline_for(arguments: argparse.Namespace, market: "Market") -> "Pipeline":
    """The same for one market. Users cannot know the default's choice, so an --effort that it lacks is no error."""
    from gapbs_framework._core.interfaces import MECHANISMS
    from gapbs_framework._core.registry import options_of

    pipeline = build_pipeline(arguments)
    if arguments.turn_effort is None or _first_mechanism(pipeline) is not None:
        return pipeline
    without = build_pipeline(argparse.Namespace(**vars(arguments) | {"turn_effort": None}))
    chosen = chosen_mechanism(without, market)
    if "effort" in options_of(chosen):
        return pipeline
    notice(f"--effort was not used: for these tables the default is {MECHANISMS.name_of(chosen)}, which has no effort")
    return without


def chosen_mechanism(pipeline: "Pipeline", market: "Market") -> "FractionalMechanism":
    """The mechanism that a pipeline of one part runs on this market."""
    from gapbs_framework._core.pipeline import resolved

    mechanism = _first_mechanism(resolved(pipeline, market))
    assert mechanism is not None
    return mechanism


def _first_mechanism(pipeline: "Pipeline") -> "FractionalMechanism | None":
    from gapbs_framework._core.pipeline import parts_of

    return parts_of(pipeline)[0].mechanism


def lists_first(arguments: argparse.Namespace) -> bool:
    """Whether --listed-first is given, or was given to `gapbs commit`."""
    if not getattr(arguments, "commitment", None):
        return bool(getattr(arguments, "listed_first", False))
    return bool(getattr(_first_mechanism(_committed(arguments)), "listed_first", False))


def _committed(arguments: argparse.Namespace) -> "Pipeline":
    from gapbs_framework._core.pipeline import Pipeline
    from gapbs_framework._organiser.runs.commitment import Commitment

    return Pipeline.parse(Commitment.load(arguments.commitment).pipeline)


def needed_columns(arguments: argparse.Namespace) -> list[str]:
    """The further columns of the tables that the named mechanisms read."""
    from gapbs_framework._core.pipeline import Pipeline, parts_of
    from gapbs_framework._core.registry import declared

    if getattr(arguments, "commitment", None):
        pipelines = [_committed(arguments)]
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
    if arguments.fill and arguments.listed_first:
        raise InputError("--listed-first already hands out all that it can, so leave out --fill")
    if arguments.fill and calls["mechanism"].name != "priority":
        raise InputError("--fill uses the mechanism priority, so leave out --mechanism")
    if arguments.listed_first and calls["mechanism"].name not in ("priority", DEFAULT):
        raise InputError("--listed-first uses the mechanism priority, so leave out --mechanism")
    chosen_later = calls["mechanism"].name == DEFAULT
    known = {}
    if not chosen_later:
        known["mechanism"] = list(default_options(MECHANISMS.load(calls["mechanism"].name)))
    if arguments.rounder:
        calls["rounder"] = parse_call(arguments.rounder)
        known["rounder"] = list(default_options(ROUNDERS.load(calls["rounder"].name)))
    for option in _options(arguments):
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
