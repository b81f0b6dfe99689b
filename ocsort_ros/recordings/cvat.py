"""CVAT's "MOT 1.1": a zip archive, or its folder, with `gt/gt.txt` and `gt/labels.txt`."""

from __future__ import annotations

import zipfile
import zlib
from collections import Counter
from pathlib import Path, PurePosixPath

from ocsort_ros.errors import InputError
from ocsort_ros.recordings.box_table import Rows
from ocsort_ros.recordings.foreign_formats import HEAD_BYTES, refuse_foreign, refuse_pointer
from ocsort_ros.recordings.text_table import decode, read_text

BOXES, LABELS = "gt.txt", "labels.txt"
_NO_CLASS = "object"  # CVAT needs a label for every track
_SAMPLE = 10  # files of an archive that may tell its format


def read_export(path: Path) -> tuple[str, list[str]]:
    """Return the text of a file of boxes or of an archive's, and the labels that lie beside it.

    Raises:
        InputError: It cannot be read, or the archive holds something else.
    """
    if path.suffix.lower() != ".zip" or not path.is_file():
        labels = path.with_name(LABELS)
        named = path.name == BOXES and labels.is_file()
        return read_text(path), read_text(labels).splitlines() if named else []
    try:
        with zipfile.ZipFile(path) as archive:
            return _read_archive(path, archive)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        refuse_pointer(path)
        raise InputError(f"{path} cannot be unpacked: {error}") from error


def write_import(path: Path, tracks: Rows) -> list[str]:
    """Write tracks as an archive that CVAT imports, and return the labels that its task needs."""
    lines, labels = [], []
    for track in tracks.by_id():
        label = " ".join(Counter(track.classes).most_common(1)[0][0].split()) or _NO_CLASS
        if label not in labels:
            labels.append(label)
        lines += [
            f"{frame},{track.ids[0]},{x1:.2f},{y1:.2f},{x2 - x1:.2f},{y2 - y1:.2f},"
            f"1,{labels.index(label) + 1},1\n"
            for frame, (x1, y1, x2, y2) in zip(track.frames, track.boxes, strict=True)
        ]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"gt/{BOXES}", "".join(lines))
        archive.writestr(f"gt/{LABELS}", "\n".join(labels or [_NO_CLASS]))
    return labels or [_NO_CLASS]


def _read_archive(path: Path, archive: zipfile.ZipFile) -> tuple[str, list[str]]:
    def text(name: str) -> str:
        with archive.open(name) as file:
            return decode(path / name, file)

    names = archive.namelist()
    found = [name for name in names if PurePosixPath(name).name == BOXES]
    if len(found) != 1:
        for name in [name for name in names if name.endswith((".xml", ".json", ".txt"))][:_SAMPLE]:
            with archive.open(name) as file:
                refuse_foreign(path / name, file.read(HEAD_BYTES))
        raise InputError(
            f"{path} holds {len(found)} files named {BOXES}: export one task from CVAT as 'MOT 1.1'"
        )
    labels = found[0].removesuffix(BOXES) + LABELS
    return text(found[0]), text(labels).splitlines() if labels in names else []
