"""Threads for work that cannot be interrupted, which Ctrl-C therefore leaves behind."""

import atexit
import contextlib
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, Self, TypeVar

T = TypeVar("T")

_left_behind: list[threading.Thread] = []
_exit_code: int | None = None


class Background:
    """As a `ThreadPoolExecutor`, except that nothing waits for its threads after an error."""

    def __init__(self, count: int) -> None:
        self._most = count
        self._threads: list[threading.Thread] = []
        self._work: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.closed = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self.closed.set()
        for _thread in self._threads:
            self._work.put(None)
        for thread in self._threads:
            thread.join(None if kind is None else 0.5 / len(self._threads))
        _left_behind[:] = [x for x in (*_left_behind, *self._threads) if x.is_alive()]

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        future: Future[T] = Future()
        self._work.put((future, function, arguments))
        if len(self._threads) < self._most:
            thread = threading.Thread(target=self._serve, name="vsim", daemon=True)
            thread.start()
            self._threads.append(thread)
        return future

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """`function(*arguments)`, in a way that Ctrl-C can leave."""
        future = self.submit(function, *arguments)
        while not wait([future], timeout=0.5).done:  # on Windows a wait with no end is deaf
            continue
        return future.result()

    def _serve(self) -> None:
        while (work := self._work.get()) is not None:
            future, function, arguments = work
            if self.closed.is_set():
                future.cancel()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(function(*arguments))
                except BaseException as error:
                    future.set_exception(error)


def exit_without_waiting(code: int) -> None:
    """Say that the process is about to exit with `code`, and need not wait for such work."""
    global _exit_code
    _exit_code = code


@atexit.register
def _at_exit() -> None:
    """XLA cannot be shut down under a running kernel: wait for it, or go without shutting down."""
    interrupted = isinstance(getattr(sys, "last_value", None), KeyboardInterrupt)
    code = 128 + signal.SIGINT if interrupted else _exit_code
    if code is not None and any(thread.is_alive() for thread in _left_behind):
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(OSError, ValueError, AttributeError):
                stream.flush()
        os._exit(code)
    for thread in _left_behind:
        thread.join()
