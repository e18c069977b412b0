"""The C library, as its own header declares it, and its statuses as exceptions."""

import os
import re
import sys
from collections.abc import Callable
from enum import IntEnum
from pathlib import Path
from types import TracebackType
from typing import Any, TypeVar

import cffi
import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
T = TypeVar("T")

_PACKAGE = Path(__file__).parent
_BUNDLED = _PACKAGE / ("librarefy.dylib" if sys.platform == "darwin" else "librarefy.so")


def _declarations() -> str:
    """The header, less the preprocessor lines that cffi does not read."""
    header = (_PACKAGE / "rarefy.h").read_text(encoding="utf-8")
    header = re.sub(r"(?ms)^#ifdef __cplusplus$.*?^#endif[^\n]*", "", header)
    return re.sub(r"(?m)^#(?!define \w+ -?\d).*", "", header)


ffi: Any = cffi.FFI()
ffi.cdef(_declarations())
lib: Any = ffi.dlopen(os.environ.get("RAREFY_LIBRARY") or str(_BUNDLED))


def version() -> str:
    number = lib.rarefy_version()
    return f"{number // 10000}.{number // 100 % 100}.{number % 100}"


class Status(IntEnum):
    """What went wrong: the `RAREFY_ERROR_*` of the header."""

    STEP_TOO_LARGE = lib.RAREFY_ERROR_STEP_TOO_LARGE
    HOST = lib.RAREFY_ERROR_HOST
    STATE = lib.RAREFY_ERROR_STATE
    INPUT = lib.RAREFY_ERROR_INPUT
    CALL_ORDER = lib.RAREFY_ERROR_CALL_ORDER
    MEMORY = lib.RAREFY_ERROR_MEMORY
    CHECKPOINT = lib.RAREFY_ERROR_CHECKPOINT
    IO = lib.RAREFY_ERROR_IO
    INTERNAL = lib.RAREFY_ERROR_INTERNAL
    NOT_CONVERGED = lib.RAREFY_ERROR_NOT_CONVERGED


class Request(IntEnum):
    """What a step under way asks of the host: the `RAREFY_REQUEST_*` of the header."""

    DONE = lib.RAREFY_REQUEST_DONE
    ADVANCE = lib.RAREFY_REQUEST_ADVANCE
    COLLIDE = lib.RAREFY_REQUEST_COLLIDE
    EXCHANGE = lib.RAREFY_REQUEST_EXCHANGE
    REDUCE = lib.RAREFY_REQUEST_REDUCE
    WATCH = lib.RAREFY_REQUEST_WATCH


class Error(Exception):
    """The message names the cause and the place. A failed step has changed nothing."""

    def __init__(self, message: str, status: Status = Status.INPUT) -> None:
        super().__init__(message)
        self.status = status


class StepTooLargeError(Error):
    """The step would not keep the gas positive. Try again with half of it."""


def _names(family: str) -> dict[str, int]:
    prefix = f"RAREFY_{family}_"
    return {key.removeprefix(prefix): getattr(lib, key) for key in dir(lib) if key.startswith(prefix)}


def constant(family: str, name: str, what: str) -> int:
    """The `RAREFY_<family>_*` that a name such as "es-bgk" stands for."""
    value: int | None = getattr(lib, f"RAREFY_{family}_{name}".upper().replace("-", "_"), None)
    if value is None:
        choices = ", ".join(key.lower() for key in _names(family))
        raise Error(f"{what} is {name!r}, but must be one of {choices}")
    return value


def constant_name(family: str, value: int) -> str:
    return next(key.lower() for key, code in _names(family).items() if code == value)


def new_struct(name: str, **fields: object) -> Any:
    return ffi.new(f"{name} *", {"size": ffi.sizeof(name), **fields})


def pointer(array: Array) -> Any:
    """A pointer to a contiguous array, which it keeps alive."""
    return ffi.from_buffer("double[]", array)


def borrow(values: Any, count: int) -> Array:
    """The library's own memory, which must not reach the user: it moves or goes with the next call."""
    return np.frombuffer(ffi.buffer(values, count * ffi.sizeof("double")))


def spread(values: ArrayLike, shape: tuple[int, ...], what: str) -> Array:
    """`values` as doubles of this shape; a number stands for all."""
    array = np.asarray(values, dtype=np.float64)
    if array.ndim and array.shape != shape:
        raise Error(f"{what} has the shape {array.shape}, not {shape}")
    return np.broadcast_to(array, shape)


class Callbacks:
    """Carries an exception across the library, which sees only a failure."""

    def __init__(self, distributed: bool) -> None:
        self._distributed = distributed
        self._raised: list[BaseException] = []

    def wrap(self, signature: str, function: Callable[..., object], failure: float = 1) -> Any:
        return ffi.callback(signature, function, error=failure, onerror=self._keep)

    def _keep(self, _: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if not self._raised:
            self._raised.append(error.with_traceback(trace))

    def convert(self, make: Callable[[], T], refused: T) -> T:
        """An argument of a collective call. If `make` raises, the other blocks must still hear of it.

        So the library gets `refused`, which it ends the call with on all blocks, and the exception waits.
        """
        try:
            return make()
        except Exception as error:
            if not self._distributed:
                raise
            self._keep(type(error), error, error.__traceback__)
            return refused

    def forget_errors(self) -> None:
        """Keeps only what asks the program to stop, such as `KeyboardInterrupt`."""
        self._raised = [error for error in self._raised if not isinstance(error, Exception)]

    def check(self, solver: Any, status: int, *, under_way: bool = False) -> None:
        """Raises what was kept, or else what the status means. A step under way first runs to its failure."""
        if self._raised and (status != lib.RAREFY_OK or not under_way):
            if self._distributed and status != lib.RAREFY_OK and isinstance(self._raised[0], Error):
                self._raised[0].status = Status(status)
            raise self._raised.pop()
        if status != lib.RAREFY_OK:
            kind = StepTooLargeError if status == Status.STEP_TOO_LARGE else Error
            raise kind(ffi.string(lib.rarefy_message(solver)).decode(), Status(status))
