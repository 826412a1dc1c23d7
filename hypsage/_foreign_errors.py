"""
Other exceptions as errors of hypsage

The error that a user gets derives from :class:`~hypsage.HypsageError` and from the type that was raised, since
Python's protocols, Sage's coercion and users' programs catch by that type.

EXAMPLES::

    sage: from hypsage import EpsilonSeriesRing, HypsageError
    sage: try:
    ....:     1/EpsilonSeriesRing("eps").zero()
    ....: except ZeroDivisionError as error:
    ....:     print(isinstance(error, HypsageError))
    True
"""

from __future__ import annotations

import dis
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from hypsage.errors import Divergent, HypsageError, InputError, LimitExceeded

#: The error for an exception by the name of its class or of a base, and the cause if the exception names none.
_KINDS: dict[str, tuple[type[HypsageError], str]] = {
    "Imprecise": (LimitExceeded, "the working precision did not suffice"),
    "RecursionError": (LimitExceeded, "the input is nested too deeply"),
    "MemoryError": (LimitExceeded, "the memory did not suffice"),
    "OverflowError": (LimitExceeded, "a number is too large"),
    "ZeroDivisionError": (Divergent, "division by zero"),
    "TypeError": (InputError, "an argument is of the wrong kind"),
    "ValueError": (InputError, "an argument has a wrong value"),
    "LookupError": (InputError, "an entry is missing"),
    "AttributeError": (InputError, "an argument is of the wrong kind"),
}

#: What the symbolic ring raises for a division by zero, or for zero times infinity.
UNDEFINED = (ZeroDivisionError, ValueError, RuntimeError)
#: The same, with every other failure of arithmetic.
NO_VALUE = (ArithmeticError, RuntimeError, ValueError)

#: What Sage raises for an argument that it cannot take.
UNFIT = (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError)


@contextmanager
def refusing(
    message: Callable[[Exception], str],
    kinds: tuple[type[Exception], ...] = UNFIT,
    into: type[HypsageError] = InputError,
) -> Iterator[None]:
    """Turn an exception of these ``kinds`` in a block ``into`` one of hypsage, unless it is one already."""
    try:
        yield
    except HypsageError:
        raise
    except kinds as error:
        raise into(message(error)) from None


@cache
def _joined(kind: Any, former: Any, keeps_name: bool) -> type[Exception]:
    """Return the class that is both a ``kind`` and a ``former``, and prints as one of them."""
    if issubclass(kind, former):
        return kind
    shown = former if keeps_name else kind
    members = {
        "__module__": shown.__module__,
        "__reduce__": lambda self: (_restore_error, (kind, former, keeps_name, self.args), vars(self)),
    }
    if not keeps_name:
        members["__str__"] = Exception.__str__
    return type(shown.__name__, (former, kind) if issubclass(former, kind.__bases__[-1]) else (kind, former), members)


def _restore_error(kind: Any, former: Any, keeps_name: bool, arguments: Any) -> Exception:
    """Return an error of the joined class. Pickled errors name this function, so its name and arguments are fixed."""
    cls = _joined(kind, former, keeps_name)
    error = former.__new__(cls)
    error.args = arguments
    return error


def on_purpose(error: Exception) -> Exception:
    """Return a copy of ``error`` that prints alike and is also a ``HypsageError``."""
    found = _restore_error(HypsageError, type(error), True, error.args)
    vars(found).update(vars(error))
    return found


def _is_on_purpose(error: Exception) -> bool:
    """Tell whether a ``raise`` in hypsage made the error, or Python itself on finding that the arguments do not fit."""
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    if trace is None or not str(trace.tb_frame.f_globals.get("__name__")).startswith("hypsage."):
        return False
    code = trace.tb_frame.f_code
    return (
        trace is error.__traceback__
        and isinstance(error, TypeError)
        or (code.co_filename.endswith(".py") and code.co_code[trace.tb_lasti] == dis.opmap["RAISE_VARARGS"])
    )


def as_hypsage_error(error: Exception, function: Callable[..., Any]) -> Exception:
    """Return the error that a user gets in place of ``error``, which came out of the public ``function``."""
    bases = type(error).__mro__
    kind, cause = next(
        (_KINDS[c.__name__] for c in bases if c.__name__ in _KINDS), (HypsageError, "an internal step failed")
    )
    former: Any = next(c for c in bases if not c.__module__.startswith("hypsage"))
    if former is type(error) and str(error) and _is_on_purpose(error):
        return on_purpose(error)
    if kind is HypsageError or issubclass(former, (OSError, UnicodeError, SyntaxError)):
        former = next(c for c in bases if c.__module__ == "builtins" and not issubclass(c, (UnicodeError, SyntaxError)))
    detail = f"{type(error).__name__}: {error}" if str(error) else type(error).__name__
    name = getattr(function, "__qualname__", "a call")
    return _restore_error(kind, former, False, (f"{cause}, in {name} ({detail})",))
