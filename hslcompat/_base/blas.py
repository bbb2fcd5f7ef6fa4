"""SciPy's BLAS, callable from cached kernels in all four types.

The routines keep their Fortran argument order, without the type letter. An array argument becomes
two: a contiguous array and the 0-based offset of the first element. Options are the character
codes below. The first array's type picks the routine, and for real data `C` means `T`. Nothing is
checked.

    gemm(N, T, m, n, k, -1.0, a, ia, lda, b, ib, ldb, 1.0, c, ic, ldc)

The calls go through named symbols, because an address in the code would defeat the disk cache.
Integers have 64 bits, of which a 32-bit BLAS reads the low half, so one cache serves both kinds.
"""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.numpy_support import as_dtype

from hslcompat._base.arrays import BLAS_LETTERS, Array
from hslcompat._base.exports import export
from hslcompat._base.jit import subkernel

N, T, C = ord("N"), ord("T"), ord("C")  # no transpose or a non-unit diagonal; transposes
L, U, R = ord("L"), ord("U"), ord("R")  # lower or left, upper or unit diagonal, right

# Each routine's arguments: c a character, i an integer, s a scalar, a an array and its offset.
_ARGUMENTS = {"gemm": "cciiisaiaisai", "gemv": "ciisaiaisai", "trsm": "cccciisaiai"}


def _register_symbols() -> None:
    for routine in (letter + name for name in _ARGUMENTS for letter in BLAS_LETTERS.values()):
        binding.add_symbol(f"hslcompat_{routine}", export(routine).address)


_register_symbols()


@intrinsic(prefer_literal=True)
def _call(typing_context: Any, name: Any, arguments: Any) -> Any:
    """Call the routine `name` with a tuple of arguments, each passed by reference."""
    if not isinstance(name, types.StringLiteral):
        return None
    arrays = [kind for kind in arguments if isinstance(kind, types.Array)]
    dtype = arrays[0].dtype
    if any(kind.dtype != dtype or not kind.is_contig for kind in arrays):
        return None
    scalar_types = {"c": types.uint8, "i": types.int64, "s": dtype}

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True)

        def reference(code: str) -> Any:
            kind, value = next(given)
            if code == "a":
                offset_kind, offset = next(given)
                offset = context.cast(builder, offset, offset_kind, types.intp)
                return builder.gep(context.make_array(kind)(context, builder, value).data, [offset])
            value = context.cast(builder, value, kind, scalar_types[code])
            return cgutils.alloca_once_value(builder, value)

        codes = _ARGUMENTS[name.literal_value]
        pointers = [builder.bitcast(reference(code), cgutils.voidptr_t) for code in codes]
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(codes))
        symbol = f"hslcompat_{BLAS_LETTERS[as_dtype(dtype).char]}{name.literal_value}"
        builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), pointers)
        return context.get_dummy_value()

    return types.none(name, arguments), generate


# fmt: off
@subkernel
def gemm(
    transa: int, transb: int, m: int, n: int, k: int, alpha: complex, a: Array, ia: int, lda: int,
    b: Array, ib: int, ldb: int, beta: complex, c: Array, ic: int, ldc: int,
) -> None:
    """C = alpha op(A) op(B) + beta C."""
    _call("gemm", (transa, transb, m, n, k, alpha, a, ia, lda, b, ib, ldb, beta, c, ic, ldc))


@subkernel
def gemv(
    trans: int, m: int, n: int, alpha: complex, a: Array, ia: int, lda: int,
    x: Array, ix: int, incx: int, beta: complex, y: Array, iy: int, incy: int,
) -> None:
    """y = alpha op(A) x + beta y."""
    _call("gemv", (trans, m, n, alpha, a, ia, lda, x, ix, incx, beta, y, iy, incy))


@subkernel
def trsm(
    side: int, uplo: int, trans: int, diag: int, m: int, n: int, alpha: complex,
    a: Array, ia: int, lda: int, b: Array, ib: int, ldb: int,
) -> None:
    """B = alpha op(A)⁻¹ B on the left side, or alpha B op(A)⁻¹ on the right."""
    _call("trsm", (side, uplo, trans, diag, m, n, alpha, a, ia, lda, b, ib, ldb))
# fmt: on
