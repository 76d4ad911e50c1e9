"""The tasks of one run on a `concurrent.futures` executor. The native module decides what is in them."""

import contextlib
import queue
import time
import uuid
from collections import deque
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from typing import Any

from . import _native
from ._problem import Loaded
from ._run import ExecutorLost, Run
from ._worker import Parcel, draw

# Long enough to hide a scheduler's few milliseconds, and short enough for a prompt stop.
_TASK_SECONDS = 0.5
# Where every task carries the problem, one with much data gets longer tasks.
_BYTES_PER_TASK_SECOND = 5e6
# A larger problem goes to a Dask scheduler once, in pieces well below the 10 MB at which Dask warns.
_PIECE_BYTES = 1 << 20
# An executor does not tell its size. With a few tasks for each worker that has answered, the window
# grows until it has found them all.
_TASKS_PER_WORKER = 3
_WINDOW = (8, 4096)
# Results wait for the oldest task. If that one hangs, they stop piling up at this many windows.
_WINDOWS_HELD = 16
# Dask's errors for a task that it could not get done. They say why, and its scheduler is still there.
_DASK_VERDICTS = ("KilledWorker", "NoValidWorkerError", "NoWorkerError")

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
        self._parcel = Parcel(*problem.native.source(), problem.adapters, problem.measure, problem.code)
        # Names the run in the workers' caches. Dask names a task by its arguments, so this also keeps
        # a run from sharing tasks with an equal one that may cancel them.
        self._identity = uuid.uuid4().hex
        self._sent: deque[_Task] = deque()
        self._finished: queue.SimpleQueue[_Task] = queue.SimpleQueue()
        self._running = 0
        self._workers: set[str] = set()
        self._pieces: list[Any] = []
        self._has_begun = False
        if run.checkpoint is not None and isinstance(executor, ProcessPoolExecutor):
            # A pool forks at its first task. Later, its processes would inherit the checkpoint's lock, and
            # keep it if this one were killed.
            executor.submit(int)

    @property
    def window(self) -> int:
        return min(max(_WINDOW[0], _TASKS_PER_WORKER * len(self._workers)), _WINDOW[1])

    @property
    def has_room(self) -> bool:
        free = self._running < self.window and len(self._sent) < _WINDOWS_HELD * self.window
        return free and not self._run.interrupted

    @property
    def task_seconds(self) -> float:
        carried = 0 if self._pieces else self._parcel.size()
        return max(_TASK_SECONDS, carried / _BYTES_PER_TASK_SECOND)

    def submit(self, plan: str, batches: str) -> None:
        if not self._has_begun:
            self._pieces = _stored_on_dask(self._executor, self._parcel)
        parcel = self._pieces or self._parcel
        try:
            task = self._executor.submit(draw, _native.VERSION, self._identity, parcel, plan, batches)
        except Exception as error:
            # Only the first task can be refused for what it holds.
            if not self._has_begun:
                raise
            self._give_up(error)
            return
        self._has_begun = True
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
            try:
                moments, seconds, worker = self._sent.popleft().result()
            except Exception as error:
                if not _is_from_executor(error):
                    raise
                self._give_up(error)
                break
            self._workers.add(worker)
            done.append((moments, seconds))
        return done

    def abandon(self) -> None:
        """Gives up the tasks under way. Others may follow."""
        # Newest first, so that a worker which falls idle does not start the next.
        for task in reversed(self._sent):
            task.cancel()
        self._sent.clear()

    def cancel(self) -> None:
        self.abandon()
        self._pieces = []

    def _give_up(self, error: Exception) -> None:
        """Stops the run, which then raises. An error that explains itself keeps its type."""
        if isinstance(error, BrokenExecutor) or type(error).__name__ in _DASK_VERDICTS:
            self._run.failure = error
            return
        saved = "; the same call resumes from the checkpoint" if self._run.checkpoint else ""
        self._run.failure = ExecutorLost(
            "the executor dropped this run's tasks: its scheduler was lost or restarted, or it was shut "
            f"down{saved}"
        )
        self._run.failure.__cause__ = error


def _is_from_executor(error: Exception) -> bool:
    """As opposed to from the task itself."""
    is_from_dask = type(error).__module__.partition(".")[0] == "distributed"
    return is_from_dask or isinstance(error, CancelledError | BrokenExecutor)


def _stored_on_dask(executor: Executor, parcel: Parcel) -> list[Any]:
    """Dask's futures for the pieces of a large parcel; none for a small one, or for another executor.

    Each piece is a task, not scattered data, so that it outlives the worker that holds it.
    """
    client: Any = getattr(executor, "_client", None)
    if not hasattr(client, "get_executor") or len(parcel.pickled()) <= _PIECE_BYTES:
        return []
    starts = range(0, parcel.size(), _PIECE_BYTES)
    # The executor's own `submit` would fetch each piece back, so its settings, such as `workers`, are
    # passed on here.
    settings = getattr(executor, "_kwargs", {}) | {"pure": False}
    return [client.submit(bytes, parcel.pickled()[at : at + _PIECE_BYTES], **settings) for at in starts]
