"""The user's own methods, made known by name to every study, command and worker."""

import inspect
import keyword
import re
import sys
import traceback
import types
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from vsim.core import checks
from vsim.core.method import Method, Registry
from vsim.errors import InputError
from vsim.extend import functions, plain
from vsim.extend.digest import LOADED, fingerprint, is_foreign
from vsim.families import FAMILIES

_registered: dict[tuple[str, str], type[Method]] = {}


def register(target: Any, /, **options: Any) -> Any:
    """Name a method of your own, for use in specs. It gives back what it decorates.

    `@register(kind)` takes a function, whose later arguments become the method's parameters. It
    is a JAX function or, with `backend="numpy"`, any Python function, to which a series is a
    one-dimensional array:

    - "estimator": `(series, ...) -> (estimate, variance of the estimate, degrees of freedom)`.
    - "warmup": `(series, ...) -> values to drop`.
    - "process": `(state, u, ...) -> (state, observation)`, with the options `start`, `steady`,
      `variates`, `mean` and `burn_in`. In NumPy it may also be `(rng, n, ...) -> n observations`.
    - "selection": `(runs, ...) -> a score for each system`, of which the highest wins.

    The option `name` replaces the function's own. `@register` alone takes a subclass of a base in
    `vsim.extend`.

    >>> @vsim.register("estimator", backend="numpy")
    ... def independent(x):
    ...     return x.mean(), x.var(ddof=1) / len(x), len(x) - 1
    >>> round(vsim.interval([1.0, 2.0, 4.0, 5.0], "independent").standard_error, 3)
    0.913
    """
    if isinstance(target, str):
        kind = checks.choice("kind of method", target, functions.KINDS)
        rest = {name: value for name, value in options.items() if name != "backend"}
        family = plain if checks.backend(options.get("backend", "jax")) == "numpy" else functions

        def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
            if isinstance(function, type):
                return register(function, **options)
            _add(functions.method_of(kind, family.KINDS[kind], function, rest))
            return function

        return decorate
    if not (isinstance(target, type) and issubclass(target, Method)):
        kinds = ", ".join(f'"{kind}"' for kind in functions.KINDS)
        raise InputError(
            f"register takes a subclass of a base in vsim.extend, got {target!r}. For a function, "
            f"write @vsim.register(kind) with one of {kinds}"
        )
    if options:
        raise InputError(f"a class takes no options: set {', '.join(options)} in its body")
    _add(target)
    return target


def _add(method: type[Method]) -> None:
    registry, name = _registry(method), getattr(method, "name", None)
    if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
        raise InputError(f"a method needs a name such as my_method, got {name!r}")
    if inspect.isabstract(method):
        raise InputError(f"{name} must define {', '.join(sorted(method.__abstractmethods__))}")
    if name == "none" or any(m.name == name and not is_foreign(m) for m in registry):
        raise InputError(f"vsim already has a {registry.kind} named {name}: choose another name")
    registry.add(method)
    _registered[registry.kind, name] = method


def _registry(method: type[Method]) -> Registry[Any]:
    for registry in FAMILIES.values():
        if issubclass(method, registry.base):
            return registry
    raise InputError(f"{method.__name__} must subclass one of the bases in vsim.extend")


def named_in(text: str) -> list[type[Method]]:
    """The registered methods whose names are words of `text`."""
    if not _registered:
        return []
    words = set(re.findall(r"\w+", text))
    return [method for (_, name), method in _registered.items() if name in words]


def load(path: str | Path) -> None:
    """Run a Python file that registers methods. Files beside it can be imported."""
    file = Path(path)
    try:
        source = file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the plug-in {file}: {error.strerror}") from None
    module = types.ModuleType(f"{LOADED}{fingerprint(str(file.resolve()))}")
    module.__file__ = str(file.resolve())
    sys.modules[module.__name__] = module
    if (folder := str(file.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    before = dict(_registered)
    try:
        exec(compile(source, module.__file__, "exec"), vars(module))
    except Exception as error:
        raise blame(error, [file]) or InputError(f"the plug-in {file} failed: {error}") from error
    if _registered == before:
        raise InputError(f"the plug-in {file} registers nothing: decorate with @vsim.register")


def blame(error: BaseException, files: Iterable[Path]) -> InputError | None:
    """One message for an error that arose within one of these plug-ins, naming the line."""
    shown = {str(file.resolve()): file for file in files}
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if frame.filename in shown:
            text = str(error).partition("\n")[0]
            cause = text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"
            return InputError(f"{shown[frame.filename]}, line {frame.lineno}: {cause}")
    return None
