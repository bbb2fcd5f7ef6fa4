"""PyMetis's METIS, kept away from the signals and the random numbers of the process.

METIS unwinds from an error by raising SIGABRT or SIGTERM, for which it installs handlers, and it
seeds and draws from libc's `rand`. In our copy those four calls go to stand-ins whose state belongs
to one ordering. So orderings can run side by side without the GIL, and `rand` can end one early.
"""

import ctypes
import sys
import warnings
from collections.abc import Callable

import numpy as np
import pymetis
from llvmlite import binding
from pymetis import _internal

from hslcompat._base.arrays import Array, Indices, Pointers
from hslcompat._base.signals.aside import run_aside
from hslcompat._engines.ordering.dissection.relinking import Relinked

Dissect = Callable[[Pointers, Indices], Array | str]  # It gives an order, or the cause of failure.

_FLOPS_AN_EDGE = 20_000  # what METIS's time is worth
_OK, _NO_MEMORY = 1, -3

# The state of an ordering is 64-bit words: whether to halt, the handler, glibc's `random_data`, and
# its table. A thread finds its own under the key. The numbers are those that `rand` would give.
_HALT, _GENERATOR, _TABLE, _WORDS = 0, 2, 16, 32
_STAND_INS = """
declare i64* @pthread_getspecific(i32)
declare i32 @srandom_r(i32, i64*)
declare i32 @random_r(i64*, i32*)

define internal i64* @word(i64 %index) {
  %state = call i64* @pthread_getspecific(i32 KEY)
  %place = getelementptr i64, i64* %state, i64 %index
  ret i64* %place
}
define i64 @own_signal(i32 %number, i64 %handler) {
  %place = call i64* @word(i64 1)
  store i64 %handler, i64* %place
  ret i64 0
}
define i32 @own_raise(i32 %number) {
  %place = call i64* @word(i64 1)
  %address = load i64, i64* %place
  %handler = inttoptr i64 %address to void (i32)*
  call void %handler(i32 %number)
  ret i32 0
}
define void @own_srand(i32 %seed) {
  %generator = call i64* @word(i64 2)
  call i32 @srandom_r(i32 %seed, i64* %generator)
  ret void
}
define i32 @own_rand() {
  %drawn = alloca i32
  %state = call i64* @pthread_getspecific(i32 KEY)
  %halt = load volatile i64, i64* %state
  %halted = icmp ne i64 %halt, 0
  br i1 %halted, label %unwind, label %draw
unwind:
  call i32 @own_raise(i32 15)
  unreachable
draw:
  %generator = getelementptr i64, i64* %state, i64 2
  call i32 @random_r(i64* %generator, i32* %drawn)
  %number = load i32, i32* %drawn
  ret i32 %number
}
"""


class _Isolated:
    def __init__(self) -> None:
        library = Relinked(_internal.__file__, "METIS_NodeND")
        signal = "__sysv_signal" if "__sysv_signal" in library.imports() else "signal"
        roles = {signal: "signal", "raise": "raise", "srand": "srand", "rand": "rand"}
        if absent := roles.keys() - library.imports():
            raise OSError(f"this METIS does not itself call {min(absent)}")
        self._libc, self._key = ctypes.CDLL(None), ctypes.c_uint()
        if self._libc.pthread_key_create(ctypes.byref(self._key), None):
            raise OSError("no thread-specific key is left")
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        code = binding.create_mcjit_compiler(
            binding.parse_assembly(_STAND_INS.replace("KEY", str(self._key.value))),
            binding.Target.from_default_triple().create_target_machine(jit=True),
        )
        code.finalize_object()
        addresses = {name: code.get_function_address(f"own_{role}") for name, role in roles.items()}
        code.detach()  # It must outlive Python's objects, as the library does.
        self._node_nd = library.load(addresses)

    def __call__(self, ptr: Pointers, adj: Indices) -> Array | str:
        index, state = pymetis.zero_copy_dtype(), np.zeros(_WORDS, np.int64)
        graph = np.array([ptr.size - 1], index), ptr.astype(index), adj.astype(index)
        order, position = np.empty((2, ptr.size - 1), index)

        def dissect() -> int:
            table = state[_TABLE:]
            size = ctypes.c_size_t(table.nbytes)
            self._libc.initstate_r(1, table.ctypes, size, state[_GENERATOR:].ctypes)
            self._libc.pthread_setspecific(self._key, state.ctypes)
            given = (array.ctypes for array in graph)
            return int(self._node_nd(*given, None, None, order.ctypes, position.ctypes))

        try:
            status = run_aside(dissect, _FLOPS_AN_EDGE * (adj.size + 10 * ptr.size))
        finally:
            state[_HALT] = 1
        if status == _OK:
            return order
        return "out of memory" if status == _NO_MEMORY else f"its status is {status}"


def _shared(ptr: Pointers, adj: Indices) -> Array | str:
    index = pymetis.zero_copy_dtype()
    graph = pymetis.CSRAdjacency(ptr.astype(index), adj.astype(index))
    try:
        return np.asarray(pymetis.nested_dissection(graph)[0])
    except RuntimeError as error:
        return str(error)


def load() -> Dissect:
    """Return the isolated METIS, or where there can be none, PyMetis's own call."""
    try:
        return _Isolated()
    except OSError as error:
        if sys.platform == "linux":  # Elsewhere this is the documented limit.
            warnings.warn(
                f"hslcompat cannot isolate METIS ({error}). An ordering by METIS will hold the "
                "GIL, take over SIGTERM and SIGABRT, and reseed the C library's rand().",
                RuntimeWarning,
                stacklevel=2,
            )
        return _shared
