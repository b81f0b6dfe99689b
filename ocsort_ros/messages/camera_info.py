"""sensor_msgs/CameraInfo, to and from a calibration."""

from __future__ import annotations

from ocsort_ros.messages.cdr import MessageError, Reader, Writer
from ocsort_ros.world.geometry.camera import Calibration

_MAX_COEFFICIENTS = 32  # no model has half as many


def decode(data: bytes) -> Calibration:
    """Read a serialised CameraInfo.

    Raises:
        MessageError: It is malformed.
    """
    reader = Reader(data)
    _, frame_id = reader.header()
    (height, width), model, (count,) = reader.numbers("II"), reader.string(), reader.numbers("I")
    if count > _MAX_COEFFICIENTS:
        raise MessageError(f"it has {count} distortion coefficients")
    numbers = reader.numbers("d" * (count + 9 + 9 + 12))
    d, k, r, p = numbers[:-30], numbers[-30:-21], numbers[-21:-12], numbers[-12:]
    bin_x, bin_y, left, top, roi_height, roi_width = reader.numbers("IIIIII")
    roi = left, top, roi_width, roi_height
    return Calibration(frame_id, (width, height), k, p, r, model, d, (bin_x, bin_y), roi)


def encode(stamp_ns: int, calibration: Calibration) -> bytes:
    """Make a CameraInfo."""
    numbers = *calibration.d, *calibration.k, *calibration.r, *calibration.p
    left, top, width, height = calibration.roi
    writer = Writer()
    writer.header(stamp_ns, calibration.frame_id)
    writer.numbers("II", *calibration.size[::-1])
    writer.string(calibration.model)
    writer.numbers("I", len(calibration.d))
    writer.numbers("d" * len(numbers), *numbers)
    writer.numbers("IIIIIIB", *calibration.binning, left, top, height, width, False)
    return writer.finish()
