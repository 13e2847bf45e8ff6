"""How kernels are compiled, and where the machine code is kept between runs."""

import gc
import hashlib
import logging
import os
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import cpu, event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger("debenture")
_choosing_a_folder = threading.Lock()  # numba takes it from a global

_LAST_TRIED = (0, 68)  # raise it once the tests pass on a newer numba

# Division by zero must not raise and sums must not be reordered unasked: the first would stop a
# loop from vectorising, the second would undo the exact steps in `vector_maths`.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "nsz"},
    "no_cfunc_wrapper": True,
}
# Kernels never allocate, so they do without reference counts, which threads would fight over.
if hasattr(getattr(cpu, "CPUTargetOptions", None), "_nrt"):
    _OPTIONS["_nrt"] = False


def _shortcuts() -> ModuleType | None:
    """None on a numba that they were not tried with, or that lacks what they override."""
    if tuple(map(int, numba.__version__.split(".")[:2])) <= _LAST_TRIED:
        with suppress(ImportError, AttributeError):
            return import_module("debenture.numerics.quick_compile")
    return None


_QUICK = _shortcuts()
_PIPELINE = {"pipeline_class": _QUICK.KernelCompiler} if _QUICK else {}


def _compile_kernel(function: Function, **options: Any) -> Function:
    compiled = _compile(function, no_cpython_wrapper=True, **_PIPELINE, **options)
    if _QUICK:
        _QUICK.once_for_each_type(compiled)
    return compiled


def _compile(function: Function, **options: Any) -> Function:
    return cast(Function, numba.njit(**_OPTIONS | options)(function))


def kernel(function: Function) -> Function:
    """A function over a block of lanes, called only from other compiled code."""
    return _compile_kernel(function)


def lane_function(function: Function) -> Function:
    """A function of one lane, always inlined so that the loop around it vectorises."""
    return _compile_kernel(function, forceinline=True)


def allow_in_kernels(*functions: Callable[..., Any]) -> None:
    """Let kernels call plain Python functions, which stay usable without numba."""
    for function in functions:
        register_jitable(**_OPTIONS, **_PIPELINE)(function)


def entry_point(
    function: Function,
    sources: Iterable[Path],
    what: str = "the simulation",
    wait: str = "10 to 25 seconds",
) -> Function:
    """A function that Python calls without the GIL, compiled once and kept on disk.

    Numba notices a change only in the file that defines a function, not in the functions it
    calls. So the cache folder is named after the contents of all the `sources`.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(sources):
        digest.update(source.read_bytes())
    folder = next(filter(_writable, _cache_folders(digest.hexdigest()[:16])), None)
    if folder is None:
        _log.warning(
            f"No folder can keep {what} once compiled, so every run compiles it again. "
            "Set DEBENTURE_CACHE_DIR to a folder that you can write to."
        )
    compiled = _cached(function, folder, what) if folder else _compile(function, nogil=True)
    event.register(
        "numba:compile",
        _Announcer(
            compiled, f"Compiling {what} for this machine. This happens once, and takes {wait}."
        ),
    )
    return compiled


def _cached(function: Function, folder: Path, what: str) -> Function:
    with _choosing_a_folder:
        users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled: Any = _compile(function, nogil=True, cache=True)
        finally:
            numba.config.CACHE_DIR = users_choice
    cache = getattr(compiled, "_cache", None)
    if all(hasattr(cache, name) for name in ("load_overload", "save_overload", "flush")):
        compiled._cache = _ForgivingCache(cache, folder, what)
    return cast(Function, compiled)


class _ForgivingCache:
    """A cache only saves time, so a file that cannot be read or written stops nothing."""

    def __init__(self, cache: Any, folder: Path, what: str) -> None:
        self._cache, self._folder, self._what = cache, folder, what

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._cache.load_overload(*arguments)
        except Exception:  # a damaged pickle may raise anything
            _log.warning(f"The compiled code of {self._what} in {self._folder} was damaged.")
            with suppress(OSError):
                self._cache.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            self._cache.save_overload(*arguments)
        except Exception as error:
            _log.warning(
                f"{self._folder} cannot keep {self._what} ({error}), so the next run compiles it "
                "again. Make room there, or set DEBENTURE_CACHE_DIR to another folder."
            )


def _cache_folders(name: str) -> Iterator[Path]:
    for variable in ("DEBENTURE_CACHE_DIR", "NUMBA_CACHE_DIR"):
        if chosen := os.environ.get(variable):
            yield Path(chosen) / name
    yield platformdirs.user_cache_path("debenture") / name
    if private := _private_temporary_folder():
        yield private / name


def _private_temporary_folder() -> Path | None:
    """The cache holds code that is run, so in a shared place it must be ours alone."""
    user = os.getuid() if hasattr(os, "getuid") else None
    try:
        folder = Path(tempfile.gettempdir()) / f"debenture-cache-{user}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    ours = user is None or (status.st_uid == user and not status.st_mode & 0o022)
    return folder if ours else None


def _writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], message: str) -> None:
        self._function, self._message, self._thresholds = function, message, gc.get_threshold()

    def on_start(self, happening: Any) -> None:
        if happening.data["dispatcher"] is self._function:
            # The compiler makes millions of objects, and collecting them less often saves seconds.
            self._thresholds = gc.get_threshold()
            gc.set_threshold(50_000)
            _log.warning(self._message)

    def on_end(self, happening: Any) -> None:
        if happening.data["dispatcher"] is self._function:
            gc.set_threshold(*self._thresholds)
