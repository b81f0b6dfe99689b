"""What each column of a table of boxes holds: by its header's names, or else by its place."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ocsort_ros.recordings.text_table import Table, TextError, split

_MOT = ("frame", "id", "left", "top", "width", "height", "score", "class")
_KITTI = {"frame": 0, "id": 1, "class": 2, "left": 6, "top": 7, "right": 8, "bottom": 9}
_KITTI_WIDTH = 17  # and then a score, in results

# The names of each role, in lower case and without marks, units or a leading "bbox".
_NAMES = {
    "frame": "(frame|image|img)(id|no|nr|num|number|idx|index)?",
    "id": "(track(er|ing)?|obj(ect)?|target|instance|person|t)?id|identity|track",
    "left": "left|x1|xmin|minx|xtl|tlx|topleftx|xleft",
    "top": "top|y1|ymin|miny|ytl|tly|toplefty|ytop",
    "right": "right|x2|xmax|maxx|xbr|brx|bottomrightx|xright",
    "bottom": "bottom|y2|ymax|maxy|ybr|bry|bottomrighty|ybottom",
    "centre x": "cx|xc|xcent(er|re)|cent(er|re)x",
    "centre y": "cy|yc|ycent(er|re)|cent(er|re)y",
    "width": "w|width|sizex",
    "height": "h|height|sizey",
    "x": "x|x0",
    "y": "y|y0",
    "score": "(det(ection)?)?(score|conf|confidence)(score)?|prob(ability)?|notignored|flag|active",
    "ignore": "ignored?",
    "class": "(class|cls|category|label)(id|name)?|type|name",
    "unused": "|z|w[xyz]|world[xyz]|vis(ibility)?|trunc(at(ed|ion))?|occlu(ded|sion)|index"
    "|unnamed[0-9]*|time(stamp)?",
}
_FIRST_COUNTS = ("x", "y", "class", "unused")  # MOTChallenge's x and y come again, in metres
_PLACEHOLDER = re.compile(r"(col(umn)?|field|v|var)?[0-9]+")
_AXES = (("left", "right", "centre x", "width", "x"), ("top", "bottom", "centre y", "height", "y"))
_MIN_KNOWN = 3  # names that show a line to be a header and not a title


@dataclass(frozen=True)
class Columns:
    """A table, and where each of its roles is.

    Attributes:
        table: The table.
        places: The column of each role, such as "frame" or "centre x".
        unknown: The header's names that mean nothing here.
    """

    table: Table
    places: dict[str, int]
    unknown: tuple[str, ...] = ()

    @property
    def is_kitti(self) -> bool:
        """Whether these are KITTI's tracking labels or results."""
        return self.places.items() >= _KITTI.items() and self.table.width >= _KITTI_WIDTH

    def get(self, role: str, default: float = np.nan) -> np.ndarray:
        """Return a role's numbers.

        Raises:
            TextError: A cell is not a number.
        """
        if role in self.places:
            return self.table.column(self.places[role])
        return np.full(len(self.table), default, dtype=float)

    def boxes(self) -> np.ndarray:
        """Return the boxes as x1, y1, x2, y2, from whichever form the table has.

        Raises:
            TextError: A cell is not a number, or its point may set off thousands.
        """
        if self.table.separator in (";", "\t"):  # as spreadsheets save
            self._refuse_thousands()
        with np.errstate(all="ignore"):
            (x1, x2), (y1, y2) = (self._span(*axis[:4]) for axis in _AXES)
        return np.column_stack([x1, y1, x2, y2])

    def _refuse_thousands(self) -> None:
        """Refuse boxes whose only fractions look like 1.055, which may well be 1055 pixels."""
        columns = [at for role, at in self.places.items() if role in _AXES[0] + _AXES[1]]
        places = np.argwhere(np.modf(self.table.values[:, columns])[0] > 0)
        cells = (self.table.cell(row, columns[at]) for row, at in places)
        if len(places) and all(re.fullmatch(r"[1-9]\.[0-9]{3}", cell) for cell in cells):
            row, at = places[0]
            raise self.table.error(
                row,
                f"the point in {self.table.cell(row, columns[at])} may set off thousands: save the "
                "file without such marks, or with commas between its cells",
            )

    def _span(self, low: str, high: str, centre: str, size: str) -> tuple[np.ndarray, np.ndarray]:
        if low in self.places and high in self.places:
            return self.get(low), self.get(high)
        if low in self.places:
            return self.get(low), self.get(low) + self.get(size)
        return self.get(centre) - self.get(size) / 2, self.get(centre) + self.get(size) / 2


def find_columns(table: Table) -> Columns:
    """Tell what the columns of a table with rows hold.

    Raises:
        TextError: Its header lacks the frame or the box, or without one, its width fits no format.
    """
    header = _header(table)
    words = [_word(name) for name in header]
    if header and not all(_PLACEHOLDER.fullmatch(word) for word in words if word):
        return _by_name(table, header)
    first = int(bool(header) and not header[0])  # pandas' index has no name
    width = len(_filled(split(table.texts[0], table.separator))) - first
    if width in (_KITTI_WIDTH, _KITTI_WIDTH + 1) and table.is_word[0, _KITTI["class"]]:
        return Columns(table, _KITTI | ({"score": _KITTI_WIDTH} if width > _KITTI_WIDTH else {}))
    if not 6 <= width <= 10:
        raise table.error(
            0, f"{width} columns and no header, but expected 6 to 10: {', '.join(_MOT)}, ..."
        )
    return Columns(table, {role: first + at for at, role in enumerate(_MOT[:width])})


def _header(table: Table) -> list[str]:
    """Return the names of the columns, if a line above the data gives them."""
    candidates = []
    for line in reversed(table.headings):
        text = re.sub(r"^\s*#+\s*([\w ]+:\s)?", "", line)  # as in "# columns: frame, id"
        for separator in (table.separator, ",", ";", None):
            cells = _filled(split(text, separator))
            known = sum(_role(cell) not in (None, "unused") for cell in cells)
            fits = len(cells) == table.width
            # Prose also splits at spaces, and then has such words as "frame" and "left".
            if separator is None and known <= len(cells) / 2 and (text != line or not fits):
                continue
            if known >= _MIN_KNOWN or (fits and separator == table.separator):
                candidates.append((known, fits, cells))
    return max(candidates, key=lambda each: each[:2])[2] if candidates else []


def _by_name(table: Table, header: list[str]) -> Columns:
    def refuse(problem: str) -> TextError:
        return TextError(f"{table.path}, header {', '.join(header)[:200]!r}: {problem}")

    spare = range(len(header), table.width)  # may be empty, or MOTChallenge's -1
    if len(header) > table.width or any(
        table.values[0, at] != -1 and table.cell(0, at) for at in spare
    ):
        raise refuse(f"{len(header)} names, but line {table.lines[0]} has {table.width} columns")
    roles = [_role(name) for name in header]
    if {"x0", "x1"} <= set(map(_word, header)):
        roles = [{"left": "right", "top": "bottom"}.get(role or "", role) for role in roles]
    places: dict[str, int] = {}
    for at, role in enumerate(roles):
        if role and places.setdefault(role, at) != at and role not in _FIRST_COUNTS:
            raise refuse(f"both {header[places[role]]!r} and {header[at]!r} name the {role}")
    if "frame" not in places:
        raise refuse("no column is named frame")
    for low, high, centre, size, plain in _AXES:
        if plain in places and not places.keys() & {low, centre}:
            places[low] = places[plain]
        if not any(places.keys() >= form for form in ({low, high}, {low, size}, {centre, size})):
            raise refuse(
                "no columns are named for the box; name them left, top, width, height, or "
                "x1, y1, x2, y2, or cx, cy, width, height"
            )
    unknown = (name for name, role in zip(header, roles, strict=True) if not role)
    return Columns(table, places, tuple(unknown))


def _word(name: str) -> str:
    word = re.sub(r"[\W_]", "", re.sub(r"[(\[].*?[)\]]", "", name.lower()))
    return re.sub("^(bbox|bb|box)(?=.)|(?<=.)px$", "", word)


def _role(name: str) -> str | None:
    word = _word(name)
    return next((role for role, names in _NAMES.items() if re.fullmatch(names, word)), None)


def _filled(cells: list[str]) -> list[str]:
    """Return cells without the empty ones at the end."""
    return cells[: max((at + 1 for at, cell in enumerate(cells) if cell), default=0)]
