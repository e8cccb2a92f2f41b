"""The commands, in the order in which an operator meets them. A researcher's tools come last."""

import argparse
from collections.abc import Callable
from typing import NamedTuple, TextIO

from gapbs_framework._cli.commands import allocate, audit, compare, hunt, plugins, preparing, promising, saved_runs


class Command(NamedTuple):
    """`run` prints its data to the stream that it is given, and returns the exit status."""

    summary: str | None
    add_arguments: Callable[[argparse.ArgumentParser], None]
    run: Callable[[argparse.Namespace, TextIO], int]


COMMANDS = {
    "template": Command(preparing.run_template.__doc__, preparing.add_template_arguments, preparing.run_template),
    "inspect": Command(preparing.run_inspect.__doc__, preparing.add_inspect_arguments, preparing.run_inspect),
    "compare": Command(compare.__doc__, compare.add_arguments, compare.run),
    "announce": Command(promising.run_announce.__doc__, promising.add_announce_arguments, promising.run_announce),
    "commit": Command(promising.run_commit.__doc__, promising.add_commit_arguments, promising.run_commit),
    "allocate": Command(allocate.__doc__, allocate.add_arguments, allocate.run),
    "explain": Command(saved_runs.run_explain.__doc__, saved_runs.add_explain_arguments, saved_runs.run_explain),
    "publish": Command(saved_runs.run_publish.__doc__, saved_runs.add_publish_arguments, saved_runs.run_publish),
    "verify": Command(saved_runs.run_verify.__doc__, saved_runs.add_verify_arguments, saved_runs.run_verify),
    "audit": Command(audit.__doc__, audit.add_arguments, audit.run),
    "hunt": Command(hunt.__doc__, hunt.add_arguments, hunt.run),
    "plugins": Command(plugins.__doc__, plugins.add_arguments, plugins.run),
}
