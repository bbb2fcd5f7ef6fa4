"""Tell a table's rows from its comments and from the headings above it."""

import re

from hslcompat.io._source import Source, decode
from hslcompat.io._table.numbers import SPACES, readings, show

# A comment, or something else that has one of a comment's marks and is kept.
_COMMENT = re.compile(
    r"""(?P<kept>
        "[^"]*"
      | \#(?:N/[ABD]|NV\b|[¡¿]?[^\W\da-z]+(?:/0)?[!?])  # a spreadsheet's #N/A or #REF!
      | (?<=[,;\t])\#{3,}(?=[,;\t]|\s*$)                # a number too wide for its column
      | (?<=\d\.)\#(?:INF|IND|[QS]NAN)                  # Windows C's 1.#INF
      | ^\#(?=[,;])                                     # the name of a column of row numbers
      | (?<=[\d.\xa0\u202f])%(?![^\W\d])                # a percent sign, which may follow a blank
      | (?<=\d\s)%(?=[,;")]|\t++[^A-Za-z]|\s*$|[\d\s.,+-]++%)
    ) | [#%!].*""",
    re.VERBOSE,
)
# A letter that is not part of a number, of a unit stuck to one, or of a spreadsheet's error.
_WORD = re.compile(r"(?<![\w#/¡¿])(?<!\d\.)(?!(?:nan|inf|infinity)\b)[^\W\d_]", re.IGNORECASE)
_DATE_OR_RULE = re.compile(r"\d+([-./])\d+\1\d+(?:[ T][\d:]+)?|(?:[^\w#]|_)+")
_FILLING = ' \t,;"`' + SPACES

NumberedLine = tuple[int, str]  # A line's number and its text.


def headings_and_rows(source: Source, length: int) -> tuple[list[NumberedLine], list[NumberedLine]]:
    """Part the lines, in which vectors of this length are expected, at the first row."""
    whole = decode(source.typed).split("\n")
    bare = map(_without_comment, whole)
    lines = [(number, text) for number, text in enumerate(bare, start=1) if text.strip(_FILLING)]
    start = next((k for k, (_, text) in enumerate(lines) if not _has_text(text)), len(lines))
    # Rows may have labels or remarks, and then only their number tells them from headings.
    if 0 <= (extra := len(lines) - length) < start and _has_number(lines[extra][1]):
        start = extra
    if start < len(lines):
        return [(number, whole[number - 1]) for number, _ in lines[:start]], lines[start:]
    if lines and re.search(r"\d", lines[-1][1]):
        cause = f"{show(lines[-1][1])} has text, and no line holds only numbers"
        remedy = f"delete labels and units, and check that there are {length} rows"
        raise source.error(lines[-1][0], f"{cause}; {remedy}")
    raise source.error(None, "the file holds no numbers")


def _without_comment(line: str) -> str:
    if not ("#" in line or "%" in line or "!" in line):
        return line
    starts = (found.start() for found in _COMMENT.finditer(line) if not found["kept"])
    return next((line[:start].rstrip() for start in starts), line)


def _has_text(line: str) -> bool:
    """Tell whether a line holds a word or a date, or only marks such as dashes."""
    return bool(_WORD.search(line) or _DATE_OR_RULE.fullmatch(line.strip(_FILLING)))


def _has_number(line: str) -> bool:
    return any(readings(cell.strip(_FILLING)) for cell in re.split("[,;\t]", line))
