"""What a MOTChallenge sequence keeps beside its detections: facts, warps, vectors and pictures."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ocsort_ros.errors import InputError
from ocsort_ros.recordings.foreign_formats import refuse_pointer
from ocsort_ros.recordings.frame_base import frame_numbers
from ocsort_ros.recordings.media_files import frames_in
from ocsort_ros.recordings.text_table import read_table, read_text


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


def frame_files(folder: Path, length: int) -> dict[int, Path]:
    """Return a folder's pictures by frame. If some are missing, their names may tell which.

    Raises:
        InputError: A frame is there twice.
    """
    files = frames_in(folder) if folder.is_dir() else []
    if not files or len(files) == length or not all(path.stem.isdecimal() for path in files):
        return dict(enumerate(files, start=1))
    from_zero = int(files[0].stem) == 0
    return {int(path.stem) + from_zero: path for path in files}
