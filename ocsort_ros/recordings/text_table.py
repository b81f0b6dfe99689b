"""Reading tables of numbers as people, Windows and spreadsheets save them."""

from __future__ import annotations

import codecs
import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ocsort_ros.errors import InputError

_SEPARATORS = (";", "\t", "|", ",")  # commas last: beside any other, they are decimal commas
_MAX_HEADING_LINES = 5


class TextError(InputError):
    """A text file cannot be read."""


@dataclass(frozen=True)
class Table:
    """The data rows of a text file, all of one width.

    Attributes:
        path: The file.
        header: The cells of the line above the data, if it is as wide as they are.
        cells: The rows.
        lines: Each row's line number, from 1.
        decimal_commas: Whether a comma inside a cell may be a decimal point.
    """

    path: Path
    header: list[str]
    cells: list[list[str]]
    lines: list[int]
    decimal_commas: bool

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.cells[0]) if self.cells else 0

    def numbers(self, columns: int) -> np.ndarray:
        """Return the first columns as floats.

        Raises:
            TextError: A cell there is not a number.
        """
        values = np.empty((len(self.cells), columns))
        for row, cells in enumerate(self.cells):
            for column, cell in enumerate(cells[:columns]):
                value = to_number(cell, self.decimal_commas)
                if value is None:
                    raise self.error(row, f"column {column + 1} is {cell[:40]!r}, not a number")
                values[row, column] = value
        return values

    def require(self, valid: np.ndarray, problem: str) -> None:
        """Raise a TextError that names the line of the first row that is not valid."""
        if not valid.all():
            raise self.error(int(np.argmin(valid)), problem)

    def error(self, row: int, problem: str) -> TextError:
        """Return an error about one row."""
        return TextError(f"{self.path}, line {self.lines[row]}: {problem}")


def read_text(path: Path) -> str:
    """Return a file's text, from UTF-8 or UTF-16, with or without a byte-order mark.

    Raises:
        TextError: The file is missing or is not text.
    """
    try:
        data = path.read_bytes()
    except OSError as error:
        raise TextError(f"{path}: {error.strerror}") from error
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise TextError(f"{path} is not a text file")
    return text.rstrip("\x1a")  # DOS's end-of-file mark


def read_table(path: Path) -> Table:
    """Read a table, skipping blank lines, comments, and a title or header above the data.

    Raises:
        TextError: The file is not such a table. The message names the line.
    """
    numbered = [
        (number, line)
        for number, line in enumerate(read_text(path).splitlines(), start=1)
        if re.search(r"\w", line) and not line.lstrip().startswith("#")
    ]
    if not numbered:
        return Table(path, [], [], [], False)
    separator = _separator(numbered[len(numbered) // 2][1])
    rows = [_split(line, separator) for _, line in numbered]
    lines = [number for number, _ in numbered]

    start = 0
    while start < min(len(rows), _MAX_HEADING_LINES) and _is_heading(rows[start]):
        start += 1
    width = len(rows[min(start, len(rows) - 1)])
    if start == len(rows) and width < 6:
        raise TextError(f"{path}, line {lines[0]}: expected rows of numbers")
    header = rows[start - 1] if start and len(rows[start - 1]) == width else []
    # With both marks in one file, "1,234" could be a thousand, so it is refused.
    points = any("." in line for _, line in numbered[start:])
    table = Table(path, header, rows[start:], lines[start:], separator != "," and not points)
    for row, cells in enumerate(table.cells):
        if len(cells) != width:
            raise table.error(row, f"{len(cells)} columns, but line {table.lines[0]} has {width}")
    return table


def to_number(cell: str, decimal_commas: bool = True) -> float | None:
    """Return a cell's value, or None if it is not a number."""
    try:
        return float(cell.replace(",", ".") if decimal_commas else cell)
    except ValueError:
        return None


def _separator(line: str) -> str | None:
    """Return the mark between a data line's cells, or None for runs of spaces."""
    words = line.split()
    if len(words) > 4 and all(to_number(word) is not None for word in words[:5]):
        # "1, 2, 3" also splits into words that read as numbers.
        return "," if words[0].endswith(",") else "\t" if "\t\t" in line else None
    return next((mark for mark in _SEPARATORS if line.count(mark) > 3), ",")


def _split(line: str, separator: str | None) -> list[str]:
    line = line.replace("\N{MINUS SIGN}", "-").replace("\ufeff", "")
    if separator and '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_heading(cells: list[str]) -> bool:
    # A data row with a typing error is still mostly numbers, and must not be skipped.
    return sum(to_number(cell) is not None for cell in cells) < 3 and not (
        cells and re.match(r"[-+.]?\d[^a-zA-Z]*$", cells[0])
    )
