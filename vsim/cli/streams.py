"""Standard output and error that may close or fill up without costing a command its files."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import Any


class OutputLost(BaseException):
    """Nobody will see more of what is printed, and the command has nothing else to leave."""


class Guarded:
    """A stream that keeps its first error, and from then on discards what it is given."""

    def __init__(self, stream: Any, stop: bool) -> None:
        self._stream, self._stop = stream, stop
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._guard():
            self._stream.write(text)
        if self.error and self._stop:
            raise OutputLost
        return len(text)

    def flush(self) -> None:
        with self._guard():
            self._stream.flush()

    @contextlib.contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.error = self.error or error
            # Python flushes the stream again as it exits.
            with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextlib.contextmanager
def guarded(go_on: bool) -> Iterator[Guarded]:
    """Guard both streams, and yield the output. With `go_on`, its loss does not end the block."""
    with open(os.devnull, "w") as nowhere:  # for a stream that was closed from the start
        out, err = Guarded(sys.stdout or nowhere, not go_on), Guarded(sys.stderr or nowhere, False)
        with (
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
        ):
            yield out
