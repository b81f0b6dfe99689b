"""All that is to be known in order to use one exporter's models."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ocsort_ros.vision.detection.framing import Framing
from ocsort_ros.vision.detection.outputs import Read


@dataclass(frozen=True)
class Layout:
    """How a model is fed and read.

    Attributes:
        name: The exporter's, for the user.
        framing: How its picture is prepared.
        outputs: The names of those that `read` takes, in its order.
        read: Finds the boxes in them.
        names: Of the classes by their numbers, if the model states them.
        classes: How many there are, if its shapes tell.
        nms_iou: The exporter's threshold for non-maximum suppression, if the model needs that.
    """

    name: str
    framing: Framing
    outputs: Sequence[str]
    read: Read
    names: Mapping[int, str]
    classes: int | None = None
    nms_iou: float | None = None
