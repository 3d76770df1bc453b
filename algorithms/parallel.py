"""The one way in which heavy loops use more than one core, or more than one machine."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import TypeVar

from .blas import one_blas_thread
from .progress import UNWATCHED, Progress

Task = TypeVar("Task")
Result = TypeVar("Result")

_CANCEL_POLL = 0.2  # s

_chosen: ContextVar[tuple[Executor, int] | None] = ContextVar("executor", default=None)
_inside_task: ContextVar[bool] = ContextVar("inside_task", default=False)


def core_count() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def use_executor(executor: Executor, workers: int | None = None) -> Iterator[None]:
    """Run the heavy loops inside the ``with`` block on ``executor`` instead of local threads.

    ``workers`` is how many tasks it can run at once; the default is this machine's core count.
    """
    token = _chosen.set((executor, workers or core_count()))
    try:
        yield
    finally:
        _chosen.reset(token)


def map_tasks(
    function: Callable[[Task], Result], tasks: Sequence[Task], progress: Progress = UNWATCHED
) -> Iterator[Result]:
    """Yield ``function(task)`` for each task in order, computed in parallel.

    A task may travel to another machine: ``function`` is a module's function or a
    ``functools.partial`` of one, returns its result and changes nothing else. A task should take
    under a second, since a cancel waits for those that have begun. Only a few results are held at
    once, and a loop inside a task runs serially.
    """
    chosen = _chosen.get()
    if _inside_task.get() or (chosen is None and len(tasks) < 2):
        for done, task in enumerate(tasks):
            progress.update(done / len(tasks))
            yield function(task)
        return

    with ExitStack() as stack:
        executor, workers = chosen or (
            stack.enter_context(ThreadPoolExecutor(core_count())),
            core_count(),
        )
        stack.enter_context(one_blas_thread())
        pending: deque[Future[Result]] = deque()
        try:
            for done in range(len(tasks)):
                for task in tasks[done + len(pending) : done + 3 * workers]:
                    pending.append(executor.submit(_run_task, function, task))
                progress.update(done / len(tasks))
                while not wait([pending[0]], timeout=_CANCEL_POLL).done:
                    progress.check()
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


def _run_task(function: Callable[[Task], Result], task: Task) -> Result:
    token = _inside_task.set(True)
    try:
        return function(task)
    finally:
        _inside_task.reset(token)
