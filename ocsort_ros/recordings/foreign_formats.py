"""Naming the formats that are not read, so that a refusal gives the true cause and a remedy."""

from __future__ import annotations

import itertools
import re
from pathlib import Path

from ocsort_ros.errors import InputError

HEAD_BYTES = 4096  # enough to tell each format by
_ENDS = ("xml", "json", "txt", "bag")  # of the files in a folder that may tell
_SAMPLE = 5  # files of each kind that are looked at

_EXPORT = "export it as MOTChallenge text (in CVAT, 'MOT 1.1')"
_UNPACK = "unpack it first"
_SHARE = rb"[ \t]+(0(\.\d*)?|1(\.0*)?|[\d.]+e-\d+)"  # of the picture's side
_POINTER = b"version https://git-lfs"
_VIDEO = rb"\0...ftyp(?!hei|mif1|avif|crx|M4A)|RIFF....AVI|\x1aE\xdf\xa3"  # not photos or sound

# How each begins, what it is, and what to do. The first that fits counts.
_FORMATS = (
    (_POINTER, "a Git LFS pointer", "fetch its content with 'git lfs pull'"),
    (rb"#ROSBAG V", "a ROS 1 bag", "make a ROS 2 bag of it with rosbags-convert"),
    (rb"\x89MCAP|SQLite format", "a bag", "as INPUT, its name must end in .mcap or .db3"),
    (rb"(<\?xml.*)?<annotations>", "CVAT XML", _EXPORT),
    (rb"(<\?xml.*)?<annotation[ >]", "Pascal VOC or LabelMe XML", _EXPORT),
    (rb"<\?xml", "XML", _EXPORT),
    (rb'[\[{].*"(images|annotations|categories|licenses|image_id)"\s*:', "COCO JSON", _EXPORT),
    (rb'\{\s*["}]|\[\s*[\[{\]]', "JSON", _EXPORT),
    (rb"\d+[ \t]+0\.\d+(%b){3}([ \t]+[\d.]+)*\s*(\n|$)" % _SHARE, "YOLO labels", _EXPORT),
    (
        rb"[A-Z]\w+( -?[\d.]+){14,15}\s*(\n|$)",
        "KITTI's labels of a single picture",
        "use its tracking labels, label_02",
    ),
    (rb"(\d+ ){5}[!-~]{20,}\s*(\n|$)", "MOTS masks", _EXPORT),
    (rb"PK\x03\x04.*(xl/|Content_Types|opendocument)|\xd0\xcf", "a spreadsheet", "save it as CSV"),
    (
        rb"PK\x03\x04",
        "a zip archive",
        f"give CVAT's export as --truth, beside the recording; otherwise {_UNPACK}",
    ),
    (rb"\x1f\x8b|\xfd7zXZ|BZh\d|7z\xbc\xaf|\x28\xb5\x2f\xfd", "compressed", _UNPACK),
    (rb"\x93NUMPY", "a NumPy array", "save it as text, with numpy.savetxt"),
    (rb"PAR1", "a Parquet table", "save it as CSV"),
    (_VIDEO, "a video", "give it as INPUT, with --detector MODEL"),
    (rb"\xff\xd8\xff|\x89PNG", "a picture", "give its folder as INPUT, with --detector MODEL"),
)


def refuse_foreign(name: object, head: bytes) -> None:
    """Look at the first bytes of a file.

    Raises:
        InputError: They are those of a format that is not read.
    """
    head = head[:HEAD_BYTES].removeprefix(b"\xef\xbb\xbf").lstrip()
    for pattern, kind, remedy in _FORMATS:
        if re.match(pattern, head, re.DOTALL):
            raise InputError(f"{name} is {kind}, which is not read here: {remedy}")


def shows_video(path: Path) -> bool:
    """Tell whether a file begins as MP4, AVI or Matroska does."""
    return bool(re.match(_VIDEO, _head(path), re.DOTALL))


def refuse_pointer(path: Path) -> None:
    """Look at a file that could not be read as what its name says.

    Raises:
        InputError: Git LFS has left a pointer in its place.
    """
    if (head := _head(path)).startswith(_POINTER):
        refuse_foreign(path, head)


def refuse_foreign_in(folder: Path) -> None:
    """Look into a folder that lacks what was sought.

    Raises:
        InputError: It holds a file of a format that is not read.
    """
    for depth, end in itertools.product(("*", "*/*", "*/*/*"), _ENDS):
        for file in itertools.islice(folder.glob(f"{depth}.{end}"), _SAMPLE):
            refuse_foreign(file, _head(file))


def _head(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)
