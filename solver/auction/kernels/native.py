"""The bridge to numba: blocks of fields that kernels take by address.

Numba passes an array as seven words and counts references to it, which for kernels with dozens of arrays
costs more, both to compile and to run, than the work itself. So a kernel sees a `Block` as a C struct and
its arrays as bare pointers. The same source runs as plain Python under NUMBA_DISABLE_JIT=1, where numpy
checks every index.
"""

import ctypes
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Array = TypeVar("Array", Ints, Floats)
Function = TypeVar("Function", bound=Callable[..., Any])

_ONE = np.int64(1)
_DTYPES: dict[Any, Any] = {Ints: np.int64, Floats: np.float64}
_KERNELS: list[Any] = []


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
            self._words[slot] = value.address if isinstance(value, Block) else _address(value, _DTYPES[kind])

    def __getattr__(self, name: str) -> Any:
        slot, kind = self.layout[name]
        return (self._reals if kind is float else self._words)[slot]


def _address(array: Ints | Floats, dtype: type) -> int:
    assert array.dtype == dtype
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data)) if array.size else 0


class _BlockType(types.Type):  # type: ignore[misc]
    def __init__(self, block: type[Block]):
        self.layout = block.layout
        super().__init__(block.__name__)


extending.register_model(_BlockType)(extending.models.OpaqueModel)


def _native(kind: Any) -> Any:
    if kind in _DTYPES:
        return types.CPointer(numba.from_dtype(_DTYPES[kind]))
    plain = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.none}
    return plain.get(kind) or _BlockType(kind)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _BlockType

    def generic_resolve(self, block: _BlockType, name: str) -> Any:
        return _native(block.layout[name][1])


def _field(context: Any, builder: Any, block: _BlockType, address: Any, name: str) -> Any:
    slot, kind = block.layout[name]
    words = builder.bitcast(address, context.get_value_type(_native(kind)).as_pointer())
    return builder.gep(words, [ir.IntType(64)(slot)])


@extending.lower_getattr_generic(_BlockType)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, block: _BlockType, address: Any, name: str) -> Any:
    value = builder.load(_field(context, builder, block, address, name))
    if block.layout[name][1] not in (int, float):  # Kernels never move an array, so loops may hoist this.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@extending.lower_setattr_generic(_BlockType)  # type: ignore[untyped-decorator]
def _write(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    block, given = signature.args
    value = context.cast(builder, arguments[1], given, _native(block.layout[name][1]))
    builder.store(value, _field(context, builder, block, arguments[0], name))


def _lowered(typer: Callable[..., Any], emit: Callable[..., Any]) -> Callable[[Function], Function]:
    """In a kernel, a call of the function becomes the instructions that `emit` builds."""

    def register(function: Function) -> Function:
        extending.type_callable(function)(lambda context: typer)
        extending.lower_builtin(function, types.VarArg(types.Any))(
            lambda context, builder, signature, arguments: emit(builder, *arguments)
        )
        return function

    return register


@_lowered(lambda array, start: array, lambda builder, array, start: builder.gep(array, [start]))
def tail(array: Array, start: int) -> Array:
    return array[start:]


@_lowered(lambda word: types.int64, lambda builder, word: builder.cttz(word, ir.IntType(1)(1)))
def lowest_bit(word: int) -> int:
    return (int(word) & -int(word)).bit_length() - 1


@_lowered(lambda index: types.int64, lambda b, index: b.shl(index.type(1), b.and_(index, index.type(63))))
def bit(index: int) -> Any:
    """The bit that stands for `index` within its word of a bit set."""
    return _ONE << (index & 63)


@_lowered(
    lambda source, target, count: types.none,
    lambda builder, source, target, count: _emit_copy(builder, source, target, count),
)
def copy(source: Array, target: Array, count: int) -> None:
    target[:count] = source[:count]


def _emit_copy(builder: Any, source: Any, target: Any, count: Any) -> Any:
    numba.core.cgutils.raw_memmove(builder, target, source, count, 8)
    return ir.IntType(8).as_pointer()(None)


def kernel(function: Function) -> Function:
    """Compile the function, once, for the types in its annotations. It allocates nothing."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, "error_model": "numpy"}
    compiled: Function = numba.njit(fastmath={"reassoc", "contract", "nsz", "nnan"}, **options)(function)
    _KERNELS.append(compiled)
    return compiled


def compile_kernels() -> None:
    """Callees are defined before their callers, so this order compiles each just once."""
    for compiled in _KERNELS:
        if not compiled.signatures:
            *arguments, result = map(_native, get_type_hints(compiled.py_func).values())
            compiled.compile(result(*arguments))
            compiled.disable_compile()


def block_at(block: type[Block]) -> Any:
    """A function for kernels, from an address to the block that lies there."""

    def typer(context: Any, address: Any) -> Any:
        return _BlockType(block)(types.int64), lambda context, builder, signature, arguments: (
            builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))
        )

    return extending.intrinsic(typer)


@kernel
def has(bits: Ints, index: int) -> bool:
    return bool(bits[index >> 6] & bit(index))
