"""Runs independent tasks here, in processes, or on any executor, and checks the arguments that set the effort."""

import math
import signal
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, as_completed
from contextlib import closing, suppress
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Self, TypeVar

from gapbs_framework._core.progress import progress
from gapbs_framework.errors import GapbsError, InputError


def check_count(name: str, count: object, least: int, most: float = math.inf) -> None:
    """Refuse anything but a whole number in this range."""
    if not (isinstance(count, Integral) and least <= int(count) <= most):
        limit = f" and at most {most:,}" if most < math.inf else ""
        raise InputError(f"{name} must be a whole number, at least {least}{limit}, not {count!r}")


def seconds_of(time_limit: object) -> float:
    """The limit, which is infinite where there is none."""
    if time_limit is None:
        return math.inf
    if isinstance(time_limit, bool) or not isinstance(time_limit, Real) or not float(time_limit) > 0:
        raise InputError(f"time_limit (--time-limit) must be a positive number of seconds, not {time_limit!r}")
    return float(time_limit)


_Answer = TypeVar("_Answer")
_Pending = dict[int, Callable[[], Any]]
_Finished = Iterator[tuple[int, Any]]
_POOL_RESTARTS = 2  # after that, tasks run one at a time, to find the one that kills its worker


@dataclass(frozen=True)
class Failure:
    """Stands for the answer of a task that raised, or whose worker died each time."""

    error: Exception

    def __str__(self) -> str:
        return str(self.error) if isinstance(self.error, GapbsError) else f"{type(self.error).__name__}: {self.error}"


class Workers:
    """Where tasks run, for as many rounds as the `with` block lasts."""

    def __init__(self, jobs: int, executor: Executor | None) -> None:
        if isinstance(jobs, bool) or not isinstance(jobs, int) or jobs < 1:
            raise InputError(f"jobs must be a whole number of at least 1, not {jobs!r}")
        self._jobs, self._executor = jobs, executor
        self._here = jobs == 1 and executor is None
        self._pool: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close_pool(kill=False)

    def answers(self, tasks: Sequence[Callable[[], _Answer]], label: str) -> list[_Answer | Failure | None]:
        """The answers in the tasks' order. After Ctrl-C, those that are not done are None."""
        answers: list[_Answer | Failure | None] = [None] * len(tasks)
        with suppress(KeyboardInterrupt), closing(self.finished(tasks)) as finished:
            for position, answer in progress(finished, label, len(tasks)):
                answers[position] = answer
        return answers

    def finished(
        self, tasks: Sequence[Callable[[], _Answer]], deadline: float = math.inf
    ) -> Generator[tuple[int, _Answer | Failure], None, None]:
        """Each task's position and answer, as it finishes. Closing the generator cancels the rest.

        It also ends at the deadline, a reading of `time.monotonic`, though a task in this process is never cut short.
        """
        if self._here:
            yield from ((k, _attempt(task)) for k, task in enumerate(tasks) if time.monotonic() < deadline)
        else:
            with suppress(TimeoutError):
                yield from self._elsewhere(dict(enumerate(tasks)), deadline)

    def _elsewhere(self, pending: _Pending, deadline: float) -> _Finished:
        if self._executor is not None:
            yield from _on_executor(self._executor, pending, list(pending), deadline)
            if pending:  # it cannot be restarted from here
                self._executor = None
                warnings.warn("the executor or its scheduler went away, so this machine does the rest", stacklevel=1)
        for _ in range(_POOL_RESTARTS):
            yield from self._on_pool(self._jobs, pending, list(pending), deadline)
        while pending:
            yield from self._on_pool(1, pending, list(pending), deadline)
            if pending:  # with one worker, tasks run in order, so the first that is left is the one that was running
                culprit = next(iter(pending))
                yield from self._on_pool(1, pending, [culprit], deadline)
                if pending.pop(culprit, None):
                    yield culprit, Failure(GapbsError("its worker process died each time, perhaps for lack of memory"))

    def _on_pool(self, jobs: int, pending: _Pending, which: list[int], deadline: float) -> _Finished:
        if not which:
            return
        if self._pool is None:
            # loky starts fresh interpreters, and can send classes made in a notebook.
            from loky import ProcessPoolExecutor

            self._pool = ProcessPoolExecutor(jobs, initializer=_leave_ctrl_c_to_parent, env={"GAPBS_PROGRESS": "0"})
        try:
            yield from _on_executor(self._pool, pending, which, deadline, cancel=False)
        finally:
            cut_short = any(position in pending for position in which)
            if cut_short or jobs != self._jobs:
                self._close_pool(kill=cut_short)

    def _close_pool(self, *, kill: bool) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.shutdown(kill_workers=kill)


def _on_executor(
    executor: Executor, pending: _Pending, which: list[int], deadline: float, *, cancel: bool = True
) -> _Finished:
    """Yield what finishes, and take it out of `pending`. What a broken executor loses stays there."""
    futures: dict[Future[Any], int] = {}
    try:
        for position in which:
            try:
                futures[executor.submit(_attempt, pending[position])] = position
            except Exception:  # a Dask client that has closed raises no error of a particular kind
                break
        for future in as_completed(futures, None if deadline == math.inf else max(0, deadline - time.monotonic())):
            try:
                answer = future.result()
            except (BrokenExecutor, CancelledError):  # Dask cancels all futures when its scheduler goes away
                continue
            except Exception as error:  # the task could not be sent, or Dask gave up on it
                answer = Failure(error)
            del pending[futures[future]]
            yield futures[future], answer
    finally:
        for future in futures if cancel else ():
            future.cancel()


def _attempt(task: Callable[[], _Answer]) -> _Answer | Failure:
    try:
        return task()
    except GapbsError as error:
        return Failure(error)
    except Exception as error:  # as text, since an exception of another package may not survive the trip
        return Failure(GapbsError(f"{type(error).__name__}: {error}"))


def _leave_ctrl_c_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
