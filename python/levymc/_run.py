"""One call of the library: its settings, its progress, and how it ended."""

import os
import signal
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeAlias, TypeVar

from ._arguments import checked_seed, flag, number, optional_count, optional_number, several, text
from ._progress import Bar, Progress, is_watched
from ._records import Result
from ._results import Estimate
from ._signals import Signals

if TYPE_CHECKING:
    from ._native import _Ending

P = ParamSpec("P")
R = TypeVar("R", bound=Result)
ProgressLike: TypeAlias = bool | Callable[[Progress], object] | None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, SIGTERM or SIGHUP stopped a job.

    After the last two it is also a `SystemExit`, whose `code` is 128 plus the signal.

    Attributes:
        result: What the job had so far, of the type that it returns.
    """

    result: Any


class _Terminated(Interrupted, SystemExit):
    """If nobody catches it, the process ends with the status that the signal would have given."""


class ExecutorLost(CancelledError, RuntimeError):
    """An executor dropped a run's tasks, as Dask does when its scheduler is lost or restarted.

    Attributes:
        result: The estimate so far.
    """

    result: Estimate


class CheckpointError(OSError):
    """An estimate ended, but its checkpoint could not be saved. The last one that was is still whole.

    Attributes:
        result: The estimate.
    """

    result: Estimate


class ResultWarning(UserWarning):
    """Something to know before relying on a result. The same text is in the result's `warnings`."""


class Run:
    """The settings of one job, as the native module reads them, and the state of its caller."""

    def __init__(
        self,
        seed: int | None,
        threads: int | None,
        progress: ProgressLike,
        max_seconds: float | None = None,
        *,
        method: str = "auto",
        coupler: str = "auto",
        endpoint: str = "fourier",
        max_cost: float | None = None,
        max_levels: int | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        greeks: str | Iterable[str] | None = None,
        greek_relative: float = 0.01,
        explain: bool = False,
    ) -> None:
        self.seed = None if seed is None else checked_seed(seed)
        self.threads = optional_count("threads", threads) or 0
        self.method = text("method", method)
        self.coupler = text("coupler", coupler)
        self.endpoint = text("endpoint", endpoint)
        self.max_seconds = optional_number("max_seconds", max_seconds)
        self.max_cost = optional_number("max_cost", max_cost)
        self.max_levels = optional_count("max_levels", max_levels)
        self.checkpoint = None if checkpoint is None else os.fsdecode(checkpoint)
        self.greeks = [name for names in several(greeks) for name in text("greeks", names).split(",")]
        self.greek_relative = number("greek_relative", greek_relative)
        self.explain = flag("explain", explain)
        # An executor's failure stops the run in good order, and is raised once there is a result.
        self.failure: Exception | None = None
        self._signals = Signals()
        self._bar = Bar()
        self._show: Callable[[Progress], object] | None = None
        if callable(progress):
            self._show = progress
        elif progress or (progress is None and is_watched()):
            self._show = self._bar

    @property
    def interrupted(self) -> bool:
        return self._signals.received is not None or self.failure is not None

    def observe(self, fraction: float, seconds_left: float, estimate: float, rmse: float) -> bool:
        if self._show is not None:
            self._show(Progress(fraction=fraction, seconds_left=seconds_left, estimate=estimate, rmse=rmse))
        return not self.interrupted

    def call(
        self, kind: type[R], job: "Callable[Concatenate[Run, P], _Ending]", *args: P.args, **kwargs: P.kwargs
    ) -> R:
        """Runs a native job. Its warnings point at whoever called this method's caller."""
        try:
            with self._signals.deferred():
                report, raised, not_saved = job(self, *args, **kwargs)
        finally:
            self._bar.clear()
        result = kind._of(report)
        if raised is not None and not isinstance(raised, KeyboardInterrupt):
            raise raised
        error: Any
        if raised is not None or self.interrupted:
            error = self._cause_of_stop()
            if not_saved is not None:
                error.add_note(not_saved)
        elif not_saved is not None:
            error = CheckpointError(f"{not_saved}; the estimate is this exception's `result`")
        else:
            for warning in result.warnings:
                warnings.warn(warning, ResultWarning, stacklevel=3)
            return result
        error.result = result
        raise error

    def _cause_of_stop(self) -> BaseException:
        hint, received = "the result so far is this exception's `result`", self._signals.received
        if received is None and self.failure is not None:
            self.failure.add_note(hint)
            return self.failure
        if received is None or received == signal.SIGINT:
            return Interrupted(hint)
        terminated = _Terminated(f"{signal.Signals(received).name} stopped the job; {hint}")
        terminated.code = 128 + received
        return terminated
