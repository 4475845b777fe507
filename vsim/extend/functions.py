"""Methods made from plain JAX functions."""

import dataclasses
import inspect
import types
from collections.abc import Callable, Hashable
from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from vsim.core import checks
from vsim.core.method import Method
from vsim.core.plain_calls import with_named
from vsim.core.traits import Trait
from vsim.errors import InputError, unknown
from vsim.extend import bases
from vsim_kernels.cut import Cut
from vsim_kernels.fit import Fit
from vsim_kernels.paths import Recursion, State
from vsim_kernels.series import Series
from vsim_kernels.status import Status


class FromFunction(Method):
    function: ClassVar[Callable[..., Any]]
    leading: ClassVar[tuple[str, ...]] = ("series",)
    """The arguments that vsim supplies. The rest are parameters."""
    options: ClassVar[dict[str, Any]] = {}

    @property
    def settings(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @classmethod
    def check_options(cls) -> None:
        """Refuse options that make no sense."""


def _in_own_units(series: Series) -> Series:
    """The series as its owner knows it, since a function need not be indifferent to units."""
    return Series(series.shift + series.scale * series.values, series.start, series.stop)


def _numbers(name: str, result: Any, *wanted: str) -> tuple[Any, ...]:
    parts = result if isinstance(result, tuple) else (result,)
    if len(parts) != len(wanted) or any(x is None or jnp.ndim(x) for x in parts):
        raise InputError(f"{name} must return ({', '.join(wanted)}), each a single number")
    return parts


class _Estimator(FromFunction, bases.Estimator):
    def fit(self, series: Series) -> Fit:
        result = type(self).function(_in_own_units(series), **self.settings)
        estimate, variance, df = _numbers(self.name, result, "estimate", "variance", "df")
        if not isinstance(df, jax.Array) and df != np.inf:
            checks.number(f"the degrees of freedom of {self.name}", df, above=0)
        estimate, variance = jnp.asarray(estimate, float), jnp.asarray(variance, float)
        scale = series.scale
        return Fit.of(
            (estimate - series.shift) / scale, variance / scale / scale, df, enough=df > 0
        )


class _Rule(FromFunction, bases.Rule):
    def cut(self, series: Series) -> Cut:
        result = type(self).function(_in_own_units(series), **self.settings)
        pair = result if isinstance(result, tuple) else (result, True)
        point, settled = _numbers(self.name, pair, "values to drop", "whether it settled")
        status = jnp.where(settled, Status.OK, Status.NOT_STATIONARY)
        return Cut(jnp.clip(jnp.asarray(point).astype(int), 0, series.length), status)


class _Procedure(FromFunction, bases.Procedure):
    leading = ("runs",)

    def choose(self, runs: Any, *_: Any, **__: Any) -> Array:
        scores = type(self).function(runs, **self.settings)
        if scores is None or jnp.shape(scores) != (runs.k,):
            raise InputError(f"{self.name} must return a score for each system, as runs.means is")
        return scores


class WithOptions(FromFunction):
    """A process whose start and mean are options of `register`."""

    options: ClassVar[dict[str, Any]] = {
        "start": 0.0,
        "steady": None,
        "variates": 1,
        "mean": None,
        "burn_in": None,
    }
    _BURN_IN: ClassVar[int] = 1024

    @classmethod
    def check_options(cls) -> None:
        if not (cls.options["steady"] is None or callable(cls.options["steady"])):
            raise InputError("steady must be a function from uniforms to a stationary state")
        if cls.options["mean"] is None and "mean" in vars(cls)["__annotations__"]:
            raise InputError(
                "a parameter called mean is taken for the steady-state mean. Confirm that with "
                "the option mean=lambda mean: mean, or rename it"
            )

    def __check_init__(self) -> None:
        checks.integer("variates", self.option("variates"), 1, 1024)
        checks.integer("burn_in", self.burn_in, 0, checks.MOST_OBSERVATIONS)
        if (mean := self.option("mean")) is not None:
            mean = checks.number("mean", np.asarray(mean).item())
            if mean != self.mean:
                raise InputError("the parameter mean is not the steady-state mean: rename it")

    def option(self, name: str) -> Any:
        """An option's value, which may be a function of the parameters."""
        value = self.options[name]
        with jax.enable_x64(True):
            return with_named(value, (), self.settings) if callable(value) else value

    @property
    def mean(self) -> float | None:
        mean = self.option("mean")
        return None if mean is None else float(mean)

    @property
    def burn_in(self) -> int:
        given = self.option("burn_in")
        return self._BURN_IN * (self.options["steady"] is None) if given is None else int(given)


class _Process(WithOptions, bases.Process):
    leading = ("state", "u")

    def model(self, steady: bool) -> Recursion:
        settings = {
            field.name: _traced(getattr(self, field.name), field)
            for field in dataclasses.fields(self)
        }
        start = self.options["steady" if steady and self.options["steady"] else "start"]
        return _Steps(settings, start, type(self).function, int(self.option("variates")))


def _traced(value: Any, field: dataclasses.Field) -> Any:
    """Floats become arrays, so that a grid of them compiles once. Integers may set shapes."""
    parts = checks.as_tuple(value)
    numeric = all(isinstance(x, int | float) and not isinstance(x, bool) for x in parts)
    meant = field.type is float or any(isinstance(x, float) for x in (*parts, field.default))
    return np.asarray(value, float) if numeric and meant else value


class _Steps(Recursion):
    """A step written for one replication, run on all of a chunk."""

    settings: dict[str, Any]
    start: Any
    function: Callable[..., Any] = eqx.field(static=True)
    variates: int = eqx.field(static=True)

    @property
    def widths(self) -> tuple[int, int]:
        return self.variates, self.variates

    def initial(self, u: list[Array]) -> State:
        def one(u: Array) -> State:
            start = self.start
            state = with_named(start, (u,), self.settings) if callable(start) else start
            state = jax.tree.map(jnp.asarray, state)
            after = jax.eval_shape(lambda state, u: self._one(state, u)[0], state, u)
            return jax.tree.map(lambda x, y: x.astype(_carried(x, y)), state, after)

        return jax.vmap(one, -1, -1)(jnp.stack(u))

    def innovations(self, u: list[Array]) -> list[Array]:
        return u

    def step(self, state: State, innovation: list[Array]) -> tuple[State, Array]:
        after, value = jax.vmap(lambda s, u: self._one(s, u), -1, -1)(state, jnp.stack(innovation))
        return jax.tree.map(lambda y, x: y.astype(x.dtype), after, state), value

    def _one(self, state: State, u: Array) -> tuple[State, Array]:
        result = self.function(state, u, **self.settings)
        if not (isinstance(result, tuple) and len(result) == 2 and jnp.ndim(result[1]) == 0):
            raise InputError("a process must return (state, observation), the last one number")
        after = jax.tree.map(jnp.asarray, result[0])
        shapes = [jax.tree.map(lambda x: list(x.shape), x) for x in (state, after)]
        if shapes[0] != shapes[1]:
            raise InputError(
                f"a process's step must keep the shapes of its start state, {shapes[0]}, but "
                f"gave {shapes[1]}. Set the option start"
            )
        return after, jnp.asarray(result[1], float)


def _carried(before: Any, after: Any) -> Any:
    """A state that starts as the integer 0 may go on as a float."""
    kind = jnp.promote_types(before.dtype, after.dtype)
    return float if jnp.issubdtype(kind, jnp.floating) else kind


KINDS: dict[str, Any] = {
    "process": _Process,
    "estimator": _Estimator,
    "warmup": _Rule,
    "selection": _Procedure,
}


def method_of(
    kind: str, base: Any, function: Callable[..., Any], options: dict[str, Any]
) -> type[Method]:
    """A subclass of `base`, whose parameters are the later arguments of `function`."""
    if not callable(function):
        raise InputError(f"register takes a function or a class, got {function!r}")
    options = dict(options)
    name = options.pop("name", getattr(function, "__name__", None))
    for key in options.keys() - base.options.keys():
        raise unknown(f"option of a {kind}", key, ["name", "backend", *base.options])
    arguments = list(inspect.signature(function).parameters.values())
    supplied, parameters = arguments[: len(base.leading)], arguments[len(base.leading) :]
    if len(supplied) < len(base.leading) or any(p.kind == p.KEYWORD_ONLY for p in supplied):
        raise InputError(f"{name} must take ({', '.join(base.leading)}), then its parameters")
    if Trait.HOST in base._traits:  # such a function is taken as it is
        parameters = [p for p in parameters if _settable(p)]
    for p in parameters:
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD, p.POSITIONAL_ONLY):
            raise InputError(f"{name} must name each of its parameters; it has {p}")
        if p.name in ("function", "name") or (p.name != "mean" and hasattr(base, p.name)):
            raise InputError(f"{name}: vsim uses the name {p.name} itself; rename that parameter")
    namespace = {
        "name": name,
        "function": staticmethod(function),
        "options": base.options | options,
        "__module__": getattr(function, "__module__", None) or "__main__",
        "__doc__": function.__doc__ or f"Your own {kind}.",
        "__annotations__": {p.name: _TYPES.get(str(p.annotation), Any) for p in parameters},
        **{p.name: _field(p) for p in parameters},
    }
    method = types.new_class(str(name), (base,), {}, lambda ns: ns.update(namespace))
    method.check_options()  # type: ignore[attr-defined]
    return method


def _settable(parameter: inspect.Parameter) -> bool:
    if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
        return False
    return isinstance(parameter.default, Hashable | list) or np.ndim(parameter.default) == 1


_TYPES = {text: kind for kind in (int, float) for text in (str(kind), kind.__name__)}


def _field(parameter: inspect.Parameter) -> Any:
    default = parameter.default
    if default is parameter.empty:
        return dataclasses.field(kw_only=True)
    if default.__hash__ is None:
        default = tuple(np.asarray(default).tolist())
    return dataclasses.field(default=default, kw_only=True)
