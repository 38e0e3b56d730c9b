"""Compiling functions with numba.

Compiled functions are serial and release the GIL; threads supply the parallelism, because numba's
own `parallel=True` survives neither a fork nor two callers. numba checks only a function's own file
when it reuses cached code, so it must not call compiled code, or read a constant, of another file.
"""

import contextlib
import functools
import importlib
import logging
import platform
import zlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger("nexus_framework")

# Three things here use numba's internals, and only in the releases that they were checked with:
# a quicker load from the cache, surviving a damaged cache, and leaving out reference counts.
_KNOWS_INTERNALS = (0, 60) <= numba.version_info[:2] <= (0, 68)


def compiled(function: Function) -> Function:
    """Compile `function` on first use, without the GIL, and cache it on disk where possible."""
    return _compile(function, nogil=True)


def compiled_brief(function: Function) -> Function:
    """Like `compiled`, for work of microseconds, which is shorter than handing the GIL over."""
    return _compile(function, nogil=False)


def subroutine(function: Function) -> Function:
    """Compile a step that only compiled functions of the same file call."""
    return cast(Function, numba.njit(forceinline=True, **_options(wrapper=False))(function))


def uncounted(function: Function) -> Function:
    """Leave reference counts out of compiled code that allocates nothing. They can double its time.

    Put it above `compiled` or `subroutine`.
    """
    if _KNOWS_INTERNALS:
        getattr(function, "targetoptions", {})["_nrt"] = False
    return function


def _options(*, wrapper: bool) -> dict[str, Any]:
    lean = {"no_cfunc_wrapper": True, "no_cpython_wrapper": not wrapper}
    return {"error_model": "numpy", **(lean if _KNOWS_INTERNALS else {})}


def _compile(function: Function, *, nogil: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return _uncompiled(function)
    options = _options(wrapper=True) | {"nogil": nogil}
    # numba names its files after the function, and numbers them as they come. Machines that share
    # a folder would take the same number, and one would then load code for the other's CPU.
    name = function.__qualname__
    function.__qualname__ = f"{name}.{_cpu_type()}"
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except (RuntimeError, OSError):  # no folder is writable
        dispatcher = None
    function.__qualname__ = name
    if dispatcher is None:
        return cast(Function, numba.njit(**options)(function))
    dispatcher.__qualname__ = name
    if _KNOWS_INTERNALS:
        _tolerate_cache_faults(dispatcher._cache)
    return cast(Function, dispatcher)


@functools.cache
def _cpu_type() -> str:
    """A short name for all that decides which instructions compiled code may have."""
    facts = [platform.machine(), llvmlite.binding.get_host_cpu_name(), numba.config.CPU_NAME]
    facts += [numba.config.CPU_FEATURES, bool(numba.config.ENABLE_AVX)]
    with contextlib.suppress(RuntimeError):  # LLVM cannot tell on every system
        facts.append(llvmlite.binding.get_host_cpu_features().flatten())
    return f"cpu{zlib.crc32(repr(facts).encode()):08x}"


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

    cache.load_overload = tolerant(functools.partial(_load_without_compiler, cache))
    cache.save_overload = tolerant(cache.save_overload)


def _load_without_compiler(cache: Any, signature: Any, context: Any) -> Any:
    """numba's `load_overload`, less its import of the whole compiler: a third of a short run.

    Cached code needs only the symbols that the runtime and the hashing module register.
    """
    importlib.import_module("numba.cpython.hashing")
    importlib.import_module("numba.core.runtime").rtsys.initialize(context)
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
