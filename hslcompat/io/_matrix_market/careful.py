"""Read any Matrix Market file, or say which line is wrong and why."""

import re

import numpy as np
from numpy.typing import NDArray

from hslcompat.io._entries import Contents, Entries
from hslcompat.io._matrix_market.body import PLAIN, checked_contents, convert, stops_short
from hslcompat.io._matrix_market.header import MarketHeader, Token, read_header
from hslcompat.io._source import Source, quote

# The grammar of a field, for text in lower case with every exponent letter made an e.
_GRAMMAR = {
    Token.INDEX: rb"\+?+0*+[1-9]\d{0,17}+",
    Token.INTEGER: rb"[+-]?+\d++",
    Token.REAL: rb"[+-]?+(?:(?:\d++\.?+\d*+|\.\d++)(?:e[+-]?+\d++)?+|inf(?:inity)?+|nan)",
}
_ANY_INDEX = 10**18  # The order that SciPy is told, so that the range check is ours.


def read(source: Source) -> Contents:
    """Read a file that `recognises` accepts."""
    header = read_header(source)
    body = _checked_body(source, header)
    lines = _entry_lines(body) + header.line + 1
    _check_count(source, header, lines)
    if not (source.text[-1:].isspace() or body[-2:-1].isspace()) and stops_short(body):
        raise source.cut_short()
    for_scipy = re.sub(rb"\n[ \n]*\n", b"\n", body.translate(None, b"+")).lstrip()
    entries = convert(header, [for_scipy], _ANY_INDEX, lambda k: int(lines[k]))
    _check_overflow(source, header, body, entries)
    return checked_contents(source, header, entries)


def _checked_body(source: Source, header: MarketHeader) -> bytes:
    """Give the body, line for line, with each line either blank or a well-formed entry."""
    body = source.text[header.end :].translate(PLAIN) + b"\n"
    if b"%" in body:
        body = re.sub(rb"%.*", b"", body)
    entry = b" ++".join(_GRAMMAR[token] for token in header.fields)
    valid_lines = re.compile(rb"(?: *+(?:" + entry + rb" *+)?\n)*+")
    if _matched(valid_lines, body) < len(body):
        # Fortran leaves out the letter of a three-digit exponent: 0.1-100.
        body = re.sub(rb"(?<=[\d.])(?=[+-]\d{3}\s)", b"e", body)
        if (end := _matched(valid_lines, body)) < len(body):
            skipped = body.count(b"\n", 0, end)
            line = source.text[header.end :].split(b"\n", skipped + 1)[skipped]
            plain = body[end : body.index(b"\n", end)]
            raise source.error(header.line + skipped + 1, _fault(header, line, plain))
    return body


def _matched(pattern: re.Pattern[bytes], text: bytes) -> int:
    found = pattern.match(text)
    return found.end() if found else 0


def _fault(header: MarketHeader, line: bytes, plain: bytes) -> str:
    """Say what is wrong with an entry, given as the file has it and as the grammar saw it."""
    words, fields = plain.split(), header.fields
    if b"," in plain:
        return f"{quote(line)} has a comma; separate fields by blanks, and use a decimal point"
    if len(words) == len(fields):
        for shown, word, token in zip(line.split(), words, fields, strict=False):
            if not re.fullmatch(_GRAMMAR[token], word):
                return f"{quote(shown)} is not {token.value}"
    kind = f"{'coordinate' if header.coordinate else 'array'} {header.field}"
    return f"a line of a '{kind}' file has {len(fields)} field(s), not {len(words)}: {quote(line)}"


def _entry_lines(body: bytes) -> NDArray[np.intp]:
    """Find the lines that are not blank, counting from 0."""
    ends = np.flatnonzero(np.frombuffer(body.translate(None, b" "), np.uint8) == ord("\n"))
    return np.flatnonzero(np.diff(ends, prepend=-1) > 1)


def _check_count(source: Source, header: MarketHeader, lines: NDArray[np.intp]) -> None:
    declared = f"the {header.count:,} entries that line {header.line} declares"
    if lines.size < header.count:
        raise source.error(source.last_line, f"the file ends after {lines.size:,} of {declared}")
    if lines.size > header.count:
        raise source.error(lines[header.count], f"the file goes on after {declared}")


def _check_overflow(source: Source, header: MarketHeader, body: bytes, entries: Entries) -> None:
    """Refuse a number that became infinite without being written as inf."""
    if entries.values is None or not np.isinf(entries.values).any():
        return
    lines = body.split(b"\n")
    for k in np.flatnonzero(np.isinf(entries.values)):
        number = entries.line_of(int(k))
        if b"inf" not in lines[number - header.line - 1]:
            raise source.error(number, "a number is too large for double precision")
