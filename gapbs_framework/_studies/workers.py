"""Runs independent tasks here, in processes, or on any executor."""

import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, as_completed
from contextlib import closing
from dataclasses import dataclass
from typing import Any, TypeVar

from gapbs_framework._progress import progress
from gapbs_framework.errors import GapbsError, InputError

_Answer = TypeVar("_Answer")
_POOL_RESTARTS = 2  # after that, tasks run one at a time, to find the one that kills its worker


@dataclass(frozen=True)
class Failure:
    """Stands for the answer of a task that raised, or whose worker died each time."""

    error: Exception

    def __str__(self) -> str:
        return str(self.error) if isinstance(self.error, GapbsError) else f"{type(self.error).__name__}: {self.error}"


def run_tasks(
    tasks: Sequence[Callable[[], _Answer]], label: str, jobs: int, executor: Executor | None
) -> list[_Answer | Failure | None]:
    """The answers in the tasks' order. After Ctrl-C, those that are not done are None."""
    if isinstance(jobs, bool) or not isinstance(jobs, int) or jobs < 1:
        raise InputError(f"jobs must be a whole number of at least 1, not {jobs!r}")
    answers: list[_Answer | Failure | None] = [None] * len(tasks)
    try:
        with closing(_finished(dict(enumerate(tasks)), jobs, executor)) as finished:  # type: ignore[type-var]
            for position, answer in progress(finished, label, len(tasks)):
                answers[position] = answer
    except KeyboardInterrupt:
        pass
    return answers


def _finished(pending: dict[int, Callable[[], Any]], jobs: int, executor: Executor | None) -> Iterator[tuple[int, Any]]:
    if executor is None and jobs == 1:
        yield from ((position, _attempt(task)) for position, task in pending.items())
        return
    if executor is not None:  # if it breaks, it cannot be restarted from here, so our own processes finish the work
        yield from _on_executor(executor, pending, list(pending))
    for _ in range(_POOL_RESTARTS):
        yield from _on_new_pool(jobs, pending, list(pending))
    while pending:
        yield from _on_new_pool(1, pending, list(pending))
        if pending:  # with one worker, tasks run in order, so the first that is left is the one that was running
            culprit = next(iter(pending))
            yield from _on_new_pool(1, pending, [culprit])
            if pending.pop(culprit, None):
                yield culprit, Failure(GapbsError("its worker process died each time, perhaps for lack of memory"))


def _on_new_pool(jobs: int, pending: dict[int, Callable[[], Any]], which: list[int]) -> Iterator[tuple[int, Any]]:
    if not which:
        return
    # loky starts fresh interpreters (a fork after a threaded solve hangs), and can send classes made in a notebook.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(min(jobs, len(which)), initializer=_leave_ctrl_c_to_parent, env={"GAPBS_PROGRESS": "0"})
    try:
        yield from _on_executor(pool, pending, which, cancel=False)
    finally:
        pool.shutdown(kill_workers=any(position in pending for position in which))  # only if work was cut short


def _on_executor(
    executor: Executor, pending: dict[int, Callable[[], Any]], which: list[int], *, cancel: bool = True
) -> Iterator[tuple[int, Any]]:
    """Yield what finishes, and take it out of `pending`. What a broken executor loses stays there."""
    futures: dict[Future[Any], int] = {}
    try:
        for position in which:
            try:
                futures[executor.submit(_attempt, pending[position])] = position
            except BrokenExecutor:
                break
        for future in as_completed(futures):
            try:
                answer = future.result()
            except BrokenExecutor:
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
