"""Finding the recordings at a path."""

from __future__ import annotations

import logging
import os
import re
from collections import Counter
from pathlib import Path

from ocsort_ros.errors import InputError, import_extra
from ocsort_ros.recordings import media_files
from ocsort_ros.recordings.footage import NO_DETECTIONS
from ocsort_ros.recordings.foreign_formats import refuse_foreign_in, refuse_pointer
from ocsort_ros.recordings.recording import InputOptions, Source
from ocsort_ros.recordings.sequence import SequenceSource, has_only_pictures, is_sequence
from ocsort_ros.recordings.sequence_footage import SequenceFootage

_STORAGE_FILE = re.compile(r"(?P<stem>[^.].*)\.(mcap|db3)(\.zstd)?")
_METADATA = "metadata.yaml"


def open_sources(path: str | Path, options: InputOptions | None = None) -> list[Source]:
    """Open a bag, a sequence, a detections file, a video or pictures, or each one in a folder.

    A recording that has only pictures is opened as `Footage`.

    Raises:
        InputError: There is no recording, one cannot be read, or two have the same name.
    """
    path, options = Path(path), options or InputOptions()
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if path.name == _METADATA:
        path = path.parent
    if path.suffix == ".bag" and path.is_file():
        refuse_pointer(path)
        raise InputError(f"{path} is a ROS 1 bag: make a ROS 2 bag of it with rosbags-convert")
    if _is_recording(path) or path.is_file():
        return [_open(path, options)]

    sources = [_open(each, options) for each in _recordings_in(path)]
    if not sources:
        if (path / "gt/gt.txt").exists():
            raise InputError(
                f"{path} holds ground truth but no det/det.txt: give it as --truth, and the "
                "recording as INPUT"
            )
        refuse_foreign_in(path)
        raise InputError(
            f"{path} holds no bag (.mcap, .db3), no sequence (det/det.txt), no video and no JPEG "
            "or PNG pictures"
        )
    if options.pictures and len(sources) > 1:
        raise InputError(f"--pictures fits one sequence, but {path} holds {len(sources)}")
    name, count = Counter(source.name for source in sources).most_common(1)[0]
    if count > 1:
        raise InputError(f"{path} holds {count} recordings named {name}; give one of them")
    return sources


def open_cameras(path: Path, options: InputOptions) -> tuple[str, dict[str, Source]]:
    """Return a bag's name, and a recording for each of its cameras.

    Raises:
        InputError: It is no bag, or cannot be read.
    """
    path = path.parent if path.name == _METADATA else path
    if not path.exists() or not is_bag(path):
        fault = "is not one bag" if path.exists() else "does not exist"
        raise InputError(f"{path} {fault}; --all-cameras takes a bag with the cameras' topics")
    import_extra("rosbags.rosbag2", "bags")
    from ocsort_ros.recordings.bags.reader import cameras_of
    from ocsort_ros.recordings.bags.storage import StorageFile

    name, files = (
        (_folder_name(path), _storage_files(path)) if path.is_dir() else (_stem(path), [path])
    )
    return name, dict(cameras_of(path, [StorageFile(each) for each in files], options))


def is_bag(path: Path) -> bool:
    """Whether a path is one bag: a storage file, or a folder of them that belong together."""
    if not path.is_dir():
        return bool(_STORAGE_FILE.fullmatch(path.name))
    stems = [_stem(file) for file in _storage_files(path)]
    if (path / _METADATA).exists():
        return bool(stems)
    # Without metadata only the names tell: a recorder numbers the parts of one bag from 0.
    prefixes = {re.sub(r"_[0-9]+$", "", stem) for stem in stems}
    return prefixes == {_folder_name(path)} or (len(prefixes) == 1 and stems[0].endswith("_0"))


def _recordings_in(folder: Path) -> list[Path]:
    """Return the recordings in a folder, and name whatever else may be one."""
    children = media_files.visible_in(folder)
    if found := list(filter(_is_recording, children)):
        # Videos and pictures beside other recordings mostly belong to those.
        media_files.name_left_out(folder, _without(found, children), logging.INFO)
    elif media_files.is_picture_folder(folder):
        others = [child for child in children if child.is_dir() or media_files.is_video(child)]
        # A video of the folder's own name is where its frames came from, or was made of them.
        videos = [each for each in others if each.is_file() and each.stem != _folder_name(folder)]
        found = [folder, *videos]
        media_files.name_left_out(folder, _without(found, others))
    elif has_only_pictures(folder):
        found = [folder]
    elif found := list(filter(has_only_pictures, children)):
        media_files.name_left_out(folder, _without(found, children))
        for each in found:
            if each.is_dir() and media_files.is_picture_folder(each):
                media_files.name_left_out(each, media_files.videos_in(each))
    return found


def _without(unwanted: list[Path], paths: list[Path]) -> list[Path]:
    return media_files.natural_order(set(paths) - set(unwanted))


def _is_recording(path: Path) -> bool:
    return is_sequence(path) or is_bag(path)


def _open(path: Path, options: InputOptions) -> Source:
    if is_sequence(path) or not is_bag(path):
        name = _folder_name(path) if path.is_dir() else path.stem
        is_footage = options.detections_topic == NO_DETECTIONS or has_only_pictures(path)
        return (SequenceFootage if is_footage else SequenceSource)(path, name, options)
    if options.pictures:
        raise InputError(f"--pictures is for a sequence or a detections file, but {path} is a bag")
    import_extra("rosbags.rosbag2", "bags")
    from ocsort_ros.recordings.bags.footage import open_bag

    if path.is_dir():
        return open_bag(path, _folder_name(path), _storage_files(path), options)
    return open_bag(path, _stem(path), [path], options)


def _storage_files(folder: Path) -> list[Path]:
    files = [p for p in folder.iterdir() if _STORAGE_FILE.fullmatch(p.name) and p.is_file()]
    # `ros2 bag play` leaves an unpacked copy beside each compressed file.
    return media_files.natural_order(p for p in files if p.with_name(f"{p.name}.zstd") not in files)


def _stem(file: Path) -> str:
    return _STORAGE_FILE.sub(r"\g<stem>", file.name)


def _folder_name(folder: Path) -> str:
    return Path(os.path.abspath(folder)).name  # names "." without following links
