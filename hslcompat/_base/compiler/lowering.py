"""Short LLVM code for what kernels are made of: subscripts, ranges and arithmetic.

The meaning is Numba's. Its general code for these is several times as long, and each instruction
costs time to build, to print and to optimize away.
"""

import operator
from typing import Any, ClassVar

from llvmlite.ir import FunctionType, IntType, Undefined, VoidType
from numba import types
from numba.core import cgutils
from numba.core.lowering import Lower

from hslcompat._base.compiler.wrapping import add_wrapper

_SCALARS = (types.Number, types.Boolean)


class KernelLowering(Lower):
    """The translation of one typed function."""

    _operators: ClassVar[dict[tuple[Any, ...], Any]] = {}

    def init(self) -> None:
        super().init()
        self._loops: dict[Any, str] = {}  # the blocks so far, and the range that each loops over
        self._range_name = ""  # that of the loop that starts with the next block

    def _record(self, kind: Any, *fields: Any) -> Any:
        record = self.context.get_value_type(kind)(Undefined)
        for position, field in enumerate(fields):
            record = self.builder.insert_value(record, field, position)
        return record

    def _element(self, array: Any, index: Any, signature: Any) -> Any:
        """Emit the address of an element of a flat array; give None for any other subscript."""
        kind, subscript = signature.args[:2]
        flat = isinstance(kind, types.Array) and kind.ndim == 1 and kind.is_contig and kind.aligned
        if not (flat and isinstance(subscript, types.Integer)) or self.context.enable_boundscheck:
            return None
        builder, whole = self.builder, self.loadvar(array.name)
        field = self.context.data_model_manager[kind].get_field_position
        offset = self._cast_var(index, types.intp if subscript.signed else types.uintp)
        if subscript.signed:
            wrapped = builder.add(offset, builder.extract_value(whole, [field("shape"), 0]))
            offset = builder.select(cgutils.is_neg_int(builder, offset), wrapped, offset)
        return builder.gep(builder.extract_value(whole, field("data")), [offset])

    def lower_getitem(self, result: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        element = self._element(array, index, signature)
        if element is None:
            return super().lower_getitem(result, expr, array, index, signature)
        kind = signature.return_type
        value = self.context.unpack_value(self.builder, kind, element)
        return self.context.cast(self.builder, value, kind, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        element = self._element(array, index, signature)
        if element is None:
            return super().lower_setitem(array, index, value, signature)
        kind, given = signature.args[0].dtype, signature.args[2]
        stored = self.context.cast(self.builder, self._cast_var(value, given), given, kind)
        return self.context.pack_value(self.builder, kind, stored, element)

    def lower_binop(self, result: Any, expr: Any, op: Any) -> Any:
        signature, context = self.fndesc.calltypes[expr], self.context
        if op is operator.pow and isinstance(signature.return_type, types.Float):
            exponent = getattr(self.typeof(expr.rhs.name), "literal_value", None)
            if exponent == 2 and signature.args[0] == signature.return_type == result:
                return self.builder.fmul(*[self._cast_var(expr.lhs, result)] * 2)
        if op is operator.pow or not all(isinstance(kind, _SCALARS) for kind in signature.args):
            return super().lower_binop(result, expr, op)
        key = (op, *signature.args)
        if key not in self._operators:
            function = context.typing_context.resolve_value_type(op)
            self._operators[key] = (
                function,
                function.get_call_type(context.typing_context, signature.args, {}),
            )
        operands = list(map(self._cast_var, (expr.lhs, expr.rhs), signature.args))
        value = context.get_function(*self._operators[key])(self.builder, operands)
        return context.cast(self.builder, value, signature.return_type, result)

    def lower_expr(self, result: Any, expr: Any) -> Any:
        op = expr.op
        if op == "call" and isinstance(result, types.RangeType):
            function = self.typeof(expr.func.name).typing_key
            self._range_name = function.__name__
            if function is range:
                return self._range(result, expr.args)
        if op == "getiter" and isinstance(self.typeof(expr.value.name), types.RangeType):
            return self._iterator(result, self.loadvar(expr.value.name))
        if op == "iternext" and isinstance(self.typeof(expr.value.name), types.RangeIteratorType):
            return self._next(result, self.loadvar(expr.value.name))
        if op in ("pair_first", "pair_second") and isinstance(result, _SCALARS):
            pair = self.loadvar(expr.value.name)
            return self.builder.extract_value(pair, int(op == "pair_second"))
        return super().lower_expr(result, expr)

    def _range(self, result: Any, arguments: list[Any]) -> Any:
        """Emit start, stop and step. A step is never 0."""
        given = [self._cast_var(argument, result.dtype) for argument in arguments]
        zero, one = given[0].type(0), given[0].type(1)
        return self._record(
            result, *([zero, *given, one] if len(given) == 1 else [*given, one])[:3]
        )

    def _iterator(self, result: Any, bounds: Any) -> Any:
        """Emit the places of the next value and of the count of those left, with stop and step."""
        builder = self.builder
        start, stop, step = cgutils.unpack_tuple(builder, bounds, 3)
        rounding = builder.select(cgutils.is_neg_int(builder, step), step.type(1), step.type(-1))
        count = builder.sdiv(
            builder.add(builder.sub(stop, start), builder.add(step, rounding)), step
        )
        value, left = (cgutils.alloca_once_value(builder, first) for first in (start, count))
        return self._record(result, value, stop, step, left)

    def _next(self, result: Any, iterator: Any) -> Any:
        """Emit the next value, and whether there is one."""
        builder = self.builder
        place, step, left = (builder.extract_value(iterator, field) for field in (0, 2, 3))
        value, count = builder.load(place), builder.load(left)
        builder.store(builder.add(value, step), place)
        builder.store(builder.sub(count, count.type(1), flags=["nsw"]), left)
        return self._record(result, value, builder.icmp_signed(">", count, count.type(0)))

    def post_block(self, block: Any) -> None:
        """Have a loop over `unrolled` unrolled fully, one over `long_range` partly, and no other.

        Copies of a loop's body take long to compile, and pay only in a sum, whose parts can then
        overlap. A loop may still get a vector form.
        """
        super().post_block(block)
        targets = (self.blkmap[target] for target in block.terminator.get_targets())
        head = next((target for target in targets if target in self._loops), None)
        if head is None or self._loops[head] == "long_range":
            return
        module, full = self.module, self._loops[head] == "unrolled"
        unrolling = "full" if full else "runtime.disable"
        hints = [module.add_metadata([f"llvm.loop.unroll.{unrolling}"])]
        if not (self.flags.fastmath and "reassoc" in self.flags.fastmath.flags):
            hints.append(module.add_metadata(["llvm.loop.interleave.count", IntType(32)(1)]))
        loop = module.add_metadata([f"loop {head.name}", *hints])
        loop.operands = (loop, *hints)  # LLVM knows a loop by a node that starts with itself.
        jump = self.builder.block.terminator
        jump.set_metadata("llvm.loop", loop)
        if full:  # An empty block would be merged away, and its hints with it.
            self.builder.position_before(jump)
            filler = FunctionType(VoidType(), [])
            self.builder.call(cgutils.get_or_insert_function(module, filler, "llvm.sideeffect"), [])

    def pre_block(self, block: Any) -> None:
        super().pre_block(block)
        self._loops[self.builder.block], self._range_name = self._range_name, ""

    def create_cpython_wrapper(self, release_gil: bool = False) -> None:
        if self.context.enable_nrt:
            super().create_cpython_wrapper(release_gil)
        else:
            add_wrapper(self, release_gil)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if self.context.enable_nrt:
            super().storevar(value, name, argidx)
        elif name in self._singly_assigned_vars:
            self._blk_local_varmap[name] = value
        else:  # There is no old value to release.
            self.builder.store(value, self.getvar(name))
