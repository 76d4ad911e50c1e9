"""Showing how far a job has come."""

import contextlib
import math
import sys
import time
from dataclasses import dataclass

from . import _native

_FIRST_AFTER_SECONDS = 0.5
_EVERY_SECONDS = 0.2
_BAR_WIDTH = 20


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A job under way, as a `progress` function gets it.

    Attributes:
        fraction: The share of the expected work that is done. It can fall as forecasts improve.
        seconds_left: The time that the rest is expected to take; NaN while it is in doubt.
        estimate: The first functional's estimate so far; NaN if the job has none.
        rmse: Its error so far.
    """

    fraction: float
    seconds_left: float
    estimate: float
    rmse: float


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook."""
    with contextlib.suppress(AttributeError, ValueError):
        return type(sys.stderr).__module__.startswith("ipykernel") or sys.stderr.isatty()
    return False


class Bar:
    """One line on standard error, which a short job never shows."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _FIRST_AFTER_SECONDS
        self._width = 0

    def __call__(self, progress: Progress) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _EVERY_SECONDS
        fraction = min(progress.fraction, 1.0) if progress.fraction > 0 else 0.0
        parts = [f"[{'#' * round(fraction * _BAR_WIDTH):{_BAR_WIDTH}}] {fraction:4.0%}"]
        if math.isfinite(progress.rmse):
            parts.append(f"{progress.estimate:.7g} +- {progress.rmse:.2g}")
        if math.isfinite(progress.seconds_left):
            parts.append(f"{_native.rough_duration(progress.seconds_left)} left")
        self._write("  ".join(parts))

    def clear(self) -> None:
        if self._width:
            self._write("", end="\r")

    def _write(self, line: str, end: str = "") -> None:
        # A closed terminal is no reason to lose a run.
        with contextlib.suppress(AttributeError, OSError, ValueError):
            sys.stderr.write(f"\r{line:{self._width or ''}}{end}")
            sys.stderr.flush()
        self._width = len(line)
