"""Pictures and models that the vision tests make for themselves."""

from functools import cache

import cv2
import numpy as np
import pytest

from ocsort_ros.vision.picture import ArrayPicture

NO_BOXES = np.empty((0, 4))
RED, BLUE = (40, 40, 220), (220, 90, 30)


@cache
def ground(size, seed=0):
    """Random texture at every scale, half as large again as a view of this size."""
    rng = np.random.default_rng(seed)
    width, height = size[0] * 3 // 2, size[1] * 3 // 2
    octaves = [
        cv2.resize(rng.normal(size=(cells, cells * 16 // 9)).astype(np.float32), (width, height))
        for cells in (10, 25, 60, 150)
    ]
    return np.clip(120 + 24 * sum(octaves), 0, 255).astype(np.uint8)


def view(size, warp=None, seed=0):
    """The middle of the ground, after the camera has moved by `warp`."""
    to_middle = np.array([[1, 0, -size[0] / 4], [0, 1, -size[1] / 4], [0, 0, 1]])
    warp = to_middle if warp is None else warp @ to_middle
    return cv2.warpPerspective(ground(size, seed), warp, size)


def motion(size, x=0.0, y=0.0, degrees=0.0, zoom=1.0, tilt=(0.0, 0.0)):
    """A warp about the picture's centre; `tilt` is the change of scale from centre to edge."""
    centre = np.array([[1, 0, size[0] / 2], [0, 1, size[1] / 2], [0, 0, 1]])
    warp = np.vstack([cv2.getRotationMatrix2D((0, 0), degrees, zoom), (0, 0, 1)])
    warp[:2, 2] = x, y
    warp[2, :2] = 2 * np.array(tilt) / size
    return centre @ warp @ np.linalg.inv(centre)


def painted(boxes, colours, size=(320, 240)):
    """A grey picture with a coloured rectangle in each box."""
    pixels = np.full((size[1], size[0], 3), 128, np.uint8)
    for (left, top, right, bottom), colour in zip(np.rint(boxes).astype(int), colours, strict=True):
        pixels[top:bottom, left:right] = colour
    return ArrayPicture(pixels)


def save_model(path, shape=("batch", 3, 16, 8), axes=(2, 3), element="FLOAT", extra_input=False):
    """Write an ONNX model that averages its input over `axes`: by default, a crop's colour."""
    onnx = pytest.importorskip("onnx")
    pytest.importorskip("onnxruntime")
    helper, element = onnx.helper, getattr(onnx.TensorProto, element)
    names = ["crops", "more"] if extra_input else ["crops"]
    graph = helper.make_graph(
        [helper.make_node("ReduceMean", ["crops"], ["features"], axes=axes, keepdims=0)],
        "mean",
        [helper.make_tensor_value_info(name, element, shape) for name in names],
        [helper.make_tensor_value_info("features", element, None)],
    )
    onnx.save(
        helper.make_model(graph, ir_version=7, opset_imports=[helper.make_opsetid("", 13)]), path
    )
    return str(path)
