"""The tasks of one run on a `concurrent.futures` executor. The native module decides what is in them."""

import contextlib
import queue
import time
import uuid
from collections import deque
from concurrent.futures import Executor, Future

from . import _native
from ._problem import Loaded
from ._run import Run
from ._worker import Parcel, draw

# Long enough to hide a scheduler's few milliseconds, and short enough for a prompt stop.
_TASK_SECONDS = 0.5
# Every task carries the problem, so one with much data gets longer tasks.
_BYTES_PER_TASK_SECOND = 5e6
# An executor does not tell its size. With a few tasks for each worker that has answered, the window
# grows until it has found them all.
_TASKS_PER_WORKER = 3
_WINDOW = (8, 4096)
# Results wait for the oldest task. If that one hangs, they stop piling up at this many windows.
_WINDOWS_HELD = 16

_Task = Future[tuple[str, float, str]]


class Tasks:
    """Keeps the workers busy, and gives results back in the order in which they were asked for."""

    def __init__(self, executor: Executor, problem: Loaded, run: Run) -> None:
        if hasattr(executor, "get_executor") or not hasattr(executor, "submit"):
            raise TypeError(
                f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
                "for Dask, pass client.get_executor()"
            )
        self._executor = executor
        self._run = run
        self._parcel = Parcel(*problem.native.source(), problem.adapters)
        # Names the run in the workers' caches. Dask names a task by its arguments, so this also keeps
        # a run from sharing tasks with an equal one that may cancel them.
        self._identity = uuid.uuid4().hex
        self._sent: deque[_Task] = deque()
        self._finished: queue.SimpleQueue[_Task] = queue.SimpleQueue()
        self._running = 0
        self._workers: set[str] = set()

    @property
    def window(self) -> int:
        return min(max(_WINDOW[0], _TASKS_PER_WORKER * len(self._workers)), _WINDOW[1])

    @property
    def has_room(self) -> bool:
        free = self._running < self.window and len(self._sent) < _WINDOWS_HELD * self.window
        return free and not self._run.interrupted

    @property
    def task_seconds(self) -> float:
        return max(_TASK_SECONDS, self._parcel.size() / _BYTES_PER_TASK_SECOND)

    def submit(self, plan: str, batches: str) -> None:
        task = self._executor.submit(draw, _native.VERSION, self._identity, self._parcel, plan, batches)
        self._sent.append(task)
        self._running += 1
        task.add_done_callback(self._finished.put)

    def collect(self, wait: float) -> list[tuple[str, float]]:
        """The moments and seconds of the oldest tasks that are done, after waiting for any to finish."""
        with contextlib.suppress(queue.Empty):
            while True:
                self._finished.get(timeout=wait)
                self._running -= 1
                wait = 0.0
        if self._run.interrupted:
            # A terminal's Ctrl-C reaches a pool's processes too, and their failures are of no interest.
            time.sleep(wait)
            return []
        done = []
        while self._sent and self._sent[0].done():
            moments, seconds, worker = self._sent.popleft().result()
            self._workers.add(worker)
            done.append((moments, seconds))
        return done

    def cancel(self) -> None:
        # Newest first, so that a worker which falls idle does not start the next.
        for task in reversed(self._sent):
            task.cancel()
