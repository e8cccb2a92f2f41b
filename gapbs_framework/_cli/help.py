"""Help in two lengths: --help shows the usual options, and --help-all shows every one."""

import argparse
from collections.abc import Callable
from typing import Any

_RARE = "rare_options"


class Formatter(argparse.HelpFormatter):
    """Wraps text to the terminal, but leaves indented lines whole, so that sample commands can be pasted."""

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        fill = super()._fill_text
        return "\n".join(line if line.startswith(" ") else fill(line, width, indent) for line in text.split("\n"))


def rare(parser: argparse.ArgumentParser, title: str) -> Callable[..., None]:
    """A function that adds options under this title. Only --help-all shows them."""
    group = parser.add_argument_group(title)

    def add(flag: str, *, help: str, **details: Any) -> None:
        action = group.add_argument(flag, help=argparse.SUPPRESS, **details)
        parser.set_defaults(**{_RARE: [*(parser.get_default(_RARE) or ()), (action, help)]})

    return add


def finish_help(parser: argparse.ArgumentParser) -> None:
    """Add --help-all, once the command has all its other options."""
    parser.add_argument("--help-all", action=_HelpAll, nargs=0, help="show the less usual options too")


class _HelpAll(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        for action, text in parser.get_default(_RARE):
            action.help = text
        parser.print_help()
        parser.exit()
