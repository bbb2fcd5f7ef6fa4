"""Matrix Market files.

SciPy converts the numbers, but only those that have passed a grammar here. On its own it reads
``1.5D2`` as 1.5 and ``1,5`` as 1, and ignores whatever follows the last field of a line.

`read` takes any file, and words every refusal. `read_clean` is a short way for the files that
programs write. It gives the same result or none.
"""

from hslcompat.io._matrix_market.careful import read
from hslcompat.io._matrix_market.clean import read_clean
from hslcompat.io._matrix_market.header import recognises

__all__ = ["read", "read_clean", "recognises"]
