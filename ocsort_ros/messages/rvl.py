"""Decoding RVL, the lossless codec for depth of Wilson (2017) that compressedDepth can use.

The stream is a list of numbers, each in groups of three bits with a fourth that says "more". They
give a run of zeros, the length of a run of other pixels, and each of those as a signed step.
"""

from __future__ import annotations

import numpy as np

from ocsort_ros.messages.cdr import MessageError

_MAX_NIBBLES = 10  # of a number: 30 bits hold any run or step


def decode(data: memoryview, count: int) -> np.ndarray:
    """Return `count` pixels as uint16.

    Raises:
        MessageError: The stream does not hold exactly so many.
    """
    numbers = _numbers(data)
    heads, end = _find_runs(numbers.data, count)
    is_length = np.zeros(end, bool)
    is_length[heads] = is_length[heads + 1] = True
    zigzag = numbers[:end][~is_length]
    steps = (zigzag >> 1 ^ -(zigzag & 1)).astype(np.uint16)  # which wrap round, as sums do
    pixels = np.zeros(count, np.uint16)
    is_known = np.tile([False, True], len(heads)).repeat(numbers[:end][is_length])
    pixels[is_known] = steps.cumsum(dtype=np.uint16)
    return pixels


def _numbers(data: memoryview) -> np.ndarray:
    """Unpack little-endian words of eight nibbles each, the highest of which comes first."""
    octets = np.frombuffer(data, "<u4", len(data) // 4).astype(">u4").view(np.uint8)
    nibbles = np.empty(2 * len(octets), np.uint8)
    nibbles[0::2], nibbles[1::2] = octets >> 4, octets & 15
    last = np.flatnonzero(nibbles < 8)  # a number's last nibble has its highest bits
    numbers = nibbles[last].astype(np.int32)
    has_more = np.concatenate([[False], nibbles >= 8])  # whether the nibble before belongs too
    rows = np.flatnonzero(has_more[last])
    at = last[rows]
    for _ in range(_MAX_NIBBLES):
        if not len(rows):
            return numbers
        at -= 1
        numbers[rows] = numbers[rows] << 3 | nibbles[at] & 7
        goes_on = has_more[at]
        rows, at = rows[goes_on], at[goes_on]
    raise MessageError("its RVL stream is corrupt")


def _find_runs(numbers: memoryview, count: int) -> tuple[np.ndarray, int]:
    """Return where each pair of run lengths is, and where the last run ends."""
    heads, at, limit = [], 0, len(numbers) - 1
    while count > 0 and at < limit:
        heads.append(at)
        known = numbers[at + 1]
        count -= numbers[at] + known
        at += 2 + known
    if count or at > len(numbers):
        raise MessageError("its RVL stream is cut short or corrupt")
    return np.array(heads), at
