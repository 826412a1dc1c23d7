"""
Interfaces of packages that load their modules at first use, so that ``import hypsage`` stays quick

Such a package lists the imports of its interface in ``__init__.py`` under ``if TYPE_CHECKING:``, where mypy and
import-linter read them, and else sets ``__getattr__ = on_first_use(__name__)``. Then ``from hypsage import numerics``
loads nothing, and ``numerics.numerical_scan`` loads just the modules that this function needs.

An import of NumPy that Ctrl-C breaks off cannot be repeated in the same process. So a late import that may load it runs
:func:`uninterrupted`.
"""

from __future__ import annotations

import ast
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and Sage's ``alarm`` on this thread until the end of a block."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, ())
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGINT, signal.SIGALRM))
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def on_first_use(package: str) -> Callable[[str], Any]:
    """Return the ``__getattr__`` of a package, which carries out the import of a name when that is asked for."""

    def attribute(name: str) -> Any:
        module = _sources(package).get(name)
        if module is None:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        with nullcontext() if module in sys.modules else uninterrupted():
            return getattr(import_module(module), name)

    return attribute


@cache
def _sources(package: str) -> dict[str, str]:
    """Return the module from which the ``__init__.py`` of a package imports each name."""
    tree = ast.parse(Path(str(import_module(package).__file__)).read_bytes())
    imports = (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
    return {alias.name: str(node.module) for node in imports for alias in node.names}
