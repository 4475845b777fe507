"""Calls of the user's plain Python functions, for which an exception is a result like any other.

Nothing here loads JAX, so that another interpreter is soon ready to make them.
"""

import abc
import contextlib
import contextvars
import dataclasses
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from vsim.core.traits import Trait
from vsim.errors import InputError

Notes = dict[str, str]
"""What the user is to be told, by a key that is the same for repeats of one thing."""
Outcome = tuple[list[Any], Notes]


class Misuse(InputError):
    """A function is not of the form that its kind needs. Unlike its exceptions, this stops all."""


@dataclass(frozen=True)
class Call(abc.ABC):
    """A function with its settings. It pickles, and so do its items and results."""

    name: str
    function: Callable[..., Any]
    settings: dict[str, Any]

    @abc.abstractmethod
    def result(self, item: Any, notes: Notes) -> Any: ...

    @abc.abstractmethod
    def failure(self, item: Any) -> Any:
        """What stands for the result if the function raises an exception."""

    def __call__(self, items: Sequence[Any]) -> Outcome:
        results, notes = [], Notes()
        for item in items:
            try:
                results.append(self.result(item, notes))
            except Misuse as error:
                raise InputError(str(error)) from None
            except (Exception, SystemExit) as error:
                if (key := f"{self.name} {type(error).__name__}") not in notes:
                    notes[key] = self._told(error)
                results.append(self.failure(item))
        return results, notes

    def _told(self, error: BaseException) -> str:
        own = getattr(self.function, "__code__", None)  # whose file a pickle does not keep
        lines = [line for x, line in traceback.walk_tb(error.__traceback__) if x.f_code is own]
        place = f" at line {lines[-1]}" if lines else ""
        text = str(error).strip().partition("\n")[0][:300]
        return (
            f"{self.name} raised {type(error).__name__}{place}{text and ': ' + text}. "
            "Each series on which it does so counts as failed"
        )


@dataclass
class Part:
    """A part of a study: where its calls are made, and what they have had to say."""

    spread: Callable[[Any, Call, Sequence[Any]], Outcome]
    """From a method, its call and some items."""
    notes: Notes = field(default_factory=dict)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


_current: contextvars.ContextVar[Part | None] = contextvars.ContextVar("part", default=None)


def current() -> Part | None:
    """The part of a study that this thread is working on, if it has methods on the host."""
    return _current.get()


def on_host(value: Any) -> Iterator[Any]:
    """The methods within a job, or any such nest of fields, that cannot be compiled."""
    if Trait.HOST in getattr(value, "_traits", Trait.NONE):
        yield value
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        for each in dataclasses.fields(value):
            yield from on_host(getattr(value, each.name, None))
    elif isinstance(value, tuple | list):
        for item in value:
            if not isinstance(item, int | float | str):
                yield from on_host(item)
