"""One line on standard error that shows work going on, once it turns out to be slow.

A thread of its own redraws the line, so its clock runs even inside one long step. Setting the environment variable
`GAPBS_PROGRESS` to 0 turns it off.
"""

import math
import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sized
from contextlib import suppress
from typing import Any, Self, TypeVar

_Step = TypeVar("_Step")
_QUIET_SECONDS = 1.0
_TICK_SECONDS, _LOG_SECONDS = 0.2, 10.0  # a log should not fill with bars
_THREAD = threading.local()


class Working:
    """Shows a label and the time so far, within a `with` block. Where blocks nest, the outermost that counts shows."""

    counts = False

    def __init__(self, label: str) -> None:
        self.label = label

    def __enter__(self) -> Self:
        self._line: _Line = getattr(_THREAD, "line", None) or _Line()
        self._start, _THREAD.line = time.monotonic(), self._line
        self._line.open(self)
        return self

    def __exit__(self, *_: object) -> None:
        self._line.close(self)

    def meter(self) -> tuple[float | None, str]:
        """The share that is done, if that is known, and some words on it."""
        return None, ""


class _Steps(Working):
    """It gives no time that is left, since the last step may take longer than all the others."""

    counts, done = True, 0

    def __init__(self, label: str, total: int | None) -> None:
        super().__init__(label)
        self._total = total

    def meter(self) -> tuple[float | None, str]:
        if not self._total:
            return None, f"{self.done:,} done"
        return self.done / self._total, f"{self.done:,} of {self._total:,} done"


class Bar(Working):
    """The bar of a search that ends when its work is done or its time is up."""

    counts = True

    def __init__(self, label: str, unit: str, seconds: float = math.inf) -> None:
        super().__init__(label)
        self._unit, self._seconds, self._done, self._total = unit, seconds, 0, math.inf

    def show(self, done: int, total: float) -> None:
        """So much of the work is done."""
        self._done, self._total = done, total

    def meter(self) -> tuple[float | None, str]:
        """The further of the work and the time."""
        share = max(self._done / max(self._total, 1), (time.monotonic() - self._start) / max(self._seconds, 1e-9))
        return min(1, share), f"{self._done:,} {self._unit}"


def progress(steps: Iterable[_Step], label: str, total: int | None = None) -> Iterator[_Step]:
    """Yield the steps, and show a bar on standard error once the work has taken a second.

    Setting the environment variable `GAPBS_PROGRESS` to 0 turns all bars off.
    """
    with _Steps(label, len(steps) if total is None and isinstance(steps, Sized) else total) as bar:
        for step in steps:
            yield step
            bar.done += 1


class _Line:
    """The line of one thread. It lasts from the first block that opens to the last that closes.

    Only its clock draws. Ctrl-C in the midst of drawing would leave tqdm's lock held, and the clock waiting for it.
    """

    def __init__(self) -> None:
        self._blocks: list[Working] = []
        self._bar: Any = None
        self._clock: threading.Thread | None = None

    def open(self, block: Working) -> None:
        self._blocks.append(block)
        if len(self._blocks) == 1 and os.environ.get("GAPBS_PROGRESS") != "0":
            self._start, self._stream, self._ended = time.monotonic(), sys.stderr, threading.Event()
            self._bar, self._label, self._drawn = None, "", -math.inf
            self._clock = threading.Thread(target=self._tick, name="gapbs progress", daemon=True)
            self._clock.start()

    def close(self, block: Working) -> None:
        if block in self._blocks:  # the loops that were left open within it end too
            del self._blocks[self._blocks.index(block) :]
        if not self._blocks and self._clock is not None:
            self._ended.set()
            self._clock.join()
            self._clock = None
            if self._bar is not None:
                self._bar.close()

    def _tick(self) -> None:
        while not self._ended.wait(_TICK_SECONDS):
            self._draw()

    def _draw(self) -> None:
        now, blocks = time.monotonic(), self._blocks[:]
        if now - self._start < _QUIET_SECONDS or not blocks or self._stream is None:
            return
        block = next((block for block in blocks if block.counts), blocks[-1])
        with suppress(OSError, ValueError):  # a solver's interface may have closed the stream
            if block.label == self._label and now - self._drawn < (0.1 if self._stream.isatty() else _LOG_SECONDS):
                return
            from tqdm import tqdm

            if self._bar is None:
                tqdm.set_lock(threading.RLock())  # its own is a system semaphore, which outlives killed workers
                self._bar = tqdm(total=1, file=self._stream, leave=False, bar_format=" ", dynamic_ncols=True)
            share, words = block.meter()
            clock = tqdm.format_interval(now - self._start)
            self._bar.desc, self._bar.n = ", ".join(filter(None, [block.label, words, clock])), share or 0
            self._bar.bar_format = "{desc}" if share is None else "{desc} |{bar:20}|"
            self._bar.refresh()
            self._label, self._drawn = block.label, now
