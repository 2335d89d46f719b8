"""Memory: where it comes from, and loads and stores at offsets that are known to lie within it."""

from dataclasses import dataclass

import numpy as np

from jaxvrp_llvm import arithmetic
from jaxvrp_llvm.builder import (
    BOOL,
    INT32,
    Builder,
    Value,
    constant,
    lane_list,
    padded,
    type_of,
    width_of,
)
from jaxvrp_llvm.program import ALIGNMENT

_LARGEST_ON_STACK = 256  # bytes
_BYTE = np.dtype("uint8")  # what a boolean takes in memory
_LANES = 16  # words of an AVX-512 register
COLUMNS = 4  # words of a row that are loaded at once
_MOST_PERMUTED = 4 * _LANES  # words of a table, past which a gather instruction is as quick


@dataclass(eq=False)
class Storage:
    """One allocation. Each write in place gives it a new `version`."""

    pointer: str
    version: int = 0
    volatile: bool = False  # another thread may write it


def allocate(code: Builder, size: int, dtype: np.dtype) -> Storage:
    """On the stack if it is small, and else in the scratch memory that the caller provides."""
    pointer, nbytes = f"%s{code.number()}", size * dtype.itemsize
    if nbytes <= _LARGEST_ON_STACK:
        code.allocas.append(f"{pointer} = alloca [{nbytes} x i8], align {ALIGNMENT}")
    else:
        code.allocas.append(f"{pointer} = getelementptr i8, ptr %scratch, i64 {code.scratch_bytes}")
        code.scratch_bytes += -(-nbytes // ALIGNMENT) * ALIGNMENT
    return Storage(pointer, code.number())


def embed(code: Builder, array: np.ndarray) -> Storage:
    """A constant as part of the program."""
    pointer, text = f"@c{code.number()}", "".join(f"\\{byte:02x}" for byte in array.tobytes())
    definition = f'private constant [{array.nbytes} x i8] c"{text}", align {ALIGNMENT}'
    code.globals[f"{pointer} = {definition}"] = None
    return Storage(pointer)


def _in_memory(dtype: np.dtype) -> np.dtype:
    return _BYTE if dtype == BOOL else dtype


def address(code: Builder, pointer: str, dtype: np.dtype, offset: Value) -> str:
    if offset.number == 0:
        return pointer
    wide = offset.number or code.instruction(f"zext nneg {offset} to i64")
    element = type_of(_in_memory(dtype))
    return code.instruction(f"getelementptr inbounds {element}, ptr {pointer}, i64 {wide}")


def load(
    code: Builder, pointer: str, dtype: np.dtype, lanes: int, version: int, volatile: bool = False
) -> Value:
    """The `version` is part of the text, so that no load is reused across a write."""
    held = _in_memory(dtype)
    kind = f"<{lanes} x {type_of(held)}>" if lanes > 1 else type_of(held)
    opcode = "load volatile" if volatile else "load"
    text = f"{opcode} {kind}, ptr {pointer}, align {held.itemsize} ; {version}"
    if lanes < width_of(lanes):
        mask = f"{type_of(INT32, lanes)} {lane_list(padded(range(lanes)))}"
        text = f"shufflevector {kind} {code.instruction(text)}, {kind} poison, {mask}"
    return arithmetic.convert(code, code.value(text, held, lanes), dtype)


def store(code: Builder, pointer: str, value: Value) -> None:
    value = arithmetic.convert(code, value, _in_memory(value.dtype))
    text, lanes = str(value), value.lanes
    if lanes < width_of(lanes):
        mask = f"<{lanes} x i32> {lane_list(range(lanes))}"
        exact = code.instruction(f"shufflevector {value}, {value}, {mask}")
        text = f"<{lanes} x {type_of(value.dtype)}> {exact}"
    code.lines.append(f"store {text}, ptr {pointer}, align {value.dtype.itemsize}")


def gather(
    code: Builder, pointer: str, dtype: np.dtype, extent: int, offsets: Value, version: int
) -> Value:
    """One element a lane, from the first `extent` behind `pointer`."""
    held, lanes = _in_memory(dtype), offsets.lanes
    if "avx512f" in code.features and held.itemsize == 4 and extent <= _MOST_PERMUTED:
        return arithmetic.bitcast(code, _permuted(code, pointer, extent, offsets, version), dtype)
    like, width = Value("", held, lanes), width_of(lanes)
    pointers, mask = f"<{width} x ptr>", type_of(BOOL, lanes)
    at = code.instruction(f"getelementptr inbounds {type_of(held)}, ptr {pointer}, {offsets}")
    function = f"{like.type} @llvm.masked.gather.{like.suffix}.v{width}p0"
    code.globals[f"declare {function}({pointers}, i32, {mask}, {like.type})"] = None
    arguments = f"{pointers} {at}, i32 {held.itemsize}, {mask} splat (i1 1), {like.type} poison"
    words = code.value(f"call {function}({arguments}) ; {version}", held, lanes)
    return arithmetic.convert(code, words, dtype)


def _permuted(code: Builder, pointer: str, extent: int, offsets: Value, version: int) -> Value:
    """A gather from four registers, as a permutation of each pair of them."""

    def words(first: int) -> Value:
        first = min(first, (extent - 1) // _LANES * _LANES)
        at = address(code, pointer, INT32, constant(first))
        return code.widened(load(code, at, INT32, min(extent - first, _LANES), version), _LANES)

    def of_pair(first: int, lanes: Value) -> Value:
        low, high = words(first), words(first + _LANES)
        return code.call("llvm.x86.avx512.vpermi2var.d.512", INT32, _LANES, low, lanes, high)

    def look_up(lanes: Value) -> Value:
        if extent <= 2 * _LANES:
            return of_pair(0, lanes)
        early = arithmetic.compare("lt", code, lanes, 2 * _LANES)
        return arithmetic.select(code, early, of_pair(0, lanes), of_pair(2 * _LANES, lanes))

    parts = (code.widened(offsets, _LANES, at) for at in range(0, offsets.lanes, _LANES))
    return code.shuffle(code.joined(list(map(look_up, parts))), range(offsets.lanes))


def column(
    code: Builder,
    pointer: str,
    dtype: np.dtype,
    offsets: Value,
    width: int,
    number: int,
    version: int,
) -> Value:
    """Element `number` of each row at `offsets`. A row has `width` elements, and at least four.

    Four columns are loaded at once and transposed, which takes fewer loads than four gathers.
    """
    first = min(number - number % COLUMNS, width - COLUMNS)
    key = ("columns", pointer, offsets.name, dtype, first, version)
    if key not in code.available:
        block, rows = address(code, pointer, dtype, constant(first)), []
        for offset in _each_lane(code, offsets):
            rows.append(load(code, address(code, block, dtype, offset), dtype, COLUMNS, version))
        rows += rows[-1:] * (-len(rows) % _LANES)
        groups = [_transposed(code, rows[at : at + _LANES]) for at in range(0, len(rows), _LANES)]
        whole = (code.joined(list(parts)) for parts in zip(*groups, strict=True))
        code.available[key] = [code.shuffle(each, range(offsets.lanes)) for each in whole]
    return code.available[key][number - first]


def _each_lane(code: Builder, vector: Value) -> list[Value]:
    """Through memory, since a load is cheaper than taking a lane out of a register."""
    key = ("lanes", vector.name)
    if key not in code.available:
        room = code.available[key] = allocate(code, width_of(vector.lanes), INT32)
        code.lines.append(f"store volatile {vector}, ptr {room.pointer}")
    room = code.available[key]
    cells = [address(code, room.pointer, INT32, constant(lane)) for lane in range(vector.lanes)]
    return [code.value(f"load volatile i32, ptr {cell}", INT32) for cell in cells]


def _transposed(code: Builder, rows: list[Value]) -> list[Value]:
    """Sixteen rows of four as four columns, in steps that vector units have instructions for."""

    def interleaved(a: Value, b: Value, picks: tuple[int, ...]) -> Value:
        return code.shuffle(a, [at + pick for at in range(0, _LANES, 4) for pick in picks], b)

    a, b, c, d = (code.joined(rows[at::4]) for at in range(4))
    columns = []
    for singles in ((0, 16, 1, 17), (2, 18, 3, 19)):
        ab, cd = interleaved(a, b, singles), interleaved(c, d, singles)
        columns += [interleaved(ab, cd, pairs) for pairs in ((0, 1, 16, 17), (2, 3, 18, 19))]
    return columns
