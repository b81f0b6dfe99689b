"""Which files of a folder are videos or frames, their order, and a frame as a viewer shows it."""

from __future__ import annotations

import io
import itertools
import logging
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

from PIL import Image, ImageOps

from ocsort_ros.errors import InputError
from ocsort_ros.recordings.foreign_formats import shows_video
from ocsort_ros.vision.picture import EncodedPicture

logger = logging.getLogger(__name__)

_VIDEOS = re.compile(
    r"\.(mp4|m4v|mov|mkv|webm|avi|wmv|asf|mxf|mpe?g|vob|(m2?)?ts|flv|ogv|3gp|dv|y4m|gif|h?26[45]"
    r"|hevc|mjpe?g)"
)
_PICTURES = re.compile(r"\.(jpe?g|jfif|png|bmp|tiff?|webp|p[gnp]m)")
# What may lie beside footage without being any.
_SIDECARS = re.compile(r"\.(txt|csv|jsonl?|xml|ya?ml|ini|md|html|log|zip|npy|db|onnx|data|names)")
_ORIENTATION = 0x0112  # EXIF's tag
_MAX_NAMED = 5


def visible_in(folder: Path) -> list[Path]:
    """Return what a folder holds, apart from hidden files, in natural order."""
    return natural_order(path for path in folder.iterdir() if not path.name.startswith("."))


def natural_order(paths: Iterable[Path]) -> list[Path]:
    """Sort by name in any case, with `bag_2` before `bag_10`, and `7.05` before `7.1`."""
    paths = sorted(paths)
    return sorted(paths, key=_order_key(paths))


def is_picture(path: Path) -> bool:
    """Tell by its name whether a file is a picture that can be read."""
    return bool(_PICTURES.fullmatch(path.suffix.lower()))


def is_video(path: Path) -> bool:
    """Tell whether a file is a video, by its name or its first bytes."""
    if is_picture(path) or not path.is_file():
        return False
    return _is_named_video(path) or shows_video(path)


def videos_in(folder: Path) -> list[Path]:
    """Return a folder's videos by their names, with MP4 first."""
    videos = natural_order(filter(_is_named_video, folder.glob("[!.]*")))
    return sorted(videos, key=lambda path: path.suffix.lower() != ".mp4")


def is_picture_folder(folder: Path) -> bool:
    """Tell whether a folder is one of frames. A preview beside other recordings makes it none."""
    children = visible_in(folder)
    others = [path for path in children if path.is_dir() or is_video(path)]
    return sum(map(is_picture, children)) > len(others)


def frames_in(folder: Path) -> list[Path]:
    """Return a folder's pictures, in order.

    Raises:
        InputError: Two have the same place in it.
    """
    files = natural_order(filter(is_picture, visible_in(folder)))
    key = _order_key(files)
    for first, second in itertools.pairwise(files):
        if key(first) == key(second):
            raise InputError(
                f"{folder} holds a frame twice, as {first.name} and {second.name}: keep one of each"
            )
    return files


def warn_of_mixture(folder: Path) -> None:
    """Name what spoils a folder of frames: files that are not read, or a second series."""
    files = [path for path in visible_in(folder) if path.is_file() and not is_video(path)]
    name_left_out(folder, [path for path in files if not is_picture(path)])
    series = {
        re.sub("[0-9.]", "", path.stem.casefold()): path.name for path in filter(is_picture, files)
    }
    if len(series) > 1:
        logger.warning(
            "%s: pictures named as differently as %s and %s are taken for one camera's frames; "
            "give each series a folder of its own",
            *(folder, *list(series.values())[:2]),
        )


def name_left_out(folder: Path, unused: Iterable[Path], level: int = logging.WARNING) -> None:
    """Log those of a folder's unused files and folders that may be footage."""
    names = [path.name for path in unused if _may_be_footage(path)]
    if names:
        more = f" and {len(names) - _MAX_NAMED} more" if names[_MAX_NAMED:] else ""
        listed = ", ".join(names[:_MAX_NAMED]) + more
        remedy = "give a recording as INPUT by itself, and save frames as JPEG or PNG"
        logger.log(level, "%s: left out %s; %s", folder, listed, remedy)


def read_picture(path: Path) -> EncodedPicture:
    """Return a picture upright, as JPEG or PNG. A damaged one raises ImageError when it is used."""
    data = path.read_bytes()
    with suppress(OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        image = Image.open(io.BytesIO(data))
        is_jpeg = image.format in ("JPEG", "MPO")
        is_turned = "exif" in image.info and image.getexif().get(_ORIENTATION, 1) != 1
        if is_turned or not (is_jpeg or image.format == "PNG"):
            upright, file = ImageOps.exif_transpose(image), io.BytesIO()
            upright.save(file, "JPEG" if is_jpeg else "PNG", quality=95, compress_level=1)
            data = file.getvalue()
    return EncodedPicture(data)


def _is_named_video(path: Path) -> bool:
    return bool(_VIDEOS.fullmatch(path.suffix.lower()))


def _may_be_footage(path: Path) -> bool:
    if path.is_dir():
        return any(is_picture(each) or _is_named_video(each) for each in path.glob("[!.]*"))
    return bool(path.suffix) and not _SIDECARS.fullmatch(path.suffix.lower())


def _order_key(paths: Sequence[Path]) -> Callable[[Path], list[str | Decimal]]:
    # Digits after a point are a fraction, unless some end in 0, as a counter's do and a float's
    # do not. Fractions of a fixed width sort alike either way.
    is_counted = any(re.search(r"[0-9]\.[0-9]+0(?![0-9])", path.stem) for path in paths)
    number = re.compile("([0-9]+)" if is_counted else r"([0-9]+(?:\.[0-9]+)?)")

    def key(path: Path) -> list[str | Decimal]:
        parts = number.split((path.name if path.suffix[1:].isdigit() else path.stem).casefold())
        return [Decimal(part) if at % 2 else part for at, part in enumerate(parts)]

    return key
