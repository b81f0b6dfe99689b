"""Writing outputs so that an interrupted run leaves nothing under the final name."""

from __future__ import annotations

import errno
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ocsort_ros.errors import InputError

_SCRATCH = ".unfinished-"


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """Yield an empty folder inside another, having removed those that killed runs left there.

    Raises:
        OSError: It cannot be made.
    """
    # A run locks its folder before it puts anything in, and loses the lock when it dies.
    for used in {path.parent for path in folder.glob(f"{_SCRATCH}*/*")}:
        with suppress(OSError), _locked(used) as is_abandoned:
            if is_abandoned:
                shutil.rmtree(used)
    with tempfile.TemporaryDirectory(prefix=_SCRATCH, dir=folder) as name, _locked(Path(name)):
        Path(name, "work").mkdir()
        try:
            yield Path(name, "work")
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):  # a failed write names no file
                raise OSError(error.errno, error.strerror, str(folder)) from error
            raise


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """Yield a path to build a file or folder at, and move it to `target` if all goes well.

    The path has the target's name, since bags name their files after their folder.

    Raises:
        OSError: The target's folder cannot be made or written to.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    with scratch_in(target.parent) as scratch:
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
        with scratch_in(folder) as scratch:
            Path(scratch, target.name).touch()
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from error


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Yield whether a folder's lock was had: not if it is taken, or the system has no locks."""
    with ExitStack() as stack:
        try:
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_locked = True
        except (ImportError, OSError):
            is_locked = False
        yield is_locked
