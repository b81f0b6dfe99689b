"""The drawings of the generated scene: a street with shops, and what moves or stands in it.

Lengths are in scene units, which are pixels at 1280x720. Colours are BGR.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence

import cv2
import numpy as np

Colour = Sequence[float]

WORLD = (2200, 880)
SHOPS_END, ROAD_START, ROAD_END = 240, 560, 740  # from the top

_DARK = (48, 42, 40)
_GLASS = (205, 175, 130)
_WHITE = (238, 242, 244)
_WALLS = [(150, 178, 222), (176, 208, 226), (178, 170, 140), (128, 142, 196), (170, 196, 176)]
_AWNINGS = [(70, 76, 196), (120, 130, 40), (60, 160, 226), (140, 90, 60)]
_SKINS = [(160, 196, 240), (110, 150, 200), (72, 100, 146)]
_HAIR = [(36, 36, 44), (44, 74, 116), (96, 170, 214), (170, 170, 176)]
_TROUSERS = [(96, 66, 44), (58, 54, 54), (96, 118, 140)]
_BITS = 4  # of sub-pixel precision


class Drawing:
    """A transparent sheet to paint on.

    Attributes:
        size: Its width and height in scene units.
        pixels: BGRA, with the colours multiplied by the opacity.
    """

    def __init__(self, width: float, height: float, scale: float) -> None:
        self.size = np.array([width, height], dtype=float)
        self.pixels = np.zeros((int(height * scale) + 1, int(width * scale) + 1, 4), np.uint8)
        self._scale = scale

    def mirrored(self) -> Drawing:
        """Return a copy that faces the other way."""
        other = copy.copy(self)
        other.pixels = self.pixels[:, ::-1].copy()
        return other

    def polygon(self, points: Sequence[Sequence[float]] | np.ndarray, colour: Colour) -> None:
        """Fill a polygon."""
        fixed = np.rint(np.array(points) * self._scale * 2**_BITS).astype(np.int32)
        cv2.fillPoly(self.pixels, [fixed], (*map(float, colour), 255), cv2.LINE_AA, _BITS)

    def box(self, x: float, y: float, width: float, height: float, colour: Colour) -> None:
        """Fill a rectangle, given its top left corner."""
        self.polygon([(x, y), (x + width, y), (x + width, y + height), (x, y + height)], colour)

    def limb(
        self, start: Sequence[float], end: Sequence[float], radius: float, colour: Colour
    ) -> None:
        """Fill a bar with round ends."""
        heading = np.arctan2(end[1] - start[1], end[0] - start[0])
        angles = heading + np.linspace(-np.pi / 2, np.pi / 2, 14)
        cap = radius * np.column_stack([np.cos(angles), np.sin(angles)])
        self.polygon(np.vstack([end + cap, start - cap]), colour)

    def disc(self, x: float, y: float, radius: float, colour: Colour) -> None:
        """Fill a circle."""
        self.limb((x, y), (x, y), radius, colour)


def _shade(colour: Colour, factor: float) -> Colour:
    return [min(channel * factor, 255) for channel in colour]


def street(scale: float, rng: np.random.Generator) -> np.ndarray:
    """Return the BGR background, with texture everywhere for camera motion to hold on to."""
    width, height = WORLD
    sheet = Drawing(width, height, scale)
    sheet.box(-2, -2, width + 4, height + 4, (156, 168, 178))
    for row, y in enumerate(range(SHOPS_END, height, 32)):
        for x in range(-32 * (row % 2), width, 64):
            sheet.box(x + 1.5, y + 1.5, 61, 29, _shade((182, 196, 206), rng.uniform(0.92, 1.07)))
    x = 0
    while x < width:
        x += _shop(sheet, x, rng)
    _road(sheet)
    sheet.box(0, ROAD_END + 44, width, height, (92, 150, 104))
    for x, y in rng.uniform((0, ROAD_END + 52), WORLD, (420, 2)):
        flower = rng.random() < 0.3
        colour = _WALLS[rng.integers(2)] if flower else _shade((76, 132, 84), rng.uniform(0.8, 1.3))
        sheet.disc(x, y, 2.5 if flower else rng.uniform(4, 9), colour)
    pixels = cv2.cvtColor(sheet.pixels, cv2.COLOR_BGRA2BGR)
    grain = rng.integers(0, 11, (height // 5, width // 5), np.uint8)
    grain = cv2.resize(grain, pixels.shape[1::-1], interpolation=cv2.INTER_CUBIC)
    return cv2.subtract(pixels, cv2.cvtColor(grain, cv2.COLOR_GRAY2BGR))


def _shop(sheet: Drawing, left: int, rng: np.random.Generator) -> int:
    """Paint one house, and return its width."""
    bays = int(rng.integers(3, 6))
    width = 60 * bays + 20
    wall, awning = _WALLS[rng.integers(len(_WALLS))], _AWNINGS[rng.integers(len(_AWNINGS))]
    sheet.box(left, 0, width, SHOPS_END, _shade(wall, 0.75))
    sheet.box(left + 2, 0, width - 4, SHOPS_END - 10, wall)
    door = rng.integers(bays)
    for bay in range(bays):
        x = left + 20 + 60 * bay
        for y in (4, 72):
            sheet.box(x, y, 40, 48, _WHITE)
            for pane in (3, 21.5):
                sheet.box(x + pane, y + 3, 15.5, 42, _shade(_GLASS, rng.uniform(0.55, 1.0)))
        sheet.box(x - 4, 160, 48, 79 if bay == door else 56, _shade(awning, 0.5))
        sheet.box(x, 164, 40, 48, _shade(_GLASS, rng.uniform(0.6, 0.9)))
    for stripe, x in enumerate(range(left + 10, left + width - 10, 20)):
        colour = _WHITE if stripe % 2 else awning
        sheet.box(x, 138, 20, 26, colour)
        sheet.disc(x + 10, 164, 10, colour)
    return width


def _road(sheet: Drawing) -> None:
    width, depth = WORLD[0], ROAD_END - ROAD_START
    sheet.box(0, ROAD_START - 9, width, depth + 18, (208, 214, 218))
    sheet.box(0, ROAD_START, width, depth, (92, 86, 84))
    sheet.box(0, ROAD_START, width, 5, (66, 62, 60))
    for x in range(0, width, 110):
        if not 1200 < x < 1400:
            sheet.box(x, ROAD_START + depth / 2, 56, 5, (200, 208, 210))
    for y in range(ROAD_START + 14, ROAD_END - 10, 28):
        sheet.box(1240, y, 130, 14, (200, 208, 210))


def person(
    scale: float, colour: Colour, look: int, phase: float, trousers: Colour | None = None
) -> Drawing:
    """Return someone walking to the right, `phase` (0 to 1) of the way through a stride."""
    sheet = Drawing(48, 112, scale)
    skin, hair, trousers = _SKINS[look % 3], _HAIR[look % 4], trousers or _TROUSERS[look // 2 % 3]
    swing = np.sin(2 * np.pi * phase)
    sheet.limb((24, 34), (24 + 15 * swing, 61), 3.8, _shade(colour, 0.7))
    for side, light in ((-1, 0.75), (1, 1.0)):
        knee, foot = (26 + 8 * side * swing, 85), (22 + 14 * side * swing, 105)
        sheet.limb((24, 64), knee, 6, _shade(trousers, light))
        sheet.limb(knee, foot, 4.6, _shade(trousers, light))
        sheet.limb((foot[0] - 1, 108), (foot[0] + 6, 108), 3, _DARK)
    sheet.limb((24, 35), (24, 58), 11, colour)
    sheet.disc(24, 12, 11, hair)
    sheet.disc(27, 15, 8.5, skin)
    sheet.disc(31, 13, 1.1, _DARK)
    sheet.disc(24 - 17 * swing, 63, 3.6, skin)
    sheet.limb((24, 34), (24 - 15 * swing, 58), 4, _shade(colour, 0.84))
    return sheet


def car(scale: float, colour: Colour, look: int, phase: float) -> Drawing:
    """Return a car facing right, whose wheels have turned by `phase`."""
    sheet = Drawing(210, 80, scale)
    roof, tail = (18, 6) if look % 2 else (58, 30)  # an estate or a saloon
    sheet.polygon([(tail, 34), (roof, 2), (128, 2), (164, 34)], colour)
    sheet.polygon([(tail + 11, 30), (roof + 5, 8), (125, 8), (150, 30)], _GLASS)
    sheet.box(92, 6, 5, 26, colour)
    sheet.polygon([(4, 31), (164, 31), (202, 39), (208, 50), (207, 65), (2, 65)], colour)
    sheet.limb((6, 62), (204, 62), 4, _shade(colour, 0.65))
    sheet.limb((100, 39), (109, 39), 1.3, _shade(colour, 0.55))
    sheet.limb((194, 45), (201, 46), 3.5, (190, 244, 255))
    sheet.box(3, 37, 7, 9, (50, 50, 200))
    for x in (44, 164):
        _wheel(sheet, x, 63, 16, phase)
    return sheet


def robot(scale: float, colour: Colour, look: int, phase: float) -> Drawing:
    """Return a delivery robot facing right."""
    sheet = Drawing(72, 66, scale)
    sheet.limb((14, 3), (14, 24), 1, _DARK)
    sheet.polygon([(14, 1), (14, 13), (1, 7)], _AWNINGS[look % len(_AWNINGS)])
    sheet.limb((16, 30), (56, 30), 12, _shade(colour, 0.9))
    sheet.box(3, 30, 66, 24, _WHITE)
    sheet.box(3, 43, 66, 4, colour)
    sheet.limb((54, 36), (66, 36), 3.5, _DARK)
    sheet.disc(64, 36, 1.8, (255, 230, 120))
    for x in (14, 36, 58):
        _wheel(sheet, x, 56, 9, phase)
    return sheet


def _wheel(sheet: Drawing, x: float, y: float, radius: float, phase: float) -> None:
    sheet.disc(x, y, radius, _DARK)
    sheet.disc(x, y, 0.56 * radius, (196, 194, 192))
    for angle in np.pi * (phase + np.array([0, 0.5])):
        dx, dy = 0.45 * radius * np.cos(angle), 0.45 * radius * np.sin(angle)
        sheet.limb((x - dx, y - dy), (x + dx, y + dy), radius / 16, (120, 116, 114))


def tree(scale: float, rng: np.random.Generator) -> Drawing:
    """Return a tree whose crown can hide a person."""
    sheet = Drawing(150, 220, scale)
    sheet.limb((75, 110), (75, 212), 7, (56, 82, 112))
    for light, reach, count in ((0.8, 46, 26), (1.0, 38, 16), (1.22, 26, 8)):
        centre = 76 - 22 * (light - 0.8)
        for angle in np.linspace(0, 2 * np.pi, count) + rng.uniform(0, 1):
            x, y = centre + reach * np.array([np.cos(angle), np.sin(angle)]) * rng.uniform(0.8, 1)
            sheet.disc(x, y, rng.uniform(19, 27), _shade((74, 138, 78), light))
    sheet.disc(66, 66, 16, _shade((74, 138, 78), 1.22))
    return sheet


def kiosk(scale: float) -> Drawing:
    """Return a round advertising pillar, wider and taller than a person."""
    sheet = Drawing(96, 190, scale)
    green = (84, 98, 44)
    sheet.box(8, 36, 80, 150, (200, 220, 230))
    for index, (x, y) in enumerate([(13, 52), (50, 52), (13, 112), (50, 112)]):
        sheet.box(x, y, 33, 54, _AWNINGS[index])
        sheet.disc(x + 16, y + 18, 9, _WALLS[index])
        sheet.box(x + 6, y + 38, 21, 3, _WHITE)
    sheet.polygon([(1, 44), (14, 22), (48, 8), (82, 22), (95, 44)], green)
    sheet.disc(48, 7, 5, green)
    sheet.box(4, 174, 88, 15, green)
    return sheet
