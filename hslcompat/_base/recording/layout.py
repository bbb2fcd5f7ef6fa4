"""The two files of a recording, in format 1. A new layout needs a new number.

CALLS holds a JSON object on each line. The first is the header. Each call then adds a line before
the routine runs and a line when it ends, and these finish with a CRC-32 of their own text. An array
appears there as [type, size, needs, rows, offset, count], after the fields of `Passed`.

ARRAYS holds each distinct array once, at such an offset: its digest, and then its elements,
little-endian and padded to a multiple of 8 bytes.
"""

import enum
import hashlib
import json
import zlib
from typing import Any

FORMAT = 1
CALLS, ARRAYS = "hslcompat-calls.jsonl", "hslcompat-arrays.bin"
CALLS_START, ARRAYS_START = b'{"hslcompat_recording":', b"hslcompat arrays"
DIGEST_BYTES = 16
_ENCODER = json.JSONEncoder(separators=(",", ":"))

# The header starts with two digits that are overwritten in place, which a full disk still allows.
_PREFIX = CALLS_START + b'%d,"stopped":0,"other_process":0,' % FORMAT
STOPPED_AT, OTHER_PROCESS_AT = _PREFIX.index(b":0") + 1, _PREFIX.rindex(b":0") + 1


class Stop(enum.IntEnum):
    """The header's "stopped": why a recording ended before its program did."""

    NEVER = 0
    LIMIT = 1
    FAILURE = 2


def _members(record: dict[str, Any]) -> bytes:
    return _ENCODER.encode(record).encode()[1:-1]


def header_line(facts: dict[str, Any]) -> bytes:
    return _PREFIX + _members(facts) + b"}\n"


def _sealed(text: bytes) -> bytes:
    return text + b',"crc":"%08x"}\n' % zlib.crc32(text)


def call_line(record: dict[str, Any]) -> bytes:
    return _sealed(b"{" + _members(record))


def is_intact(line: bytes) -> bool:
    return line == _sealed(line.rpartition(b',"crc":')[0])


def digest(content: memoryview) -> bytes:
    return hashlib.sha256(content).digest()[:DIGEST_BYTES]
