"""`--detector`: running a model on the recordings that have only pictures."""

from __future__ import annotations

import argparse
import itertools
import logging
import shlex
from collections.abc import Callable, Sequence
from functools import cache
from typing import TYPE_CHECKING

from ocsort_ros.cli import progress
from ocsort_ros.errors import InputError
from ocsort_ros.vision.detection.config import NetworkConfig, argument_specs

if TYPE_CHECKING:
    from ocsort_ros.recordings.footage import Footage
    from ocsort_ros.recordings.recording import Source
    from ocsort_ros.recordings.saved_detections import SavedDetections
    from ocsort_ros.vision.detection.detector import Detector

logger = logging.getLogger(__name__)


def add_detector_options(parser: argparse.ArgumentParser) -> None:
    """Add --detector, and a flag for each of the detector's other parameters."""
    group = parser.add_argument_group("detector, for an INPUT of pictures")
    for name, spec in argument_specs().items():
        text = spec.help[0].lower() + spec.help[1:-1]
        text += f" (default: {spec.default})" * bool(spec.default)
        group.add_argument(_flag(spec.name), metavar=name.upper(), help=text)


def network_config(args: argparse.Namespace) -> NetworkConfig | None:
    """Return what the flags say, if they name a model.

    Raises:
        InputError: A value is not valid, or is given without a model.
    """
    given = {
        name: spec
        for name, spec in argument_specs().items()
        if getattr(args, spec.name) is not None
    }
    if given and not args.detector:
        raise InputError(f"{_flag(next(iter(given.values())).name)} needs --detector MODEL")
    values = {name: spec.parse(getattr(args, spec.name)) for name, spec in given.items()}
    return NetworkConfig(**values) if values else None


def detect(args: argparse.Namespace, sources: Sequence[Source]) -> None:
    """Give each recording that lacks detections those of --detector, saved ones if possible.

    This can take long, so a command calls it after all of its checks.

    Raises:
        InputError: There is no such flag, or the model or a recording cannot be used.
    """
    from ocsort_ros.recordings.footage import Footage

    lacking = [source for source in sources if isinstance(source, Footage)]
    if not lacking:
        return
    config = network_config(args)
    if config is None:
        raise InputError(
            f"{lacking[0].lack}. To detect objects with a model (see docs/models.md), run: ocsort "
            f"track {shlex.quote(str(args.input))} --detector model.onnx -o out --video"
        )
    from ocsort_ros.recordings.saved_detections import SavedDetections
    from ocsort_ros.vision.detection.detector import Detector
    from ocsort_ros.vision.detection.network import ROLE
    from ocsort_ros.vision.model_files import find_model

    model, detector = find_model(config.model, ROLE), cache(lambda: Detector(config))
    for footage in lacking:
        saved = SavedDetections(footage, model, config)
        if saved.is_complete:
            logger.info("%s: using the detections that were saved in %s", footage.name, saved.path)
        else:
            _complete(saved, footage, detector())
        footage.adopt(saved.detected)


def _complete(saved: SavedDetections, footage: Footage, detector: Detector) -> None:
    resuming = f", from frame {len(saved) + 1}" if len(saved) else ""
    logger.info("%s: detecting with %s%s", footage.name, detector, resuming)
    title = f"{footage.name}: detecting"
    try:
        with saved.completing(), progress.long_bar(title, footage.length, len(saved)) as advance:
            _run(saved, footage, detector, advance)
    except BaseException:
        if len(saved) and saved.is_saving:
            logger.info("%d frames are saved, and the same command goes on from there", len(saved))
        raise


def _run(
    saved: SavedDetections, footage: Footage, detector: Detector, advance: Callable[[], None]
) -> None:
    from ocsort_ros.vision.picture import ImageError

    warned = False
    for stamp_ns, picture in itertools.islice(footage.shots(), len(saved), None):
        found = None
        try:
            found = detector(picture) if picture else None
        except ImageError as error:
            if not warned:
                logger.warning("%s, frame %d: %s", footage.name, len(saved) + 1, error)
            warned = True
        saved.add(stamp_ns, found)
        advance()


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
