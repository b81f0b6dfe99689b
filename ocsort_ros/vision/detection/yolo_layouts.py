"""Telling apart the models whose boxes are in one table: the YOLOs, and Ultralytics' RT-DETR.

Their inputs are alike. Metadata tells them apart where there is any, and the number of anchors
elsewhere: YOLOv5 has three in each cell of its grids, and the others have one.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from ocsort_ros.vision.detection import outputs
from ocsort_ros.vision.detection.framing import Framing, Size, cornered, letterboxed, stretched
from ocsort_ros.vision.detection.layout import Layout
from ocsort_ros.vision.detection.network import Network

_TASKS = ("detect", "segment", "pose")  # whose outputs begin with upright boxes
_GRIDS = ((8, 16, 32), (8, 16, 32, 64), (4, 8, 16, 32))  # the usual strides, and P6's and P2's
_SIDE, _STRIDE = 640, 32  # px, where neither the shapes nor the metadata give them
_MAX_FINISHED = 300  # rows of a model that picks its own detections
_FINISHED_WIDTH = 6  # a box, a score and a class


def yolo_layout(network: Network, side: int) -> Layout | None:
    """Return a model's layout, if it is one of these. It is run once, for its true shapes.

    Raises:
        InputError: It is one of Ultralytics' for another task, or it fails.
    """
    metadata = network.metadata
    if metadata.get("task", "detect") not in _TASKS:
        raise network.refusal(f"its task is {metadata['task']}, which gives no upright boxes")
    stride = max(_numbers(metadata.get("stride")), default=_STRIDE)
    side = side or max(_numbers(metadata.get("imgsz")), default=_SIDE)
    size = network.size or (side + -side % stride,) * 2
    table, *others = network.run(np.zeros((1, 3, *size[::-1]), np.float32), network.outputs)
    if table.ndim != 3 or len(table) != 1:
        return None
    rows, columns = table.shape[1:]

    names = _names(metadata.get("names"))
    # Each box may be followed by its keypoints, or by its weights for the masks of a second output.
    keypoints = math.prod(_numbers(metadata.get("kpt_shape")) or [0])
    unused = keypoints + (others[0].shape[1] if len(others) == 1 and others[0].ndim == 4 else 0)
    cells = [len(outputs.grid_cells(size, strides)) for strides in _GRIDS]
    letterbox = Framing(partial(letterboxed, canvas=size, stride=None if network.size else stride))
    stretch = Framing(partial(stretched, canvas=size))
    layout = partial(Layout, outputs=network.outputs[:1], names=names)

    width = columns - unused
    is_yolov5 = width == 5 + len(names) if names else width > 5 and rows / 3 in cells
    if width == _FINISHED_WIDTH and ("task" in metadata or rows <= _MAX_FINISHED):
        # Few releases name the head. RT-DETR's boxes are shares of the picture, and not pixels.
        if metadata.get("head") != "RTDETRDecoder" and not 0 < table[0, :, :4].max() <= 1:
            return layout("end-to-end YOLO", letterbox, read=outputs.corner_rows)
        if (table[0, :, 5] % 1 == 0).all():  # a class, and not the score of a second class
            return layout("Ultralytics RT-DETR", stretch, read=outputs.centre_rows)
        return layout("Ultralytics RT-DETR", stretch, read=outputs.query_rows)
    if rows - unused == 4 + len(names) if names else rows - unused > 4 and columns in cells:
        classes = rows - unused - 4
        read = partial(outputs.anchor_columns, classes=classes)
        return layout("Ultralytics YOLO", letterbox, read=read, classes=classes, nms_iou=0.7)
    if "task" in metadata and columns == 4 + len(names):  # as its earlier releases export it
        return layout("Ultralytics RT-DETR", stretch, read=outputs.query_rows)
    if columns > 5 and rows == cells[0] and "stride" not in metadata:
        return _yolox(network, table[0], size, names)
    if is_yolov5:
        read = partial(outputs.anchor_rows, classes=width - 5)
        return layout("YOLOv5", letterbox, read=read, classes=width - 5, nms_iou=0.45)
    return None


def _yolox(network: Network, table: np.ndarray, size: Size, names: dict[int, str]) -> Layout | None:
    if (table[:, 4] == 1).all():  # other YOLOs fill in this shape, and want other pixel values
        return None
    framing = Framing(partial(cornered, canvas=size), is_rgb=False, deviation=(1.0, 1.0, 1.0))
    classes = table.shape[1] - 5
    # With --decode_in_inference the centres lie all over the input, and not within a cell.
    is_decoded = np.median(table[:, 0]) > size[0] / 4
    read = partial(outputs.anchor_rows, classes=classes) if is_decoded else outputs.cell_rows
    return Layout("YOLOX", framing, network.outputs[:1], read, names, classes, nms_iou=0.45)


def _numbers(value: Any) -> list[int]:
    """Return the sizes in a metadata value, which may be one, several or something else."""
    values = value if isinstance(value, list | tuple) else [value]
    return [each for each in values if isinstance(each, int) and each > 0]


def _names(value: Any) -> dict[int, str]:
    listed = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return {number: str(name) for number, name in enumerate(listed)}
