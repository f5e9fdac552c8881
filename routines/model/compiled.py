"""Compiling loops with numba, and keeping the compiled code between runs.

numba is slow to import, so import this only from modules that are loaded on demand.
"""

import contextlib
import hashlib
import pickle
import sys
from collections.abc import Callable, Iterator
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

_Function = TypeVar("_Function", bound=Callable[..., object])

# Release the GIL, so that threads help. With no fastmath, sums are never reordered.
_OPTIONS = {"nogil": True, "error_model": "numpy"}


def compiled(function: _Function) -> _Function:
    """Compile a function when it is first called, unless an earlier run has compiled the same."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    # If there is nowhere to keep compiled code, each run compiles its own.
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = _CodeCache(function)
    return cast("_Function", dispatcher)


class _CodeCache(FunctionCache):  # type: ignore[misc]
    """numba's cache of one function, keyed on everything that is compiled into it.

    numba's own key is the function's file, so it misses changes in the functions and constants
    that come from other files.
    """

    def load_overload(self, signature: object, context: object) -> Any:
        # Only now, at the first call, is all that the function names sure to be defined.
        function = self._py_func
        stamp = hashlib.sha256(repr([_OPTIONS, *_ingredients(function, set())]).encode()).digest()
        # The name has no line number, so that new code replaces the files of the old.
        module = function.__module__.rpartition(".")[2]
        name = f"{module}.{function.__name__}.{sys.implementation.cache_tag}"
        self._cache_file = _CheckedFiles(self.cache_path, name, stamp)
        return super().load_overload(signature, context)


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """The files of one compiled function. One that is damaged or out of date counts as absent.

    numba writes the index first, so after a crash that can point to the file of older code.
    """

    def save(self, key: object, code: object) -> None:
        packed = dumps((key, code))
        with contextlib.suppress(OSError):  # On a full disk, the next run compiles again.
            super().save(key, (self._checksum(packed), packed))

    def load(self, key: object) -> object:
        with contextlib.suppress(Exception):
            checksum, packed = super().load(key)
            if checksum == self._checksum(packed):
                saved_key, code = pickle.loads(packed)
                return code if saved_key == key else None
        return None

    def _load_index(self) -> Any:
        with contextlib.suppress(Exception):
            return super()._load_index()
        return {}

    def _checksum(self, packed: bytes) -> bytes:
        return hashlib.sha256(self._source_stamp + packed).digest()


def _ingredients(function: Any, seen: set[object]) -> Iterator[object]:
    """Yield a function's bytecode, and the same for the functions and constants that it names."""
    names: list[str] = []
    codes = [function.__code__]
    for code in codes:  # The list grows by the nested functions and comprehensions.
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        names += code.co_names
        yield code.co_code, code.co_names, code.co_varnames
        yield [constant for constant in code.co_consts if not isinstance(constant, CodeType)]
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    values += function.__defaults__ or ()
    for value in values:  # The list grows by what is taken from modules, as in `np.pi`.
        if isinstance(value, ModuleType):
            if (function, value) not in seen:
                seen.add((function, value))
                values += [vars(value)[n] for n in ("__version__", *names) if n in vars(value)]
        elif numba.extending.is_jitted(value):
            if value not in seen:
                seen.add(value)
                yield from _ingredients(value.py_func, seen)
        elif callable(value):
            # A library's function goes by its name, and a named tuple by its fields too.
            yield getattr(value, "__name__", None), getattr(value, "_fields", None)
        else:
            yield pickle.dumps(value)
