"""Other Python processes, so that a function that holds the GIL can use every core.

They are plain subprocesses. A fork is unsafe once JAX has threads, `multiprocessing` would run the
user's script again, and neither is open to a Dask worker that is itself a daemon.
"""

import contextlib
import hashlib
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any

import vsim
from vsim.core.calls import Call, Notes, Outcome
from vsim.errors import InputError

AT_HOME_SECONDS = 0.3
"""Calls are made in this process until they have taken as long as starting another would."""
_PIECE_SECONDS = 0.05  # of work sent at a time
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class Unsendable(Exception):
    """A call cannot be made anywhere but in this process."""


class Parcel:
    """A pickled pair: the registered methods that a call names, and the call."""

    def __init__(self, data: bytes) -> None:
        self.data, self.key = data, hashlib.sha256(data).digest()
        self.seconds: float | None = None
        """What an item last took."""


class Interpreters:
    """Up to `size` of them, each started when there is work for it. Any thread may call."""

    def __init__(self, size: int) -> None:
        self._size, self._spent, self._closed = size, 0.0, False
        self._home, self._roster = threading.Lock(), threading.Lock()
        self._threads = ThreadPoolExecutor(size, thread_name_prefix="vsim")
        self._started: dict[int, _Interpreter] = {}
        self.tried: set[bytes] = set()
        """The keys of the parcels that are known to work."""

    @property
    def worthwhile(self) -> bool:
        return self._size > 1 and self._spent >= AT_HOME_SECONDS

    def here(self, call: Call, items: Sequence[Any], *, until_worthwhile: bool = False) -> Outcome:
        """The results of all the items, or of the first few. No two calls run at once."""
        results, notes = [], Notes()
        with self._home:
            for item in items:
                if self._closed:
                    raise CancelledError
                if until_worthwhile and self.worthwhile:
                    break
                began = time.perf_counter()
                result, said = call([item])
                self._spent += time.perf_counter() - began
                results += result
                notes = said | notes
        return results, notes

    def elsewhere(self, name: str, parcel: Parcel, items: Sequence[Any]) -> Outcome:
        size = len(items) // (2 * self._size)
        if parcel.seconds is not None:
            size = int(_PIECE_SECONDS / max(parcel.seconds, 1e-9))
        size = max(size, 1)
        pieces = [items[at : at + size] for at in range(0, len(items), size)]
        results, notes = [], Notes()
        for result, said in self._threads.map(lambda x: self._ask(name, parcel, x), pieces):
            results += result
            notes = said | notes
        return results, notes

    def _ask(self, name: str, parcel: Parcel, items: Sequence[Any]) -> Outcome:
        with self._roster:
            if self._closed:
                raise CancelledError
            if (thread := threading.get_ident()) not in self._started:
                self._started[thread] = _Interpreter()
        try:
            return self._started[thread].ask(parcel, items)
        except (EOFError, OSError, pickle.UnpicklingError):
            with self._roster:
                code = self._started.pop(thread).stop()
            raise InputError(
                f"the Python process that ran {name} died, with exit code {code}. It may have "
                "crashed or run out of memory. With threads=1 it runs in the study's own process"
            ) from None

    def close(self) -> None:
        with self._roster:
            self._closed = True
            for interpreter in self._started.values():
                interpreter.process.kill()
        self._threads.shutdown(cancel_futures=True)
        for interpreter in self._started.values():
            interpreter.stop()


class _Interpreter:
    def __init__(self) -> None:
        path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
        settings = {"PYTHONPATH": path, "XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
        if (jax := sys.modules.get("jax")) and jax.config.jax_enable_x64:
            settings["JAX_ENABLE_X64"] = "1"
        try:
            self.process: Any = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=dict.fromkeys(_ONE_THREAD, "1") | dict(os.environ) | settings,
                start_new_session=True,  # Ctrl-C is for the study, which then stops them
            )
        except OSError as error:
            raise Unsendable(f"no other process could be started: {error}") from None
        self._has: set[bytes] = set()

    def ask(self, parcel: Parcel, items: Sequence[Any]) -> Outcome:
        if not self._has:
            self._greeted()
        data = None if parcel.key in self._has else parcel.data
        pickle.dump((parcel.key, data, items), self.process.stdin, pickle.HIGHEST_PROTOCOL)
        self.process.stdin.flush()
        answer, seconds = pickle.load(self.process.stdout)
        self._has.add(b"" if isinstance(answer, Unsendable) else parcel.key)
        if isinstance(answer, Exception):
            raise answer
        parcel.seconds = seconds / len(items)
        return answer

    def _greeted(self) -> None:
        """Pass over whatever Python's own start has printed."""
        while not (line := self.process.stdout.readline()).endswith(_GREETING):
            if not line:
                raise Unsendable("another Python process could not import vsim")

    def stop(self) -> int:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(0.5)
        self.process.kill()
        for pipe in (self.process.stdin, self.process.stdout):
            with contextlib.suppress(OSError):
                pipe.close()
        return int(self.process.wait())


_GREETING = b"vsim is ready\n"


def serve() -> None:
    """Answer calls until the parent is gone. What a function prints goes to standard error."""
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    threading.Thread(target=_outlive_nobody, args=(os.getppid(),), daemon=True).start()
    calls: dict[bytes, Call] = {}
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        answers.write(_GREETING)
        while True:
            answers.flush()
            answer = _answer(calls, *pickle.load(questions))
            sys.stdout.flush()
            pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
    os._exit(0)


def _answer(calls: dict[bytes, Call], key: bytes, data: bytes | None, items: Any) -> tuple:
    if data is not None:
        try:
            methods, calls[key] = pickle.loads(data)
            for method in methods:
                vsim.register(method)
        except Exception as error:
            return Unsendable(f"{type(error).__name__}: {error}"), 0.0
    began = time.perf_counter()
    try:
        return calls[key](items), time.perf_counter() - began
    except InputError as error:
        return error, 0.0


def _outlive_nobody(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(0)
