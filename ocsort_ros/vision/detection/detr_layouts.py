"""Telling the DETRs by their outputs' names: Hugging Face's, and RT-DETR's and D-FINE's own."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ocsort_ros.errors import ConfigError
from ocsort_ros.vision.detection import outputs
from ocsort_ros.vision.detection.framing import (
    Framing,
    Placement,
    Size,
    antialiased,
    bounded,
    fitted,
    padded,
    stretched,
)
from ocsort_ros.vision.detection.layout import Layout
from ocsort_ros.vision.detection.network import ROLE, Network
from ocsort_ros.vision.model_files import CONFIGURATIONS, configuration_file

_LISTS, _LOGITS = ("boxes", "scores", "labels"), ("pred_boxes", "logits")
_SIDE = 640  # px, which RT-DETR and D-FINE are trained at
_STRIDE = 32  # px; their feature maps fit together only at multiples of it
_SOFTMAX_MODELS = ("detr", "table-transformer", "yolos")  # all later ones take sigmoids
# What transformers takes for an entry that preprocessor_config.json leaves out.
_DEFAULTS: dict[str, Any] = {
    "do_rescale": True,
    "rescale_factor": 1 / 255,
    "do_normalize": True,
    "do_pad": True,
    "image_mean": (0.485, 0.456, 0.406),
    "image_std": (0.229, 0.224, 0.225),
    "size": {"shortest_edge": 800, "longest_edge": 1333},
    "max_size": 1333,
}


def detr_layout(network: Network, side: int) -> Layout | None:
    """Return a model's layout, if it is one of these.

    Raises:
        InputError: It is one of Hugging Face's, and its configuration is missing or malformed.
    """
    if set(_LISTS) <= set(network.outputs) and network.takes_sizes:
        canvas = network.size or _at_side((_SIDE, _SIDE), side)
        framing = Framing(partial(stretched, canvas=canvas), antialiased)
        return Layout("RT-DETR or D-FINE", framing, _LISTS, outputs.separate_lists, {})
    if not set(_LOGITS) <= set(network.outputs):
        return None
    try:
        return _hugging_face(network, side)
    except ConfigError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        raise ConfigError(
            f"{ROLE} {network.file}: its {' or '.join(CONFIGURATIONS)} is not understood "
            f"({type(error).__name__}: {error})"
        ) from error


def _hugging_face(network: Network, side: int) -> Layout:
    model, preprocessor = (_read(network, name) for name in CONFIGURATIONS)
    preprocessor = _DEFAULTS | {key: each for key, each in preprocessor.items() if each is not None}
    unit = 1 / preprocessor["rescale_factor"] if preprocessor["do_rescale"] else 1
    mean, deviation = (
        tuple(unit * np.broadcast_to(preprocessor[key] if preprocessor["do_normalize"] else off, 3))
        for key, off in (("image_mean", 0.0), ("image_std", 1.0))
    )
    if not (np.isfinite([mean, deviation]).all() and all(deviation)):
        raise ValueError("a mean or a deviation is not a usable number")
    place = _placing(network.size, preprocessor, side)
    framing = Framing(place, antialiased, mean=mean, deviation=deviation, pads_with_zeros=True)

    names = {int(number): str(name) for number, name in model.get("id2label", {}).items()}
    if "model_type" in model:
        softmax = model["model_type"] in _SOFTMAX_MODELS
    else:
        softmax = network.last_axis("logits") == len(names) + 1
    read = partial(outputs.query_logits, softmax=softmax)
    return Layout("Hugging Face DETR", framing, _LOGITS, read, names)


def _placing(
    fixed: Size | None, preprocessor: dict[str, Any], side: int
) -> Callable[[Size], Placement]:
    size, pad = preprocessor["size"], preprocessor.get("pad_size")
    if isinstance(size, int):  # as older files have it
        size = {"shortest_edge": size, "longest_edge": preprocessor["max_size"]}
    if pad and preprocessor["do_pad"]:
        own = int(pad["width"]), int(pad["height"])
        canvas = fixed or _at_side(own, side)
        return partial(padded, place=_resizing(size, 0), pad=own, canvas=canvas)
    return partial(stretched, canvas=fixed) if fixed else _resizing(size, side)


def _resizing(size: dict[str, Any], side: int) -> Callable[[Size], Placement]:
    if size.get("shortest_edge"):
        shorter, longer = int(size["shortest_edge"]), int(size.get("longest_edge") or 4096)
        return partial(bounded, shorter=side or shorter, longer=side or longer)
    if size.get("max_width"):
        limits = int(size["max_width"]), int(size["max_height"])
        return partial(fitted, limits=_at_side(limits, side))
    return partial(stretched, canvas=_at_side((int(size["width"]), int(size["height"])), side))


def _at_side(size: Size, side: int) -> Size:
    """Return a size scaled to a longer side, if one is given, and rounded up to whole strides."""
    if not side:
        return size
    width, height = (math.ceil(each * side / max(size) / _STRIDE) * _STRIDE for each in size)
    return width, height


def _read(network: Network, name: str) -> Any:
    path = configuration_file(network.file, name)
    if path is None:
        raise ConfigError(
            f"{ROLE} {network.file} is one of Hugging Face's, and needs its {name} beside it"
        )
    return json.loads(path.read_bytes())  # from bytes, it tells UTF-16 and a byte-order mark
