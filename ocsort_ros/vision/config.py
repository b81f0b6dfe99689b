"""The parameters of camera motion, appearance and the overlay. Needs no OpenCV."""

from __future__ import annotations

from dataclasses import dataclass

from ocsort_ros.parameter_spec import Parameters, parameter


@dataclass(frozen=True)
class CameraMotionConfig(Parameters):
    """How the camera's own motion is measured."""

    method: str = parameter(
        "homography",
        "The model fitted to the background's motion. A similarity is a shift, a roll and a zoom; "
        "a homography adds perspective. tf takes the camera's turns from TF and camera_info, and "
        "needs no images. Offline, file reads a sequence's cmc.txt.",
        choices=("none", "similarity", "homography", "tf", "file"),
    )
    max_side_pixels: int = parameter(
        630,
        "Images are halved until their longer side is at most this, so by default 720p becomes "
        "320x180. Raise it if the background has only fine texture; lower it to save CPU.",
        low=160,
        high=4096,
    )
    corners: int = parameter(
        90,
        "How many background corners are followed. More give a steadier estimate for more CPU.",
        low=40,
        high=2000,
    )


@dataclass(frozen=True)
class AppearanceConfig(Parameters):
    """Where the detections' appearance embeddings come from."""

    method: str = parameter(
        "moments",
        "The source of embeddings. moments and histogram describe colours and need no weights; "
        "moments costs less and tells people apart better. onnx runs appearance.model, and is the "
        "default once that is set. Offline, file reads a sequence's det/embeddings.npy.",
        choices=("none", "moments", "histogram", "onnx", "file"),
        live=False,
    )
    model: str = parameter(
        "",
        "The path of an ONNX ReID model that turns a batch of RGB crops into one vector each.",
        live=False,
    )
    normalization: str = parameter(
        "imagenet",
        "The pixel values that the model expects: imagenet (mean and deviation removed, as for "
        "OSNet), unit (0 to 1) or raw (0 to 255, as for FastReID).",
        choices=("imagenet", "unit", "raw"),
        live=False,
    )
    providers: str = parameter(
        "CPUExecutionProvider",
        "The onnxruntime execution providers, separated by commas, in order of preference.",
        live=False,
    )


@dataclass(frozen=True)
class OverlayConfig(Parameters):
    """What the overlay draws."""

    trail_seconds: float = parameter(
        2.0, "How far back each track's trail reaches. 0 draws no trails.", low=0.0, high=10.0
    )
    arrow_seconds: float = parameter(
        0.5,
        "A velocity arrow ends where its object will be after this long. 0 draws no arrows.",
        low=0.0,
        high=10.0,
    )
    compressed_side_pixels: int = parameter(
        960,
        "debug_image/compressed is halved until its longer side is at most this. Raise it for a "
        "sharper view, at more CPU and bandwidth. debug_image always has the camera's size.",
        low=160,
        high=8192,
    )
