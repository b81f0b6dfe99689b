"""Writing outputs so that an interrupted run leaves nothing under the final name."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ocsort_ros.errors import InputError


@contextmanager
def staged(target: Path) -> Iterator[Path]:
    """Yield a path to build a file or folder at, and move it to `target` if all goes well.

    The path has the target's name, since bags name their files after their folder.

    Raises:
        OSError: The target's folder cannot be made or written to.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=target.parent) as scratch:
        draft = Path(scratch, target.name)
        yield draft
        if draft.is_dir() and target.exists():  # a rename cannot replace a full folder
            target.rename(Path(scratch, f"{target.name}.replaced"))
        draft.replace(target)


def check_output(target: Path, inputs: Iterable[Path]) -> None:
    """Make sure that writing `target` would destroy none of the inputs.

    Raises:
        InputError: It would.
    """
    for path in inputs:
        if path.resolve().is_relative_to(target.resolve()):
            raise InputError(f"writing {target} would overwrite the input {path}; choose another")


def natural_order(paths: Iterable[Path]) -> list[Path]:
    """Sort paths by name, with `bag_2` before `bag_10`."""

    def key(path: Path) -> list[tuple[str, int]]:
        parts = re.findall(r"([^0-9]*)([0-9]*)", path.name)
        return [(text, int(digits or -1)) for text, digits in parts]

    return sorted(paths, key=key)
