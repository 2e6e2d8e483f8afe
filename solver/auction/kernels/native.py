"""What kernels are written in: blocks of fields that they take by address, and a few primitives.

Numba passes an array as seven words and counts references to it, which for kernels with dozens of arrays
costs more, both to compile and to run, than the work itself. So compiled code sees a `Block` as a C struct
and its arrays as bare pointers. The same source also runs as plain Python, where numpy checks every index.
"""

import ctypes
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Array = TypeVar("Array", Ints, Floats)
Function = TypeVar("Function", bound=Callable[..., Any])

_ONE = np.int64(1)
DTYPES: dict[Any, Any] = {Ints: np.int64, Floats: np.float64}
KERNELS: list[Callable[..., Any]] = []


def ints(size: int) -> Ints:
    """Room for a kernel to write in. Pages that it never touches take no memory."""
    return np.empty(size, np.int64)


def floats(size: int) -> Floats:
    return np.empty(size, np.float64)


class Block:
    """One machine word for each annotated field: a number, an array or another block. Numbers start at 0."""

    layout: ClassVar[dict[str, tuple[int, Any]]]

    def __init_subclass__(cls) -> None:
        cls.layout = {name: (slot, kind) for slot, (name, kind) in enumerate(cls.__annotations__.items())}

    def __init__(self) -> None:
        words = (ctypes.c_int64 * len(self.layout))()
        reals = (ctypes.c_double * len(self.layout)).from_buffer(words)
        vars(self).update(_words=words, _reals=reals, address=ctypes.addressof(words))

    def __setattr__(self, name: str, value: Any) -> None:
        slot, kind = self.layout[name]
        if kind is int:
            self._words[slot] = value
        elif kind is float:
            self._reals[slot] = value
        else:
            vars(self)[name] = value
            self._words[slot] = value.address if isinstance(value, Block) else _address(value, DTYPES[kind])

    def __getattr__(self, name: str) -> Any:
        slot, kind = self.layout[name]
        return (self._reals if kind is float else self._words)[slot]


def _address(array: Ints | Floats, dtype: type) -> int:
    assert array.dtype == dtype
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data)) if array.size else 0


def kernel(function: Function) -> Function:
    """Mark a function to be compiled for the types in its annotations. It must allocate nothing."""
    KERNELS.append(function)
    return function


def tail(array: Array, start: int) -> Array:
    return array[start:]


def lowest_bit(word: int) -> int:
    return (int(word) & -int(word)).bit_length() - 1


def bit_count(word: int) -> int:
    return (int(word) % 2**64).bit_count()


def bit(index: int) -> Any:
    """The bit that stands for `index` within its word of a bit set."""
    return _ONE << (index & 63)


def copy(source: Array, target: Array, count: int) -> None:
    target[:count] = source[:count]


@kernel
def has(bits: Ints, index: int) -> bool:
    return bool(bits[index >> 6] & bit(index))
