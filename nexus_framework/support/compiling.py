"""Compiling kernels with numba.

Kernels are serial and release the GIL; threads supply the parallelism, because numba's own
`parallel=True` survives neither a fork nor two callers. numba checks only a kernel's own file when
it reuses cached code, so a kernel must not call a kernel, or read a constant, from another file.
"""

import contextlib
import functools
import importlib
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger("nexus_framework")

_NEWEST_CHECKED_NUMBA = (0, 68)  # for `_load_without_compiler`, which leans on its internals


def kernel(function: Function) -> Function:
    """Compile `function` on first use, without the GIL, and cache it on disk where possible."""
    return _compile(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """Like `kernel`, for work of microseconds, which is shorter than handing the GIL over."""
    return _compile(function, nogil=False)


def subroutine(function: Function) -> Function:
    """Compile a step that only kernels of the same file call. It skips the Python wrapper."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def _compile(function: Function, *, nogil: bool) -> Function:
    compiled = numba.njit(nogil=nogil, error_model="numpy", no_cfunc_wrapper=True)(function)
    if compiled is function:  # NUMBA_DISABLE_JIT hands the function back
        return _uncompiled(function)
    with contextlib.suppress(RuntimeError, OSError):  # no folder is writable
        compiled.enable_caching()
        _tolerate_cache_faults(compiled._cache)
    return cast(Function, compiled)


def _uncompiled(function: Function) -> Function:
    """As in compiled code, 0 / 0 gives NaN in silence."""

    @functools.wraps(function)
    def quiet(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(divide="ignore", invalid="ignore"):
            return function(*arguments, **keywords)

    return cast(Function, quiet)


def _tolerate_cache_faults(cache: Any) -> None:
    """A full disk or a damaged cache file costs a compilation, not the run."""

    def tolerant(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            try:
                return method(*arguments)
            except Exception:
                _log.debug("the cache of compiled code is unusable", exc_info=True)
                with contextlib.suppress(OSError):
                    cache.flush()
                return None

        return call

    is_checked = numba.version_info[:2] <= _NEWEST_CHECKED_NUMBA
    load = functools.partial(_load_without_compiler, cache) if is_checked else cache.load_overload
    cache.load_overload = tolerant(load)
    cache.save_overload = tolerant(cache.save_overload)


def _load_without_compiler(cache: Any, signature: Any, context: Any) -> Any:
    """numba's `load_overload`, less its import of the whole compiler: a third of a short run.

    Cached code needs only the symbols that the runtime and the hashing module register.
    """
    importlib.import_module("numba.cpython.hashing")
    rtsys.initialize(context)
    return cache._load_overload(signature, context)


@functools.cache
def _announce_compilation() -> None:
    _log.info("compiling for this machine; it takes some seconds, and later runs reuse the code")


class _CompilationListener(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        _announce_compilation()

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _CompilationListener())
