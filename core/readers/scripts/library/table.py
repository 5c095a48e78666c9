"""The tables of functions by name, and the guard around every call."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from ....support.errors import InputError
from ..run import Run
from ..values import NotUnderstood, known

Builtin = Callable[..., Any]
MATLAB: dict[str, Builtin] = {}
PYTHON: dict[str, Builtin] = {}  # "zeros", or "sympy.zeros" where a library differs; ".method"
_TOLERANT: set[Builtin] = set()
PURE: set[Builtin] = set()
_F = TypeVar("_F", bound=Builtin)

MISUSE = (TypeError, ValueError, LookupError, AttributeError, ArithmeticError)


def offer(
    both: str = "",
    matlab: str = "",
    python: str = "",
    tolerant: bool = False,
    is_pure: bool = False,
) -> Callable[[_F], _F]:
    """List a function under some names. A `tolerant` one is called with unknown arguments too.

    A pure one only computes, so in Python its namesake in NumPy may be called to check it.
    """

    def register(function: _F) -> _F:
        MATLAB.update(dict.fromkeys(f"{both} {matlab}".split(), function))
        PYTHON.update(dict.fromkeys(f"{both} {python}".split(), function))
        if tolerant:
            _TOLERANT.add(function)
        if is_pure:
            PURE.add(function)
        return function

    return register


pure = partial(offer, is_pure=True)


def invoke(
    run: Run, name: str, function: Builtin, args: Sequence[Any], options: Mapping[str, Any]
) -> Any:
    """Call a listed function. Arguments or options that it does not know are a refusal."""
    if function not in _TOLERANT:
        for value in (*args, *options.values()):
            known(value)
    try:
        return function(run, *args, **options)
    except MISUSE as error:
        if isinstance(error, InputError):
            raise
        what = f"this form of {name:.60}(...)" if name.isidentifier() else f"this use of {name}"
        raise NotUnderstood(f"{what} is not supported") from None
