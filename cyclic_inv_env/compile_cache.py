"""Keeping compiled loops on disk, so that a stored loop is only ever the one that was asked for.

Numba's own cache goes by the date of one source file, and numbers its files in an index that a
failed write leaves wrong. Here a file is named by a digest of all that decides its machine code,
as that is in memory, and begins with a checksum of that name and its content.
"""

import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from cyclic_inv_env.writing import digest, write_atomically


def _names_in(code: CodeType) -> list[str]:
    nested = [one for one in code.co_consts if isinstance(one, CodeType)]
    return [*code.co_names, *(name for one in nested for name in _names_in(one))]


def _frozen_values(function: FunctionType) -> list[Any]:
    """The globals, closure variables and defaults that Numba builds into a function."""
    names = _names_in(function.__code__)
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    modules = [value for value in values if isinstance(value, ModuleType) and value is not np]
    for module in modules:
        attributes = [vars(module)[name] for name in names if name in vars(module)]
        values += attributes
        modules += [one for one in attributes if isinstance(one, ModuleType) and one not in modules]
    return [*values, *(function.__defaults__ or ())]


def called_functions(function: FunctionType) -> list[FunctionType]:
    """The plain functions that a function calls, at any depth."""
    found = [function]
    for caller in found:
        for value in _frozen_values(caller):
            if isinstance(value, FunctionType) and value not in found:
                found.append(value)
    return found[1:]


def _facts(value: Any) -> Iterator[object]:
    """What the compiler takes from a value, in a form that is the same in every process."""
    if isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        yield from _facts(value.co_consts)
    elif isinstance(value, FunctionType | ModuleType):
        yield value.__name__
    elif hasattr(value, "py_func"):
        yield _code_digest(value.py_func)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, digest(value.tobytes())
    elif isinstance(value, tuple | numba.types.BaseTuple):
        yield len(value), getattr(value, "_fields", None), getattr(value, "fields", None)
        for part in cast(Any, value):
            yield from _facts(part)
    else:
        yield value, getattr(value, "_fields", None), getattr(value, "_field_defaults", None)


def _code_digest(function: FunctionType) -> str:
    facts: list[object] = []
    for one in [function, *called_functions(function)]:
        facts += [one.__module__, *_facts((one.__code__, *_frozen_values(one)))]
    return digest(repr(facts).encode())


class CheckedCache(FunctionCache):
    """A cache that is full, damaged or out of date only makes the loop compile again."""

    _py_func: Any
    _impl: Any

    def __init__(self, function: Any, options: object) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        self._options = options

    def _file(self, signature: Any, codegen: Any) -> Path:
        compiler = (sys.version, numba.__version__, np.__version__, codegen.magic_tuple())
        settings = [self._options, *(getattr(numba.config, one) for one in ("OPT", "BOUNDSCHECK"))]
        facts = [_code_digest(self._py_func), *_facts(tuple(signature)), compiler, settings]
        name = f"{self._py_func.__name__}-{digest(repr(facts).encode())[:32]}.nbc"
        return Path(self.cache_path, name)

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        target_context.refresh()
        with suppress(Exception):
            file = self._file(signature, target_context.codegen())
            checksum, _, content = file.read_bytes().partition(b"\n")
            if checksum == _checksum(file, content):
                return self._impl.rebuild(target_context, pickle.loads(content))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            if self._impl.check_cachable(result):
                file = self._file(signature, result.codegen)
                content = dumps(self._impl.reduce(result))  # type: ignore[no-untyped-call]
                write_atomically(file, _checksum(file, content) + b"\n" + content)


def _checksum(file: Path, content: bytes) -> bytes:
    return digest(file.name.encode() + content).encode()
