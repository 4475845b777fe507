"""What lasts for the whole of one study, however often it calls the engine: folder and cluster."""

import contextlib
import contextvars
import functools
import inspect
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

from vsim.errors import InputError
from vsim.notices import notify
from vsim.studies.engine.executors.base import Executor
from vsim.studies.engine.executors.threads import Threads
from vsim.studies.engine.job import Job
from vsim.studies.engine.plan import Plan

if TYPE_CHECKING:
    from vsim.studies.engine.store.folder import Folder

F = TypeVar("F", bound=Callable[..., Any])

_current: contextvars.ContextVar["StudyContext | None"] = contextvars.ContextVar(
    "study", default=None
)


class Request(NamedTuple):
    """A job that a study would run."""

    job: Job
    plan: Plan
    reps: int
    sized_for: int
    """The replications for which its chunk is chosen."""


class Rehearsed(BaseException):
    """Ends a rehearsal, with the jobs of the study's first stage."""


class StudyContext(contextlib.ExitStack):
    """Each part starts when first needed, which is after the study has checked its arguments."""

    def __init__(self, plan: Plan, claim: Callable[[], "Folder"] | None = None) -> None:
        super().__init__()
        self._plan, self._claim = plan, claim
        self._told: set[str] = set()
        self.traced: dict[Hashable, Any] = {}
        """The shapes of the tally of each kernel that has had checkpoints restored."""
        self.preliminary: list[Request] | None = None
        """In a rehearsal, which runs nothing, the jobs that would have come first."""

    @functools.cached_property
    def folder(self) -> "Folder | None":
        if self._claim is None:
            return None
        return self.enter_context(contextlib.closing(self._claim()))

    @functools.cached_property
    def _cluster(self) -> Executor:
        from vsim.studies.engine.executors.cluster import connected

        return self.enter_context(connected(self._plan))

    def tell(self, notes: Any) -> None:
        """Pass on what the user's functions have had to say, each thing once."""
        for key in sorted(notes.keys() - self._told):
            self._told.add(key)
            notify(notes[key])

    def executor(self, plan: Plan) -> contextlib.AbstractContextManager[Executor]:
        if self._plan.cluster_options:
            return contextlib.nullcontext(self._cluster)
        return Threads(plan)


def joined(plan: Plan) -> contextlib.AbstractContextManager[StudyContext]:
    """The context of the study that is running, or else one for a single call of the engine."""
    if (context := _current.get()) is not None:
        return contextlib.nullcontext(context)
    if plan.out is not None:
        raise InputError("out is for a whole study, and this is only a part of one")
    return StudyContext(plan)


def rehearse(
    study: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any]
) -> tuple[list[Request], list[Request]]:
    """The preliminary and the main jobs of a study, which checks its arguments and runs nothing."""
    if not getattr(study, "_is_study", False):
        raise InputError(f"study must be a function such as vsim.study, got {study!r}")
    with StudyContext(Plan()) as context:
        context.callback(_current.reset, _current.set(context))
        context.preliminary = []
        try:
            study(*args, **kwargs)
        except Rehearsed as end:
            return context.preliminary, end.args[0]
    return context.preliminary, []


def rehearsing(job: Job, reps: int, plan: Plan) -> bool:
    """Whether a preliminary job is only to be noted, which is then done."""
    if (context := _current.get()) is None or context.preliminary is None:
        return False
    context.preliminary.append(Request(job, plan, reps, reps))
    return True


def recorded(kind: str, amounts: tuple[str, ...] = ("reps",)) -> Callable[[F], F]:
    """Make one context of a function that takes `**options` and returns a study's table.

    Its arguments define the study, but for `amounts`, which only say how far it is taken.
    """

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        named = {n: p for n, p in signature.parameters.items() if p.kind != p.VAR_KEYWORD}
        defaults = {n: p.default for n, p in named.items() if p.default is not p.empty}

        @functools.wraps(function)
        def run(*args: Any, **kwargs: Any) -> Any:
            if _current.get() is not None:
                return function(*args, **kwargs)
            plan = Plan.of(cast(Any, {k: x for k, x in kwargs.items() if k not in named}))
            claim = None
            if plan.out is not None:
                args, kwargs = tuple(map(_kept, args)), {k: _kept(x) for k, x in kwargs.items()}
                given = defaults | signature.bind(*args, **kwargs).arguments
                arguments = {name: given[name] for name in named}
                claim = functools.partial(_claimed, plan, kind, arguments, defaults, amounts)
            with StudyContext(plan, claim) as context:
                context.callback(_current.reset, _current.set(context))
                table = function(*args, **kwargs)
                if context.folder is not None:
                    context.folder.finish(table)
            return table

        run._is_study = True  # type: ignore[attr-defined]
        return cast(F, run)

    return decorate


def _kept(value: Any) -> Any:
    """An iterator as a list, since both the study and its definition read it."""
    return list(value) if isinstance(value, Iterator) else value


def _claimed(
    plan: Plan,
    kind: str,
    arguments: Mapping[str, Any],
    defaults: Mapping[str, Any],
    amounts: tuple[str, ...],
) -> "Folder":
    from vsim.studies.engine.store.definition import canonical, define
    from vsim.studies.engine.store.folder import Folder
    from vsim.studies.engine.store.methods import used_by

    settings = {name: value for name, value in arguments.items() if name not in amounts}
    settings |= {"backend": plan.backend, "precision": plan.precision}
    extent = {name: canonical(arguments[name]) for name in amounts if name in arguments}
    return Folder(
        Path(cast(str, plan.out)), define(kind, settings), defaults, extent, used_by(settings)
    )
