"""Reading tables of numbers as people, Windows and spreadsheets save them."""

from __future__ import annotations

import csv
import re
from array import array
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from ocsort_ros.basics.text import to_text
from ocsort_ros.errors import InputError
from ocsort_ros.recordings.foreign_formats import HEAD_BYTES, refuse_foreign

# MOT20's largest file has 0.8 million lines of about 40 characters.
MAX_LINES = 5_000_000
MAX_LINE_LENGTH = 10_000
MAX_MEGABYTES = 500

_SEPARATORS = (";", "\t", "|", ",")  # commas last: beside any other, they are decimal commas
# Neither blank nor a comment. A spreadsheet's "#DIV/0!" or "#N/A" is a cell, and begins no comment.
_CONTENT = re.compile(r"(?!\s*#(?!N/A|[A-Z/0]+[!?])).*?\w")
_MAX_HEADING_LINES = 5
_MIN_WIDTH = 5  # of a line that can be a header: a frame and a box
_FORMULA = r"'*\s*[-=+@]"  # how one begins, after any apostrophes that keep it from running


class TextError(InputError):
    """A text file cannot be read."""


@dataclass(frozen=True)
class Table:
    """The data rows of a text file, all of one width.

    Attributes:
        path: The file.
        headings: The lines above the data, comments too, any of which may name the columns.
        texts: The rows, as they were written.
        lines: Each row's line number, from 1.
        separator: The mark between cells, or None for runs of spaces.
        values: The cells as numbers, with NaN for words.
        is_word: Which cells are not numbers.
    """

    path: Path
    headings: list[str]
    texts: list[str]
    lines: list[int]
    separator: str | None
    values: np.ndarray
    is_word: np.ndarray

    def __len__(self) -> int:
        return len(self.texts)

    @property
    def width(self) -> int:
        """The number of columns."""
        return self.values.shape[1]

    def cell(self, row: int, column: int) -> str:
        """Return a cell as it was written, or as it was given to `csv_text`."""
        cell = split(self.texts[row], self.separator)[column]
        return cell.removeprefix("'") if re.match(_FORMULA, cell) else cell

    def column(self, column: int) -> np.ndarray:
        """Return a column of numbers.

        Raises:
            TextError: A cell there is not a number.
        """
        if self.is_word[:, column].any():
            row = int(self.is_word[:, column].argmax())
            cell = self.cell(row, column)[:40]
            raise self.error(row, f"column {column + 1} is {cell!r}, not a number")
        return self.values[:, column]

    def require(self, valid: np.ndarray, problem: str) -> None:
        """Raise a TextError that names the line of the first row that is not valid."""
        if not valid.all():
            raise self.error(int(np.argmin(valid)), problem)

    def error(self, row: int, problem: str) -> TextError:
        """Return an error about one row."""
        return TextError(f"{self.path}, line {self.lines[row]}: {problem}")


def read_text(path: Path) -> str:
    """Return a file's text.

    Raises:
        InputError: The file is missing, or as `decode`.
    """
    try:
        with path.open("rb") as file:
            return decode(path, file)
    except OSError as error:
        raise TextError(f"{path}: {error.strerror}") from error


def decode(path: Path, file: IO[bytes]) -> str:
    """Return an open file's text.

    Raises:
        InputError: It is too large, is not text, or is of a format that is not read.
    """
    data = file.read(HEAD_BYTES)
    refuse_foreign(path, data)
    data += file.read(MAX_MEGABYTES * 10**6)
    if len(data) > MAX_MEGABYTES * 10**6:
        raise TextError(f"{path} is larger than the limit of {MAX_MEGABYTES} MB")
    text = to_text(data)
    if "\0" in text:
        raise TextError(f"{path} is not a text file")
    refuse_foreign(path, text[:HEAD_BYTES].encode())  # JSON from PowerShell is UTF-16
    return text.rstrip("\x1a")  # DOS's end-of-file mark


def read_table(path: Path, text: str | None = None) -> Table:
    """Read a table, skipping blank lines, comments, and a title or header above the data.

    Args:
        path: The file.
        text: Its content, if that has been read.

    Raises:
        InputError: The file is not such a table. The message names the line.
    """
    every = _lines(path, read_text(path) if text is None else text)
    lines = [n for n, line in enumerate(every, 1) if _CONTENT.match(line)]
    texts = [every[number - 1] for number in lines]
    separator = _separator(texts[len(texts) // 2]) if texts else None
    start = 0
    while start < min(len(texts), _MAX_HEADING_LINES) and _is_heading(texts[start], separator):
        start += 1
    if start == len(texts):
        if texts and len(split(texts[-1], separator)) < _MIN_WIDTH:
            raise TextError(f"{path}, line {lines[0]}: expected rows of numbers")
        return Table(path, [], [], [], separator, np.empty((0, 0)), np.empty((0, 0), bool))

    above = filter(str.strip, every[: lines[start] - 1])  # a comment may be a disabled row
    headings = [line for line in above if _is_heading(line.lstrip(" #"), separator)]
    lines, texts = lines[start:], texts[start:]
    return Table(path, headings, texts, lines, separator, *_parse(path, texts, lines, separator))


def to_number(cell: str, decimal_commas: bool = True) -> float | None:
    """Return a cell's value, or None if it is not a number."""
    try:
        return float(cell.replace(",", ".") if decimal_commas else cell)
    except ValueError:
        return None


def csv_text(text: str) -> str:
    """Return a user's text for a CSV cell, with an apostrophe if a spreadsheet would run it."""
    text = " ".join(text.splitlines())  # a row is read as one line
    return f"'{text}" if re.match(_FORMULA, text) else text


def split(line: str, separator: str | None) -> list[str]:
    """Return a line's cells."""
    line = line.replace("\N{MINUS SIGN}", "-").replace("\ufeff", "")
    if '"' in line:
        line = line if separator else " ".join(line.split())
        cells = next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _lines(path: Path, text: str) -> list[str]:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_LINES:
        raise TextError(f"{path} has more lines than the limit of {MAX_LINES:,}")
    lines = text.split("\n")
    longest = max(lines, key=len)
    if len(longest) > MAX_LINE_LENGTH:
        raise TextError(
            f"{path}, line {lines.index(longest) + 1}: {len(longest):,} characters, "
            f"but the limit is {MAX_LINE_LENGTH:,}"
        )
    return lines


def _parse(
    path: Path, texts: list[str], lines: list[int], separator: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return a table's `values` and `is_word`. Rows may differ only in empty cells at the end."""
    # With both marks in one file, "1,234" could be a thousand, so it is refused.
    decimal_commas = separator != "," and not any("." in text for text in texts)
    first = split(texts[0], separator)
    width, values, is_word = len(first), array("d"), bytearray()
    for line, text in zip(lines, texts, strict=True):
        cells = split(text, separator)
        if any(cells[width:]) or any(first[len(cells) :]):
            raise TextError(
                f"{path}, line {line}: {len(cells)} columns, but line {lines[0]} has {width}"
            )
        cells = (cells + [""] * width)[:width]
        try:
            values.fromlist(list(map(float, cells)))
            is_word += bytes(width)
        except ValueError:
            numbers = [to_number(cell, decimal_commas) for cell in cells]
            values.fromlist([np.nan if number is None else number for number in numbers])
            is_word += bytes(number is None for number in numbers)
    return np.frombuffer(values).reshape(-1, width), np.frombuffer(is_word, bool).reshape(-1, width)


def _separator(line: str) -> str | None:
    """Return the mark between a data line's cells, or None for runs of spaces."""
    words = line.split()
    if len(words) > 4 and words[0].endswith(",") and to_number(words[0]) is not None:
        return ","  # "1,<tab>2,<tab>3"
    mark = next((mark for mark in _SEPARATORS if line.count(mark) > 3), None)
    if len(words) > 4 and all(to_number(word) is not None for word in words[:5]):
        # Commas are decimal ones then, and tabs may be mixed with spaces.
        return "\t" if mark == "\t" and ("\t\t" in line or to_number(words[-1]) is None) else None
    return mark or (None if len(words) > 1 and "," not in line else ",")


def _is_heading(line: str, separator: str | None) -> bool:
    cells = list(filter(None, split(line, separator)))
    if len(cells) >= _MIN_WIDTH and cells == list(map(str, range(len(cells)))):
        return True  # pandas' names for unnamed columns
    # A data row with a typing error is still mostly numbers, and must not be skipped.
    return sum(to_number(cell) is not None for cell in cells) < 3 and not (
        cells and re.match(r"[-+.]?\d[^a-zA-Z]*$", cells[0])
    )
