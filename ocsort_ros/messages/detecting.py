"""A detector's answer to an image message."""

from __future__ import annotations

from ocsort_ros.messages import detections, images
from ocsort_ros.messages.cdr import Reader
from ocsort_ros.messages.message import Message
from ocsort_ros.vision.detection.detector import Detector


def answer(detector: Detector, image: Message) -> bytes:
    """Make the Detection2DArray of an image, with its header, even if nothing is in it.

    Raises:
        InputError: The image cannot be read, or the model has failed on it.
    """
    boxes, scores, classes = detector(images.decode(image))
    return detections.encode(*Reader(image.data).header(), boxes, scores, classes)
