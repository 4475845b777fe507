"""One line on standard error that says how far the runs have got. Notebooks show it too."""

import sys
import time

_PAUSE = 0.2  # seconds between updates


class Progress:
    def __init__(self, wanted: bool | None) -> None:
        if wanted is None:
            wanted = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._wanted, self._width = wanted, 0
        self._began, self._due = time.monotonic(), 0.0

    def show(self, done: int, made: int, expected: float) -> None:
        """`made` of the `done` runs were made since this began."""
        if not self._wanted or (now := time.monotonic()) < self._due:
            return
        self._due = now + _PAUSE
        left = round((now - self._began) / max(made, 1) * max(expected - done, 0))
        clock = f"{left // 3600}:{left // 60 % 60:02}:{left % 60:02}"
        self._write(f"{done:,} of about {max(expected, done):,.0f} runs, {clock} left")

    def clear(self) -> None:
        if self._width:
            self._write("")
            sys.stderr.write("\r")

    def _write(self, text: str) -> None:
        sys.stderr.write(f"\r{text:<{self._width}}")
        sys.stderr.flush()
        self._width = len(text)
