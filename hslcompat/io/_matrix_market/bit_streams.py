"""Check many lines of numbers at once, for about the cost of copying them.

The method is that of parallel bit streams (Cameron and others, Parabix). A class of characters is
a long integer with one bit for each byte of text. Each line has one marker bit, and one addition
moves all the markers, since a carry runs to the end of a run of ones. A marker that meets the wrong
character is dropped, so the lines are well formed if a marker arrives at every line end.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hslcompat.io._matrix_market.header import Token

_Bits = NDArray[np.uint64]  # A long integer, with its lowest word first.


class _Characters:
    """The places of each class of characters in a text."""

    def __init__(self, text: bytes) -> None:
        codes = np.frombuffer(text, np.uint8)
        padded = np.zeros((codes.size // 64 + 1) * 64, bool)  # with room for the last carry
        flags = padded[: codes.size]

        def packed() -> _Bits:
            return np.packbits(padded, bitorder="little").view("<u8")

        def places(characters: bytes) -> _Bits:
            found = np.zeros(padded.size // 64, np.uint64)
            for code in filter(text.__contains__, characters):
                np.equal(codes, code, out=flags)
                found |= packed()
            return found

        np.less(np.subtract(codes, ord("0"), out=flags.view(np.uint8)), 10, out=flags)
        self.digit = packed()
        self.blank = places(b" \t")
        self.carriage_return = places(b"\r")
        self.line_end = places(b"\n")
        self.minus = places(b"-")
        self.plus = places(b"+")
        self.point = places(b".")
        self.exponent = places(b"eE")


def count_clean_lines(text: bytes, fields: Sequence[Token]) -> int:
    """Count the lines, or raise ValueError unless each holds `fields` and is ended."""
    found = _Characters(text)
    markers = _step(found.line_end)
    markers[0] |= 1
    markers = _pass_field(_any(markers, found.blank), found, fields[0])
    for field in fields[1:]:
        markers = _pass_field(_some(markers, found.blank), found, field)
    markers = _optional(_any(markers, found.blank), found.carriage_return)
    if (found.line_end & ~markers).any() or not text.endswith(b"\n"):
        raise ValueError("a line is not clean")
    return int(np.bitwise_count(found.line_end).sum())


def _pass_field(markers: _Bits, found: _Characters, field: Token) -> _Bits:
    """Pass a finite number as C writes it, with no plus sign in front."""
    if field is not Token.INDEX:
        markers = _optional(markers, found.minus)
    whole = _some(markers, found.digit)
    if field is not Token.REAL:
        return whole
    bare_point = _step(markers & found.point) & found.digit  # as in .5
    markers = _any(_optional(whole, found.point) | bare_point, found.digit)
    letter = markers & found.exponent
    exponent = _some(_optional(_step(letter), found.minus | found.plus), found.digit)
    return (markers ^ letter) | exponent


def _step(markers: _Bits) -> _Bits:
    """Pass one character."""
    moved = markers + markers
    moved[1:] |= markers[:-1] >> 63
    return moved


def _optional(markers: _Bits, places: _Bits) -> _Bits:
    """Pass one character of a class, where there is one."""
    there = markers & places
    return (markers ^ there) | _step(there) if there.any() else markers


def _any(markers: _Bits, places: _Bits) -> _Bits:
    """Pass a run of characters of a class, which may be empty."""
    return _add(markers, places) & ~places


def _some(markers: _Bits, places: _Bits) -> _Bits:
    """Pass a run of characters of a class, and drop the markers that are not at one."""
    return _any(markers & places, places)


def _add(a: _Bits, b: _Bits) -> _Bits:
    total = a + b
    carry = total < a
    while carry.any():  # A word of 64 ones passes a carry on.
        total[1:] += carry[:-1]
        carry[1:] = carry[:-1] & (total[1:] == 0)
        carry[0] = False
    return total
