"""jq 1.8.2 for Python, with the interface of the `jq` package.

>>> import forq
>>> forq.compile(".[] + 1").input_value([1, 2]).all()
[2, 3]
"""

import re
from collections.abc import Callable, Mapping
from typing import Any, Literal

from . import _forq
from ._forq import Program, ProgramWithInput, ResultIterator

__all__ = ["Program", "ProgramWithInput", "ResultIterator", "all", "compile", "first", "iter", "jq", "text"]
__version__: str = _forq.VERSION

# The `jq` package's names, which programs use in annotations.
_Program = Program
_ProgramWithInput = ProgramWithInput
_ResultIterator = ResultIterator

_MISSING: Any = ...
# A function with `*args` can be called with up to this many.
_MAX_VARIADIC_ARITY = 8


def compile(
    program: str,
    args: Mapping[str, Any] | None = None,
    *,
    functions: Mapping[str, Callable[..., Any]] | None = None,
    dialect: Literal["jq", "exact-ints", "jaq"] = "jq",
    timeout: float | None = None,
) -> Program:
    """Compiles a filter, or raises `ValueError` with jq's message.

    `args` binds variables. Each of `functions` becomes a builtin, which is called with its input and then its
    arguments. `timeout` bounds each run, in seconds.
    """
    if isinstance(args, Mapping) and not isinstance(args, dict):
        args = dict(args)
    builtins = [builtin for key, function in (functions or {}).items() for builtin in _builtins(key, function)]
    return _forq.compile(program, args, builtins, dialect, timeout)


def _builtins(key: str, function: Callable[..., Any]) -> list[tuple[str, int, Callable[..., Any]]]:
    """The name, arity and function of each builtin that one entry of `functions` defines."""
    match = re.fullmatch(r"([A-Za-z_]\w*)(?:/(\d+))?", key, re.ASCII)
    if not match:
        raise ValueError(f"a function's name must look like 'name' or 'name/2', not {key!r}")
    if not callable(function):
        raise TypeError(f"the function {key!r} is not callable")
    name, arity = match.groups()
    arities = [int(arity)] if arity else _arities(function)
    if not arities:
        raise TypeError(f"the function {key!r} must take its input, and then its arguments, by position")
    return [(name, arity, function) for arity in arities]


def _arities(function: Callable[..., Any]) -> list[int]:
    """Each number of arguments that a function accepts after its input."""
    import inspect  # It takes longer to import than all the rest.

    try:
        signature = inspect.signature(function)
    except ValueError:  # Some functions that are written in C have no signature.
        return list(range(_MAX_VARIADIC_ARITY + 1))
    arities = []
    for arity in range(len(signature.parameters) + _MAX_VARIADIC_ARITY):
        try:
            signature.bind(None, *range(arity))
        except TypeError:
            continue
        arities.append(arity)
    return arities


def first(program: str, value: Any = _MISSING, text: str | bytes = _MISSING) -> Any:
    """The first result of a filter on a value, or on JSON text."""
    return compile(program).input(value, text).first()


def all(program: str, value: Any = _MISSING, text: str | bytes = _MISSING) -> list[Any]:
    """A list of the results of a filter on a value, or on JSON text."""
    return compile(program).input(value, text).all()


def text(program: str, value: Any = _MISSING, text: str | bytes = _MISSING) -> str:
    """The results of a filter on a value, or on JSON text, as lines of JSON."""
    return compile(program).input(value, text).text()


def iter(program: str, value: Any = _MISSING, text: str | bytes = _MISSING) -> ResultIterator:
    """An iterator over the results of a filter on a value, or on JSON text."""
    return compile(program).input(value, text).__iter__()


def jq(program: str) -> Program:
    """The `jq` package's old name for `compile`."""
    return compile(program)
