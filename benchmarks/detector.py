"""The share of a frame's time that the detector spends before and after its network."""

from __future__ import annotations

import argparse
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from onnx import TensorProto, helper, numpy_helper, save

from benchmarks.tables import show
from ocsort_ros.demo.scene import Scene
from ocsort_ros.messages import images
from ocsort_ros.messages.detecting import answer
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.vision.detection.config import NetworkConfig
from ocsort_ros.vision.detection.detector import Detector

_FRAMES = 20
_BOXES = 30  # in a frame. The threshold is set to give so many, whether or not a model is trained.
_CAMERAS = {"640x480": (640, 480), "720p": (1280, 720), "1080p": (1920, 1080)}


def generated_model(path: Path) -> Path:
    """Write an untrained network in Ultralytics' layout, with about YOLO11n's 6.5 GFLOPs."""
    random, nodes, weights, heads = np.random.default_rng(0), [], [], []

    def convolve(source: str, before: int, after: int, side: int, stride: int) -> str:
        name = f"layer{len(weights)}"
        kernel = random.normal(0, (2 / before) ** 0.5 / side, (after, before, side, side))
        weights.append(numpy_helper.from_array(kernel.astype(np.float32), f"{name}_kernel"))
        shape = {"strides": [stride] * 2, "pads": [side // 2] * 4}
        nodes.append(helper.make_node("Conv", [source, f"{name}_kernel"], [name], **shape))
        return name

    def apply(operator: str, *sources: str, **attributes: Any) -> str:
        nodes.append(helper.make_node(operator, sources, [f"value{len(nodes)}"], **attributes))
        return nodes[-1].output[0]

    last, before = "images", 3
    for depth, after in enumerate((16, 32, 64, 128, 256)):
        for stride in (2, 1, 1, 1)[: 4 if depth > 1 else 1]:
            last, before = apply("Relu", convolve(last, before, after, 3, stride)), after
        if depth > 1:
            heads.append(apply("Reshape", convolve(last, after, 84, 1, 1), "table"))
    output = apply("Mul", apply("Sigmoid", apply("Concat", *heads, axis=2)), "ranges")
    ranges = np.float32([640, 640, 100, 100, *[1] * 80])[:, None]
    weights += map(numpy_helper.from_array, (ranges, np.int64([1, 84, -1])), ("ranges", "table"))
    ends = [
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, shape)]
        for name, shape in (("images", (1, 3, 640, 640)), (output, (1, 84, 8400)))
    ]
    graph = helper.make_graph(nodes, "generated", *ends, weights)
    save(helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 13)]), path)
    return path


def measure(model: str, size: tuple[int, int]) -> tuple[float, float]:
    """Return the median CPU milliseconds in the network and around it, from message to message."""
    picture = next(iter(Scene(1, size))).frame.picture
    message = Message(Kind.IMAGE, images.encode_raw(0, "camera", picture), 0)
    config = NetworkConfig(model, min_score=0.001, threads=1)
    scores = Detector(config)(picture).scores[:_BOXES]
    detector = Detector(replace(config, min_score=min(scores, default=0.1)))
    run, inside, whole = detector.network.run, [], []

    def timed_run(*arguments: Any) -> Any:
        start = time.process_time()
        outputs = run(*arguments)
        inside.append(time.process_time() - start)
        return outputs

    detector.network.run = timed_run
    for _ in range(_FRAMES):
        start = time.process_time()
        answer(detector, message)
        whole.append(time.process_time() - start)
    return 1e3 * np.median(inside), 1e3 * np.median(np.subtract(whole, inside))


def rows(models: list[str]) -> Iterator[list[object]]:
    for model in models:
        times = [measure(model, size) for size in _CAMERAS.values()]
        shares = [f"{ours:.1f} ms, {ours / (network + ours):.1%}" for network, ours in times]
        yield [Path(model).stem, f"{np.median([network for network, _ in times]):.0f} ms", *shares]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help="ONNX detectors (default: a generated one)")
    models = parser.parse_args().models
    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as scratch:
        models = models or [str(generated_model(Path(scratch, "generated.onnx")))]
        show("Our work around the network", ["Model", "Network", *_CAMERAS], rows(models))


if __name__ == "__main__":
    main()
