"""Read a clean Matrix Market file in one pass, without holding its text.

After its header, a clean file has one entry on each line, with finite numbers as C writes them.
Each block of lines is checked on its way to SciPy.
"""

import io
from collections.abc import Iterator
from itertools import chain

import numpy as np

from hslcompat.io._entries import Contents
from hslcompat.io._matrix_market.bit_streams import count_clean_lines
from hslcompat.io._matrix_market.body import TAIL, checked_contents, convert, stops_short
from hslcompat.io._matrix_market.header import MarketHeader, read_header, recognises
from hslcompat.io._source import DAMAGE, line_blocks, to_source


def read_clean(stream: io.BufferedReader, path: str, max_bytes: int) -> Contents | None:
    """Read a seekable stream, or give None if the file is not clean, or not valid."""
    try:
        return _read(stream, path, max_bytes)
    except (ValueError, OverflowError, *DAMAGE):  # SciPy's refusals and ours
        return None


def _read(stream: io.BufferedReader, path: str, max_bytes: int) -> Contents | None:
    size = stream.seek(0, io.SEEK_END)
    if size > max_bytes:
        return None
    stream.seek(0)
    blocks = line_blocks(stream, path, max_bytes)
    first = next(blocks, b"")
    start = _end_of_header(first)
    source = to_source(first[:start], path, max_bytes)
    if not recognises(source):
        return None
    header = read_header(source)
    if header.end != source.text.rfind(b"\n") + 1 or header.end != len(source.text):
        return None
    if not 0 < header.count <= size:  # SciPy allocates this count before it has seen the entries.
        return None
    body = _checked_blocks(header, chain([first[start:]], blocks))
    entries = convert(header, body, max(header.shape), lambda k: header.line + 1 + k)
    if entries.values is not None and np.isinf(entries.values).any():
        return None
    return checked_contents(source, header, entries)


def _end_of_header(block: bytes) -> int:
    """Find the end of the first line that starts with a digit, or give 0."""
    lines = io.BytesIO(block)
    return next((lines.tell() for line in lines if line.lstrip()[:1].isdigit()), 0)


def _checked_blocks(header: MarketHeader, blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Pass on the blocks, or raise ValueError at one that is not clean."""
    count, tail, block = 0, b"", next(blocks)
    for following in chain(blocks, [b""]):
        tail = tail[-TAIL:] + block[-2 * TAIL :].replace(b"\r", b"")
        if not following:
            if not block[-1:].isspace() and stops_short(tail + b"\n"):
                raise ValueError("the last number may be cut short")
            block = block.rstrip(b" \t\r\n") + b"\n"
        count += count_clean_lines(block, header.fields)
        if count >= header.count if following else count != header.count:
            raise ValueError("the lines are not as many as declared")
        yield block
        block = following
