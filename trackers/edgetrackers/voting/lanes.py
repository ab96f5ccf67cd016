"""The innermost loop of a convolution, written in LLVM's portable vectors.

numba's own vectoriser does not keep a block of sums in registers, and is several times slower here.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 16  # outputs at once
BLOCK = 6  # cells at once: as many as leave their sums in the registers of AVX2 or of ARM
_INDEX, _VECTOR = ir.IntType(64), ir.VectorType(ir.FloatType(), LANES)


@intrinsic  # type: ignore[untyped-decorator]
def convolve_block(
    _: Any, source: Any, starts: Any, rows: Any, row_step: Any, run: Any, weights: Any, first: Any, sums: Any
) -> Any:
    """For BLOCK windows, each of `rows` runs of `run` values from `source[starts[cell]]`, write LANES sums to `sums`.

    From `weights[first]` there are LANES biases, then LANES weights for each value of a window. Nothing is checked.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        values, places, factors, out = (_data(context, builder, signature, arguments, at) for at in (0, 1, 5, 7))
        factors = builder.gep(factors, [arguments[6]])
        biases = builder.load(_vector_at(builder, factors, _INDEX(0)), align=4)
        totals = [cgutils.alloca_once_value(builder, biases) for _ in range(BLOCK)]
        windows = [builder.gep(values, [builder.load(builder.gep(places, [_INDEX(cell)]))]) for cell in range(BLOCK)]
        with cgutils.for_range(builder, arguments[2]) as row, cgutils.for_range(builder, arguments[4]) as along:
            tap = builder.add(builder.add(builder.mul(row.index, arguments[4]), along.index), _INDEX(1))
            factor = builder.load(_vector_at(builder, factors, builder.mul(tap, _INDEX(LANES))), align=4)
            offset = builder.add(builder.mul(row.index, arguments[3]), along.index)
            for window, total in zip(windows, totals, strict=True):
                value = _spread(builder, builder.load(builder.gep(window, [offset])))
                product = builder.fmul(value, factor, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for cell, total in enumerate(totals):
            builder.store(builder.load(total), _vector_at(builder, out, _INDEX(cell * LANES)), align=4)

    return types.void(source, starts, types.int64, types.int64, types.int64, weights, types.int64, sums), build


@intrinsic  # type: ignore[untyped-decorator]
def store_lanes(_: Any, sums: Any, cell: Any, values: Any, at: Any, to_joined: Any, floor: Any) -> Any:
    """Write a cell's sums at `values[at]`: plus those `to_joined` further on unless that is 0, and at least `floor`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, target = (_data(context, builder, signature, arguments, index) for index in (0, 2))
        total = builder.load(_vector_at(builder, source, builder.mul(arguments[1], _INDEX(LANES))), align=4)
        joined = builder.load(_vector_at(builder, target, builder.add(arguments[3], arguments[4])), align=4)
        total = builder.select(cgutils.is_null(builder, arguments[4]), total, builder.fadd(total, joined))
        least = _spread(builder, arguments[5])
        total = builder.select(builder.fcmp_ordered(">", total, least), total, least)
        builder.store(total, _vector_at(builder, target, arguments[3]), align=4)

    return types.void(sums, types.int64, values, types.int64, types.int64, types.float32), build


def _data(context: Any, builder: Any, signature: Any, arguments: Any, index: int) -> Any:
    return context.make_array(signature.args[index])(context, builder, arguments[index]).data


def _vector_at(builder: Any, pointer: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [offset]), _VECTOR.as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    vector = builder.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), LANES)([0] * LANES))
