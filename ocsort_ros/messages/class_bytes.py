"""Class ids that are one raw byte, as ros_deep_learning makes of a class's number."""

from __future__ import annotations

from dataclasses import replace

from ocsort_ros.messages.detections import Detections


class ClassBytes:
    """Turns one topic's bytes into numbers, once it has shown that they are no names.

    Byte 1 is no text, but byte 65 reads as "A". So a letter or a digit counts as a byte only after
    an unprintable class, or after a sign such as "," from a detector that names no frame.
    """

    def __init__(self) -> None:
        self._are_numbers = False

    def as_numbers(self, detections: Detections) -> Detections:
        """Return the detections, with each class that is a raw byte as its decimal number."""
        names = detections.classes
        if not any(len(name) == 1 for name in set(names)):
            return detections
        single = {row: name[0] for row, name in enumerate(detections.raw_classes) if len(name) == 1}
        for sign in map(chr, set(single.values())):
            is_text = sign.isascii() and sign.isprintable()
            self._are_numbers |= not is_text or not (sign.isalnum() or detections.frame_id)
        if not self._are_numbers:
            return detections
        classes = [str(single.get(row, name)) for row, name in enumerate(names)]
        return replace(detections, classes=classes)
