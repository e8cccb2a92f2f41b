"""The arguments that say where the work runs."""

import argparse
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gapbs_framework._cli.output import notice
from gapbs_framework.errors import InputError

if TYPE_CHECKING:
    from concurrent.futures import Executor


def add_executor_arguments(parser: argparse.ArgumentParser) -> None:
    """--jobs or --scheduler."""
    add = parser.add_argument_group("workers").add_mutually_exclusive_group().add_argument
    add("--jobs", type=int, default=1, metavar="N", help="how many processes to use; default 1")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")


@contextmanager
def executor_for(scheduler: str | None) -> Iterator["Executor | None"]:
    """An executor on the Dask cluster, if one is named."""
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: in the checkout, run pip install ".[dask]"') from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    with _without_dask_logs(), client:
        if not client.nthreads():  # type: ignore[no-untyped-call]
            notice(f"the scheduler at {scheduler} has no workers yet; waiting for one")
        yield client.get_executor(pure=False)  # type: ignore[no-untyped-call]


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Dask logs tracebacks when its scheduler goes away. The command says so itself, in a line."""
    loggers = map(logging.getLogger, ("distributed", "distributed.client", "concurrent.futures", "tornado.application"))
    levels = {logger: logger.level for logger in loggers}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def add_orders_argument(parser: argparse.ArgumentParser) -> None:
    """The flag for means over the drawn order."""

    def orders(text: str) -> int | str:
        return int(text) if text.isdecimal() else text

    parser.add_argument(
        "--orders", type=orders, metavar="N", help="draw the order, and take the mean over N orders, or over all"
    )
