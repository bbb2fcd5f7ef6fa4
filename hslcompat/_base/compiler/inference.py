"""Type inference that asks Numba each question about an operator only once."""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic


def _extreme(beats: Any) -> Any:
    """Define `min` or `max` of numbers in line. Numba would compile a function for each use."""

    def definition(typing_context: Any, *kinds: Any) -> Any:
        given = types.StarArgTuple.from_types(kinds)
        common = typing_context.unify_types(*kinds)

        def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            pairs = zip(cgutils.unpack_tuple(builder, arguments[0]), kinds, strict=True)
            best, *others = (context.cast(builder, *pair, common) for pair in pairs)
            compare = context.get_function(beats, types.boolean(common, common))
            for other in others:
                best = builder.select(compare(builder, (other, best)), other, best)
            return best

        return common(given), emit

    return intrinsic(definition)


@intrinsic
def _int(_: Any, kind: Any) -> Any:
    """Define `int` of a number in line."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.cast(builder, arguments[0], kind, signature.return_type)

    return (kind if isinstance(kind, types.Integer) else types.intp)(kind), emit


_BUILTINS = {id(min): _extreme(operator.lt), id(max): _extreme(operator.gt), id(int): _int}


class RememberingContext:
    """Numba's typing context, with a memory for the signatures of operators."""

    def __init__(self) -> None:
        self._context = cpu_target.typing_context
        self._signatures: dict[tuple[Any, ...], Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def _remembered(self, resolve: Any, key: tuple[Any, ...], *arguments: Any) -> Any:
        if key not in self._signatures:
            self._signatures[key] = resolve(*arguments)
        return self._signatures[key]

    def resolve_value_type(self, value: Any) -> Any:
        return self._context.resolve_value_type(_BUILTINS.get(id(value), value))

    def resolve_function_type(self, function: Any, args: Any, kws: Any) -> Any:
        resolve = self._context.resolve_function_type
        name = getattr(function, "typing_key", function)
        if kws or not (isinstance(name, str) or getattr(name, "__module__", "") == "_operator"):
            return resolve(function, args, kws)
        return self._remembered(resolve, (function, *args), function, args, kws)

    def resolve_setitem(self, *args: Any) -> Any:
        return self._remembered(self._context.resolve_setitem, ("setitem", *args), *args)
