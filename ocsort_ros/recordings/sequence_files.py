"""What a MOTChallenge sequence keeps beside its detections: facts, warps, vectors and pictures."""

from __future__ import annotations

import itertools
import logging
import re
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from ocsort_ros.errors import InputError
from ocsort_ros.recordings.foreign_formats import refuse_pointer, shows_video
from ocsort_ros.recordings.frame_base import frame_numbers
from ocsort_ros.recordings.safe_output import natural_order
from ocsort_ros.recordings.text_table import read_table, read_text
from ocsort_ros.vision.picture import ArrayPicture, EncodedPicture, Picture

logger = logging.getLogger(__name__)

_VIDEOS = (".mp4", ".avi", ".mkv", ".mov", ".webm", ".m4v", ".mpg", ".wmv")
_STREAMS = (".mpeg", ".ts", ".mts", ".flv", ".ogv", ".gif", ".h264", ".h265", ".hevc", ".mjpeg")
_PICTURES = (".jpg", ".jpeg", ".png")


def read_info(path: Path) -> dict[str, str]:
    """Return the entries of a `seqinfo.ini` by their lower-case names; none if it is absent.

    Raises:
        InputError: It is not text.
    """
    lines = read_text(path).splitlines() if path.exists() else []
    entries = (re.match(r"\s*(\w+)\s*[=:]([^;#]*)", line) for line in lines)
    return {entry[1].lower(): entry[2].strip().strip('"') for entry in entries if entry}


def read_warps(path: Path, zero_based_length: int = 0) -> dict[int, np.ndarray]:
    """Return the 2x3 warps of a `cmc.txt` by frame. The first frame has none.

    Args:
        path: The file.
        zero_based_length: The number of frames, if the detections count them from 0.

    Raises:
        InputError: The file is malformed.
    """
    table = read_table(path)
    if not len(table):
        raise InputError(f"{path} holds no warps")
    if table.width < 7 or any(table.cell(0, at) for at in range(7, table.width)):
        raise table.error(0, f"{table.width} columns, but expected a frame and a 2x3 warp")
    values = np.column_stack([table.column(at) for at in range(7)])
    table.require(np.isfinite(values).all(axis=1), "the warp is not finite")
    frames = frame_numbers(table, values[:, 0])
    frames += frames.min() == 0 or frames.max() < zero_based_length
    warps = zip(frames.tolist(), values[:, 1:].reshape(-1, 2, 3), strict=True)
    return {frame: warp for frame, warp in warps if frame > 1}


def read_embeddings(path: Path, detections: int) -> np.ndarray:
    """Map a `.npy` file of one vector per detection into memory.

    Raises:
        InputError: It is no such array.
    """
    try:
        vectors = np.lib.format.open_memmap(path, mode="r")
    except (ValueError, EOFError) as error:
        refuse_pointer(path)
        raise InputError(f"{path} is not a NumPy array of numbers: {error}") from error
    if vectors.ndim != 2 or len(vectors) != detections or vectors.dtype.kind not in "fiu":
        raise InputError(
            f"{path} holds {vectors.dtype} of shape {vectors.shape}, "
            f"but there must be a row of numbers for each of the {detections} detections"
        )
    return vectors


def videos_in(folder: Path) -> list[Path]:
    """Return a folder's videos, with MP4 first."""
    found = [path for path in natural_order(folder.iterdir()) if path.suffix.lower() in _VIDEOS]
    return sorted(found, key=lambda path: _VIDEOS.index(path.suffix.lower()))


def is_video(path: Path) -> bool:
    """Tell whether a file is a video, by its name or its first bytes."""
    return path.is_file() and (path.suffix.lower() in _VIDEOS + _STREAMS or shows_video(path))


def pictures_in(folder: Path) -> list[Path]:
    """Return a folder's JPEG and PNG files, in the order of their names."""
    found = (path for path in folder.iterdir() if path.suffix.lower() in _PICTURES)
    return natural_order(path for path in found if not path.name.startswith("."))


def is_picture_folder(folder: Path) -> bool:
    """Tell whether a folder is one of frames. A preview beside other recordings makes it none."""
    pictures = pictures_in(folder)
    others = [path for path in folder.iterdir() if path.is_dir()] + videos_in(folder)
    return len(pictures) > len(others)


def video_rate(path: Path) -> float | None:
    """Return the frame rate that a video states, if it can be opened and states one."""
    capture = cv2.VideoCapture(str(path.absolute()))
    rate = capture.get(cv2.CAP_PROP_FPS)
    capture.release()
    return rate if rate > 0 else None


def read_pictures(images: Path, video: Path, length: int) -> Iterator[Picture | None]:
    """Yield each frame's picture, or None, from a folder of images or else from a video.

    Raises:
        InputError: The video cannot be opened.
    """
    files = _image_files(images, length) if images.is_dir() else {}
    found: Iterator[Picture | None]
    if files or not video.exists():
        paths = map(files.get, itertools.count(1))
        found = (EncodedPicture(path.read_bytes()) if path else None for path in paths)
    else:
        found = itertools.chain(_video_frames(video), itertools.repeat(None))
    warned = False
    for number, picture in enumerate(itertools.islice(found, length), start=1):
        if picture is None and not warned:
            logger.warning("%s has no picture for frame %d", video.parent, number)
            warned = True
        yield picture


def _image_files(folder: Path, length: int) -> dict[int, Path]:
    files = pictures_in(folder)
    if not files or len(files) == length or not all(path.stem.isdecimal() for path in files):
        return dict(enumerate(files, start=1))
    from_zero = int(files[0].stem) == 0
    return {int(path.stem) + from_zero: path for path in files}


def _video_frames(path: Path) -> Iterator[Picture]:
    capture = cv2.VideoCapture(str(path.absolute()))
    try:
        if not capture.isOpened():
            refuse_pointer(path)
            raise InputError(f"{path} is not a video that OpenCV can read")
        while (frame := capture.read())[0]:
            yield ArrayPicture(frame[1])
    finally:
        capture.release()
