"""What a model's classes are called, and which of them a user means."""

from __future__ import annotations

import difflib
import logging
from collections.abc import Mapping
from pathlib import Path

from ocsort_ros.basics.text import to_text
from ocsort_ros.errors import ConfigError
from ocsort_ros.vision.detection.layout import Layout

logger = logging.getLogger(__name__)

_COCO = """person, bicycle, car, motorcycle, airplane, bus, train, truck, boat, traffic light,
    fire hydrant, stop sign, parking meter, bench, bird, cat, dog, horse, sheep, cow, elephant,
    bear, zebra, giraffe, backpack, umbrella, handbag, tie, suitcase, frisbee, skis, snowboard,
    sports ball, kite, baseball bat, baseball glove, skateboard, surfboard, tennis racket, bottle,
    wine glass, cup, fork, knife, spoon, bowl, banana, apple, sandwich, orange, broccoli, carrot,
    hot dog, pizza, donut, cake, chair, couch, potted plant, bed, dining table, toilet, tv, laptop,
    mouse, remote, keyboard, cell phone, microwave, oven, toaster, sink, refrigerator, book, clock,
    vase, scissors, teddy bear, hair drier, toothbrush"""
COCO_NAMES = dict(enumerate(name.strip() for name in _COCO.split(",")))


def names_file(model: Path) -> Path:
    """Return where a user may list a model's classes, one on each line."""
    return model.with_suffix(".names")


def class_names(model: Path, layout: Layout) -> Mapping[int, str]:
    """Return the names by number: the user's, else the model's, else COCO's if they are as many.

    Raises:
        ConfigError: The user's list does not fit the model.
    """
    if (file := names_file(model)).is_file():
        text = to_text(file.read_bytes())
        names = [line.strip() for line in text.splitlines() if line.strip()]
        if len(names) != (count := layout.classes or len(layout.names) or len(names)):
            raise ConfigError(f"{file} has {len(names)} names, but the model has {count} classes")
        return dict(enumerate(names))
    if not layout.names and layout.classes == len(COCO_NAMES):
        logger.info("%s names no classes, so its 80 are taken to be COCO's", model.name)
        return COCO_NAMES
    return layout.names or {number: str(number) for number in range(layout.classes or 0)}


def chosen_classes(text: str, names: Mapping[int, str], model: Path) -> list[int]:
    """Return the numbers of the classes in a list of names and numbers.

    Raises:
        ConfigError: The model has no such class.
    """
    numbers = []
    for word in filter(None, (part.strip().casefold() for part in text.split(","))):
        found = [number for number, name in names.items() if name.casefold() == word]
        if not found and word.isdecimal() and (int(word) in names or not names):
            found = [int(word)]
        if not found:
            raise ConfigError(f"{model} has no class {word!r}: {_advice(word, names, model)}")
        numbers += found
    return numbers


def _advice(word: str, names: Mapping[int, str], model: Path) -> str:
    if word.isdecimal():
        return f"its classes run from {min(names)} to {max(names)}"
    if all(name.isdecimal() for name in names.values()):
        return f"it names none, so give numbers, or list the names in {names_file(model)}"
    return f"did you mean {difflib.get_close_matches(word, list(names.values()), 1, 0)[0]!r}?"
