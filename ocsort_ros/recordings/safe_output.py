"""Writing outputs so that an interrupted run leaves nothing under the final name."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ocsort_ros.errors import InputError

_SCRATCH = ".unfinished-"


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """Yield a path to build a file or folder at, and move it to `target` if all goes well.

    The path has the target's name, since bags name their files after their folder.

    Raises:
        OSError: The target's folder cannot be made or written to.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=_SCRATCH, dir=target.parent) as scratch:
        draft = Path(scratch, target.name)
        yield draft
        if draft.is_dir() and target.exists():  # a rename cannot replace a full folder
            target.rename(Path(scratch, f"{target.name}.replaced"))
        draft.replace(target)


def check_output(target: Path, inputs: Iterable[Path], may_be_folder: bool = False) -> None:
    """Make sure that writing `target` is possible, and would destroy none of the inputs.

    Args:
        target: The output.
        inputs: The files and folders that are read.
        may_be_folder: Whether a folder at the target can be replaced.

    Raises:
        InputError: It is not, or it would.
    """
    try:
        real = Path(os.path.realpath(target))
        for path in inputs if real.exists() else ():
            if Path(os.path.realpath(path)).is_relative_to(real):
                raise InputError(
                    f"writing {target} would overwrite the input {path}; choose another"
                )
        if real.exists() and not (real.is_file() or (may_be_folder and real.is_dir())):
            kind = "a folder" if real.is_dir() else "not a file"
            raise InputError(f"cannot write {target}: it is {kind}")
        # Only trying tells: permissions say nothing of a read-only or full file system.
        folder = next(each for each in target.absolute().parents if os.path.lexists(each))
        with tempfile.TemporaryDirectory(prefix=_SCRATCH, dir=folder) as scratch:
            Path(scratch, target.name).touch()
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from error


def natural_order(paths: Iterable[Path]) -> list[Path]:
    """Sort paths by name, with `bag_2` before `bag_10`."""

    def key(path: Path) -> list[tuple[str, int]]:
        parts = re.findall(r"([^0-9]*)([0-9]*)", path.name)
        return [(text, int(digits or -1)) for text, digits in parts]

    return sorted(paths, key=key)
