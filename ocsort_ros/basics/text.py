"""Turning the bytes of a user's file into text."""

from __future__ import annotations

from json import detect_encoding


def to_text(data: bytes) -> str:
    """Read UTF-8 or UTF-16, with or without a byte-order mark, or else Windows' Western."""
    from bs4 import UnicodeDammit  # slow to import

    if not data:
        return ""
    encodings = [detect_encoding(data), "cp1252", "latin-1"]  # the last takes any bytes
    return UnicodeDammit(data, user_encodings=encodings).unicode_markup or ""
