"""Progress bars that appear only when work turns out to be slow."""

import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

_Step = TypeVar("_Step")
_QUIET_SECONDS = 2.0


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
        if time.monotonic() >= deadline and done != total and os.environ.get("GAPBS_PROGRESS") != "0":
            from tqdm import tqdm

            tqdm.set_lock(threading.RLock())  # its own is a system semaphore, which outlives killed workers
            interval = 0.1 if sys.stderr.isatty() else 10  # a log should not fill with bars
            yield from tqdm(remaining, label, total, initial=done, leave=False, mininterval=interval)
