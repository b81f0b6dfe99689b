"""Tiny ONNX detectors in each exporter's layout, which really look at the picture.

Each finds the box around the pixels of one colour, but only if that colour reaches it in the right
order of channels and with the right normalisation. It reports the box as class 1 of 3.
"""

import json
from types import SimpleNamespace

import numpy as np
import pytest

RGB = np.array([220, 40, 110])
NAMES = {0: "cat", 1: "red box", 2: "dog"}
IMAGENET = 255 * np.array([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]])
SIZE = (256, 192)
CELLS = 32 * 24 + 16 * 12 + 8 * 6

_FEATURES = "x1", "y1", "x2", "y2", "u1", "v1", "u2", "v2", "log_w", "log_h", "seen", "one"
_FINDER = """<ir_version: 8, opset_import: ["": 12]> finder ({inputs}) => ({outputs}) {{
    pixels = Cast<to=1>({picture})
    offset = Sub(pixels, colour)
    scaled = Div(offset, tolerance)
    distance = Abs(scaled)
    worst = ReduceMax<axes=[0, 1], keepdims=0>(distance)
    matches = Less(worst, one)
    mask = Cast<to=1>(matches)
    across = ReduceMax<axes=[0], keepdims=0>(mask)
    down = ReduceMax<axes=[1], keepdims=0>(mask)
    seen = ReduceMax(down)
    left = ArgMax(across)
    top = ArgMax(down)
    start = Concat<axis=0>(left, top)
    corner = Cast<to=1>(start)
    width = ReduceSum(across)
    height = ReduceSum(down)
    size = Concat<axis=0>(width, height)
    far = Add(corner, size)
    box = Concat<axis=0>(corner, far)
    shape = Shape(mask)
    sides = Gather(shape, swap)
    canvas = Cast<to=1>(sides)
    shares = Div(box, canvas)
    positive = Max(size, one)
    logs = Log(positive)
    features = Concat<axis=0>(box, shares, logs, seen, one)
    {tables}
}}"""


def scene(box, size=(400, 150)):
    """Return a BGR picture with a box of the colour, or with none."""
    pixels = np.full((*size[::-1], 3), 70, np.uint8)
    if box is not None:
        pixels[box[1] : box[3], box[0] : box[2]] = RGB[::-1]
    return pixels


def save(path, tables, size=SIZE, values=(0, 255), order=1, picture="images", **options):
    """Write a model whose outputs are `tables`, a linear function of what it has found."""
    pytest.importorskip("onnxruntime")
    onnx = pytest.importorskip("onnx")
    units = np.eye(len(_FEATURES))
    bases = [tables(SimpleNamespace(**dict(zip(_FEATURES, row, strict=True)))) for row in units]
    weights = {name: np.stack([base[name] for base in bases], axis=-1)[None] for name in bases[0]}
    mean, deviation = (np.broadcast_to(each, 3)[:, None, None] for each in values)
    colour = (RGB[::order, None, None] - mean) / deviation
    constants = {"colour": colour, "tolerance": 25 / deviation, "one": [1]}
    constants |= {f"{name}_weights": each for name, each in weights.items()}

    sides = "{1},{0}".format(*size or ("width", "height"))
    text = _FINDER.format(
        picture=picture,
        inputs=f"{options.get('element', 'float')}[1,3,{sides}] {picture}{options.get('more', '')}",
        outputs=", ".join(f"float{list(w.shape[:-1])} {name}" for name, w in weights.items()),
        tables="\n".join(f"{name} = MatMul({name}_weights, features)" for name in weights),
    )
    model = onnx.parser.parse_model(text)
    arrays = {name: np.asarray(each, np.float32) for name, each in constants.items()}
    for name, array in (arrays | {"swap": np.array([1, 0, 1, 0], np.int64)}).items():
        model.graph.initializer.append(onnx.numpy_helper.from_array(array, name))
    onnx.helper.set_model_props(model, {k: str(v) for k, v in options.get("metadata", {}).items()})
    path.parent.mkdir(exist_ok=True)
    onnx.save(model, path)
    return path


def _centred(x1, y1, x2, y2):
    return [(x1 + x2) / 2, (y1 + y2) / 2, x2 - x1, y2 - y1]


def _rows(count, *rows, at=0):
    table = np.zeros((count, len(rows[0])))
    table[at : at + len(rows)] = rows
    return table


def _anchors(f, count, objectness=False, unused=0, classes=3):
    """Two anchors that see the object, of which suppression is to leave the first."""
    box, rest = _centred(f.x1, f.y1, f.x2, f.y2), [0] * (classes - 2) + [f.one] * unused
    heads = [[0.9 * f.seen, 0, f.one], [0.9 * f.seen, 0, 0.5 * f.one]]
    heads = heads if objectness else [[0, 0.9 * f.seen], [0, 0.45 * f.seen]]
    return _rows(count, *([*box, *head, *rest] for head in heads), at=5)


def _ultralytics(**more):
    return {"names": NAMES, "task": "detect", "stride": 32, "imgsz": [192, 256], **more}


def yolo(path, unused=0, masks=False, classes=3, **options):
    def tables(f):
        found = {"output0": _anchors(f, CELLS, unused=unused, classes=classes).T}
        return found | ({"output1": np.zeros((unused, 4, 4))} if masks else {})

    return save(path, tables, **{"metadata": _ultralytics()} | options)


def yolo_segment(path):
    return yolo(path, 32, masks=True, metadata=_ultralytics(task="segment"))


def yolo_pose(path):
    return yolo(path, 6, metadata=_ultralytics(task="pose", kpt_shape=[2, 3]))


def end_to_end(path, **options):
    def tables(f):
        return {"output0": _rows(300, [f.x1, f.y1, f.x2, f.y2, 0.9 * f.seen, f.one])}

    return save(path, tables, **{"metadata": _ultralytics(end2end=True)} | options)


def ultralytics_rtdetr(path, scores=None, **metadata):
    """Its rows end in a score and a class, or in older releases in so many `scores`."""

    def tables(f):
        tail = [0, 0.9 * f.seen, 0][:scores] if scores else [0.9 * f.seen, f.one]
        table = _rows(300, [*_centred(f.u1, f.v1, f.u2, f.v2), *tail])
        table[1:, :4] = 0.5 * f.one  # every query has a box, and a sigmoid never gives 0
        table[1:, 4 : 4 + (scores or 1)] = 0.01 * f.one
        return {"output0": table}

    return save(path, tables, metadata=_ultralytics(**metadata))


def yolov5(path, **options):
    def tables(f):
        return {"output0": _anchors(f, 3 * CELLS, objectness=True)}

    return save(path, tables, **{"metadata": {"names": NAMES, "stride": 32}} | options)


def yolox(path):
    def tables(f):  # in the cell at column 3 and row 2 of the grid with a stride of 16
        x, y, _, _ = _centred(f.x1, f.y1, f.x2, f.y2)
        sizes = f.log_w - np.log(16) * f.one, f.log_h - np.log(16) * f.one
        row = [x / 16 - 3 * f.one, y / 16 - 2 * f.one, *sizes, 0.9 * f.seen, 0, f.one, 0]
        return {"output": _rows(CELLS, row, at=32 * 24 + 2 * 16 + 3)}

    return save(path, tables, values=(0, 1), order=-1)


def decoded_yolox(path):
    def tables(f):
        table = _anchors(f, CELLS, objectness=True)
        table[7:, 0] = np.linspace(0, SIZE[0], CELLS - 7) * f.one
        return {"output": table}

    return save(path, tables, values=(0, 1), order=-1)


def rtdetr(path, **options):
    def tables(f):
        found = _rows(300, [f.one, f.x1, f.y1, f.x2, f.y2, 0.9 * f.seen])
        return {"labels": found[:, 0], "boxes": found[:, 1:5], "scores": found[:, 5]}

    return save(path, tables, more=", int64[1,2] orig_target_sizes", **options)


def hugging_face(path, softmax=True, **options):
    def tables(f):
        logits = np.full((20, 3 + softmax), -20.0) * f.one
        logits[:, 3:] = 0
        logits[0, 1] += (20 + np.log(9)) * f.seen
        return {"logits": logits, "pred_boxes": _rows(20, _centred(f.u1, f.v1, f.u2, f.v2))}

    values = IMAGENET if softmax else (0, 255)
    save(path, tables, None, values, picture="pixel_values", **options)
    model = {"model_type": "detr" if softmax else "rt_detr", "id2label": NAMES}
    size = {"shortest_edge": 120, "longest_edge": 256} if softmax else {"width": 256, "height": 192}
    preprocessor = {"do_normalize": softmax, "size": size, "image_mean": [0.485, 0.456, 0.406]}
    path.with_name("config.json").write_text(json.dumps(model))
    path.with_name("preprocessor_config.json").write_text(json.dumps(preprocessor))
    return path
