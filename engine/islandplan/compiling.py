"""How the loops are compiled: on import, and from numba's cache where that works."""

from __future__ import annotations

import atexit
import inspect
import os
import sqlite3
import subprocess
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.compiler import Compiler

from islandplan import stopwatch

Function = Callable[..., Any]
# Kernels allocate nothing, so they run without numba's reference counting, which is slow.
_FLAGS: dict[str, Any] = {
    "fastmath": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
_MOST_WAIT_S = 60.0  # for another process that compiles the same loop
_FIRST_IMPORTED = "islandplan.optimise.dp.schedules"
_IS_BESIDE = "ISLANDPLAN_COMPILES_BESIDE"
_LAST_IMPORTED = tuple(
    f"islandplan.optimise.{name}" for name in ("interior.method", "dp.least_path", "dp.forward")
)


def reals(dimensions: int) -> Any:
    return numba.types.Array(numba.float64, dimensions, "C")


def integers(dimensions: int) -> Any:
    return numba.types.Array(numba.int32, dimensions, "C")


def records(dtype: Any) -> Any:
    return numba.types.Array(numba.from_dtype(dtype), 1, "C")


REAL, INTEGER = numba.float64, numba.int64


def kernel(*arguments: Any) -> Callable[[Function], Function]:
    """A loop that Python calls with these types. A cache that fails costs only a compile."""

    def compiled(function: Function) -> Function:
        function.__qualname__ += f"_{_hash_of_sources(function):08x}"
        with suppress(Exception):  # numba raises errors of many kinds where it cannot cache
            return _through_cache(function, arguments)
        with stopwatch.not_counted():
            return numba.njit([arguments], nogil=True, **_FLAGS)(function)

    return compiled


def _through_cache(function: Function, arguments: tuple[Any, ...]) -> Function:
    """Numba would run damaged machine code and crash, so a checksum must vouch for its files."""
    cached = numba.njit(cache=True, nogil=True, **_FLAGS)(function)
    folder, name = Path(cached.stats.cache_path), function.__qualname__
    seal = folder / f"{name}.crc"

    def checksum() -> bytes:
        return b"%08x" % _hash_of(sorted(folder.glob(f"*.{name}-*.nb[ic]")))

    def is_sound() -> bool:
        return seal.exists() and seal.read_bytes() == checksum()

    with ExitStack() as compiling:
        if not is_sound():
            compiling.enter_context(stopwatch.not_counted())
            if function.__module__ == _FIRST_IMPORTED and _IS_BESIDE not in os.environ:
                _compile_the_last_beside()
            compiling.enter_context(_alone(folder / f"{function.__name__}.lock"))
            if not is_sound():
                cached.recompile()  # empties the cache
        with suppress(OSError):  # compiled, but not saved
            cached.compile(arguments)
            if cached.stats.cache_misses:
                seal.write_bytes(checksum())
    if not cached.signatures:
        raise OSError("the cache cannot be read")
    return cached


@contextmanager
def _alone(lock: Path) -> Iterator[None]:
    """So a sweep's workers compile each loop once. SQLite's lock ends with its process."""
    with ExitStack() as held:
        with suppress(sqlite3.Error):
            database = held.enter_context(closing(sqlite3.connect(lock, timeout=_MOST_WAIT_S)))
            database.execute("BEGIN EXCLUSIVE")
        yield


@cache
def _compile_the_last_beside() -> None:
    """Numba compiles on one core. What another process has cached in time is not compiled here."""
    quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    told = {"PYTHONPATH": os.pathsep.join(sys.path), _IS_BESIDE: "1"}
    command = [sys.executable, "-P", "-c", f"import {', '.join(_LAST_IMPORTED)}"]
    with suppress(OSError):
        child = subprocess.Popen(command, env=os.environ | told, **quiet)
        atexit.register(child.wait)
        atexit.register(child.kill)


def inner_kernel(function: Function) -> Function:
    """Only other kernels call it, which spares compiling its way in from Python."""
    flags: dict[str, Any] = {**_FLAGS, "no_cpython_wrapper": True}
    return numba.njit(**flags)(function)


def inlined_kernel(function: Function) -> Function:
    """An inner kernel that is one of many small parts of a loop, and is optimised only with it."""
    flags: dict[str, Any] = {**_FLAGS, "no_cpython_wrapper": True, "forceinline": True}
    inner: Any = numba.njit(pipeline_class=_OptimisedByCaller, **flags)(function)
    resolve = inner.get_call_template
    # Numba would compile it again for each constant that it is called with.
    inner.get_call_template = lambda given, named: resolve(
        [numba.types.unliteral(t) for t in given], named
    )
    return inner


class _OptimisedByCaller(Compiler):
    """Numba optimises a function again in each of its callers, so once at the top will do."""

    def define_pipelines(self) -> Any:
        library = self.state.targetctx.codegen().create_library(self.state.func_id.func_qualname)
        library._optimize_final_module = lambda: None
        self.state.library = library
        return super().define_pipelines()


@cache
def _hash_of_sources(function: Function) -> int:
    """Numba's cache notices a change in a kernel's own file, but not in what it calls or reads."""
    read: Any = (function.__globals__.get(name) for name in function.__code__.co_names)
    parts = [_hash_of_sources(v.py_func) if hasattr(v, "py_func") else v for v in read]
    constants = [part for part in parts if isinstance(part, int | float | tuple)]
    return zlib.crc32(repr(constants).encode(), _hash_of_file(inspect.getfile(function)))


@cache
def _hash_of_file(name: str) -> int:
    return _hash_of([Path(__file__), Path(name)])


def _hash_of(files: list[Path]) -> int:
    return zlib.crc32(b"".join(file.read_bytes() for file in files))
