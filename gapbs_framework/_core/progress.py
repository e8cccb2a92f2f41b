"""Progress bars that appear only when work turns out to be slow."""

import math
import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sized
from contextvars import ContextVar
from typing import Any, Self, TypeVar

_Step = TypeVar("_Step")
_QUIET_SECONDS = 2.0
_UNDER_A_BAR = ContextVar("under a bar", default=False)


def progress(steps: Iterable[_Step], label: str, total: int | None = None) -> Iterator[_Step]:
    """Yield the steps, and show a bar on standard error once they have taken two seconds.

    Setting the environment variable `GAPBS_PROGRESS` to 0 turns all bars off.
    """
    if total is None and isinstance(steps, Sized):
        total = len(steps)
    remaining = iter(steps)
    deadline = time.monotonic() + _QUIET_SECONDS
    for done, step in enumerate(remaining, start=1):
        yield step
        if time.monotonic() >= deadline and done != total and not _UNDER_A_BAR.get() and _wanted():
            yield from _tqdm(remaining, label, total, initial=done)


class Bar:
    """The one bar of a search that ends when its work is done or its time is up. It silences `progress` within it."""

    def __init__(self, label: str, unit: str, seconds: float = math.inf) -> None:
        self._label, self._unit, self._seconds = label, unit, seconds
        self._shown: Any = None

    def __enter__(self) -> Self:
        self._start, self._outside = time.monotonic(), _UNDER_A_BAR.set(True)
        return self

    def __exit__(self, *_: object) -> None:
        _UNDER_A_BAR.reset(self._outside)
        if self._shown is not None:
            self._shown.close()

    def show(self, done: int, total: float) -> None:
        """So much of the work is done."""
        elapsed = time.monotonic() - self._start
        if elapsed < _QUIET_SECONDS or not _wanted():
            return
        share, count = min(1, max(done / max(total, 1), elapsed / self._seconds)), f"{done:,} {self._unit}"
        if self._shown is None:
            layout = "{l_bar}{bar}| {remaining} left{postfix}"
            self._shown = _tqdm(None, self._label, 1, initial=share, postfix=count, bar_format=layout, miniters=0)
        self._shown.set_postfix_str(count, refresh=False)
        self._shown.update(max(0, share - self._shown.n) * (1 - 1e-9))  # tqdm warns if rounding passes the total


def _wanted() -> bool:
    return os.environ.get("GAPBS_PROGRESS") != "0"


def _tqdm(steps: Any, label: str, total: int | None, **options: Any) -> Any:
    from tqdm import tqdm

    tqdm.set_lock(threading.RLock())  # its own is a system semaphore, which outlives killed workers
    interval = 0.1 if sys.stderr.isatty() else 10  # a log should not fill with bars
    return tqdm(steps, label, total, leave=False, mininterval=interval, **options)
