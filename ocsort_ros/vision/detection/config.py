"""The detector's parameters, which are also its flags and its launch arguments."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ocsort_ros.parameter_spec import Parameters, Spec, parameter

DETECTOR_NAME = "ocsort_detector"  # the node that has them


@dataclass(frozen=True)
class NetworkConfig(Parameters):
    """Which model runs, how, and which of its boxes are kept."""

    model: str = parameter(
        "", "An ONNX detector: its file, its folder, or its name on Hugging Face."
    )
    classes: str = parameter(
        "", "The classes to keep, by name or number, with commas between. Empty keeps all."
    )
    min_score: float = parameter(
        0.1,
        "Boxes that score less are left out. Keep it low, as weak boxes carry a track through an "
        "occlusion.",
        low=0.001,
        high=1.0,
    )
    side: int = parameter(
        0,
        "For a model that takes any size, the longer side of its picture in pixels. Less is "
        "faster, and misses small objects. 0 is the model's own.",
        low=0,
        high=4096,
    )
    providers: str = parameter(
        "CPUExecutionProvider",
        "The onnxruntime execution providers, separated by commas, in order of preference.",
    )
    threads: int = parameter(
        0, "How many threads run the model. 0 is one for each core.", low=0, high=256
    )


def argument_specs() -> dict[str, Spec]:
    """Return each parameter as an argument beside the tracker's: `detector`, `detector_side`..."""
    return {
        spec.name: replace(spec, name=f"detector_{spec.name}".removesuffix("_model"))
        for spec in NetworkConfig.specs()
    }
