"""How kernels are compiled, and where the machine code is kept between runs."""

import gc
import hashlib
import logging
import os
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
import platformdirs
from numba.core import caching, codegen, compiler, event
from numba.core.types.misc import unliteral
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger("debenture")
_choosing_a_folder = threading.Lock()  # numba takes it from a global

# Kernels never allocate, so they do without reference counts, which threads would fight over.
# Division by zero must not raise and sums must not be reordered unasked: the first would stop a
# loop from vectorising, the second would undo the exact steps in `vector_maths`.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract", "nsz"},
    "no_cfunc_wrapper": True,
}


class _UnassembledLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A kernel's code, which is optimised and assembled only as part of the entry point.

    Numba would do both for each kernel on its own as well, and nothing would ever call the result.
    It does write to the kernel's environment, so a module with that variable alone is assembled.
    """

    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        names = (variable.name for variable in self._final_module.global_variables)
        lines = (f'@"{name}" = common global i64 0\n' for name in names if "NumbaEnv" in name)
        whole, self._final_module = self._final_module, llvm.parse_assembly("".join(lines))
        self._final_module.data_layout = whole.data_layout
        super()._finalize_final_module()
        self._final_module = whole


class _KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _UnassembledLibrary(
            self.state.targetctx.codegen(), function.__qualname__
        )
        return super().compile_extra(function)


def _compile_kernel(function: Function, **options: Any) -> Function:
    """Once for each type of argument, where numba would do it for each constant too."""
    compiled: Any = _compile(
        function, no_cpython_wrapper=True, pipeline_class=_KernelCompiler, **options
    )
    template = compiled.get_call_template
    compiled.get_call_template = lambda kinds, named: template(tuple(map(unliteral, kinds)), named)
    return cast(Function, compiled)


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
        register_jitable(**_OPTIONS, pipeline_class=_KernelCompiler)(function)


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
    compiled = _compile(function, nogil=True)
    if folder is not None:
        cast(Any, compiled)._cache = _Cache(function, folder, what)
    event.register(
        "numba:compile",
        _Announcer(
            compiled, f"Compiling {what} for this machine. This happens once, and takes {wait}."
        ),
    )
    return compiled


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """It only saves time, so a file that cannot be read or written stops nothing."""

    def __init__(self, function: Callable[..., Any], folder: Path, what: str) -> None:
        self._folder, self._what = folder, what
        with _choosing_a_folder:
            users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                super().__init__(function)
            finally:
                numba.config.CACHE_DIR = users_choice

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle may raise anything
            _log.warning(f"The compiled code of {self._what} in {self._folder} was damaged.")
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, code: Any) -> None:
        try:
            super().save_overload(signature, code)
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
