"""The framing of an XDF file: a magic number, then chunks of length, tag and content."""

import struct
from enum import IntEnum

MAGIC = b"XDF:"
BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")  # a place to pick up after damage
NUMBER_FORMATS = {
    "float32": "<f4",
    "double64": "<f8",
    "int8": "i1",
    "int16": "<i2",
    "int32": "<i4",
    "int64": "<i8",
}


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


def counted(number: int) -> bytes:
    """A number as XDF stores lengths: its width in bytes, then its value."""
    width = 1 if number < 2**8 else 4 if number < 2**32 else 8
    return bytes([width]) + number.to_bytes(width, "little")


def chunk(tag: Tag, content: bytes) -> bytes:
    return counted(len(content) + 2) + struct.pack("<H", tag) + content
