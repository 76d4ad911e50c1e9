"""Ctrl-C, SIGTERM and SIGHUP, as requests to stop.

Acted on at once, they could land in a Python functional or in an executor, and lose the result.
"""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Iterator
from typing import Any

# One signal that is sent to a process and to its group comes twice, within this time.
_ECHO_SECONDS = 1.0

# Any other handler is the caller's choice, as under `nohup`, and stays.
_USUAL_HANDLERS: dict[int, Any] = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
if hasattr(signal, "SIGHUP"):
    _USUAL_HANDLERS[signal.SIGHUP] = signal.SIG_DFL


class Signals:
    """Notes the first signal during a job. A later one has its usual effect."""

    def __init__(self) -> None:
        self.received: int | None = None
        self._received_at = 0.0
        self._process = os.getpid()

    @contextlib.contextmanager
    def deferred(self) -> Iterator[None]:
        on_main_thread = threading.current_thread() is threading.main_thread()
        usual = [number for number, handler in _USUAL_HANDLERS.items() if signal.getsignal(number) is handler]
        taken = usual if on_main_thread else []
        try:
            for number in taken:
                signal.signal(number, self._handle)
            yield
        finally:
            for number in taken:
                signal.signal(number, _USUAL_HANDLERS[number])

    def _handle(self, number: int, _frame: object) -> None:
        # A pool that forks during the run inherits this handler.
        is_forked = os.getpid() != self._process
        if self.received is None and not is_forked:
            self.received, self._received_at = number, time.monotonic()
        elif number == signal.SIGINT:
            raise KeyboardInterrupt
        elif is_forked or time.monotonic() - self._received_at > _ECHO_SECONDS:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
