"""Compilation with numba, and its cache."""

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Without reference counts, a record's array field costs no more than a pointer. The fast-math
# flags leave out those that would assume NaN away.
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:12]


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return cast(
        Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
    )


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk."""
    # numba watches only the function's own file, so the cache's name covers the others.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder is writable.
        compiled = numba.njit(**_OPTIONS)(function)
    return cast(Function, compiled)


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the pause, once."""

    given = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.given and module.startswith(__package__):
            self.given = True
            print("Compiling the cable solver, once: about half a minute.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        """The end needs no notice."""


event.register("numba:compile", _Notice())
