"""The `gapbs` command. Its modules import the heavy ones only when a command runs, so that help is quick."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import TextIO

from gapbs_framework._cli.commands import COMMANDS
from gapbs_framework._cli.output import BAD_INPUT, INTERRUPTED, Formatter, finish_help, notice, rare
from gapbs_framework._core.words import errors_in, in_words
from gapbs_framework.errors import GapbsError, InputWarning

_HOW_TO_EXPLAIN = (
    "To say what the file means, run `gapbs allocate PATH` at a terminal, with no other options, and answer its "
    "questions.\nOr fill in the draft that `gapbs inspect PATH --save-mapping FILE` writes, and give --mapping FILE."
)


def build_parser() -> argparse.ArgumentParser:
    """The parser of all commands."""
    parser = argparse.ArgumentParser(
        prog="gapbs",
        description="Truthful assignment without money. Try: gapbs allocate --example rota",
        epilog="Exit status: 0 success, 1 a check found a problem (a lie that pays, a run that is not confirmed), "
        "2 bad input, 130 Ctrl-C.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, (summary, add_arguments, run) in COMMANDS.items():
        command = subparsers.add_parser(
            name, help=summary, description=summary, allow_abbrev=False, formatter_class=Formatter
        )
        add_arguments(command)
        command.add_argument("--json", action="store_true", help="print JSON, for another program")
        rare(command, "debugging")("--traceback", action="store_true", help="show where in the code an error arose")
        finish_help(command)
        command.set_defaults(command=run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    argv = sys.argv[1:] if argv is None else argv
    arguments = build_parser().parse_args(argv, argparse.Namespace(argv=argv))
    out = sys.stdout
    if isinstance(out, io.TextIOWrapper):
        out.reconfigure(errors="backslashreplace")
    try:
        # Standard output is for data alone, whatever a plugin prints.
        with warnings.catch_warnings(action="default", category=InputWarning), redirect_stdout(sys.stderr):
            status = _run(arguments, out)
        out.flush()
    except (GapbsError, MemoryError) as error:
        if arguments.traceback:
            raise
        notice(str(error) if isinstance(error, GapbsError) else "the machine ran out of memory", "error")
        return BAD_INPUT
    except KeyboardInterrupt:
        notice("stopped by Ctrl-C")
        return INTERRUPTED
    except BrokenPipeError:  # as under `| head`; Python would complain again when it closes the stream
        os.dup2(os.open(os.devnull, os.O_WRONLY), out.fileno())
        return 141
    return status


def _run(arguments: argparse.Namespace, out: TextIO) -> int:
    """Run the command, with its warnings and errors in the words that --words gives."""
    from gapbs_framework._core.words import Words, given_words
    from gapbs_framework._organiser.reading.unclear import NotUnderstoodError

    words = Words() if getattr(arguments, "words", None) is None else given_words(arguments.words)

    def show(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        notice(in_words(str(message), words) if category is InputWarning else str(message))  # else it is a plugin's

    warnings.showwarning = show
    with errors_in(words):
        try:
            status: int = arguments.command(arguments, out)
        except NotUnderstoodError as error:
            error.args = (f"{error}\n{_HOW_TO_EXPLAIN}",)
            raise
    return status


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"gapbs {version('gapbs-framework')}")
        parser.exit()
