"""OpenCV, loaded at its first use. On boxes alone it would be most of the node's own memory.

So the modules that the node imports take `cv2` from here, and use it only inside functions.
"""

from __future__ import annotations

import importlib
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, Any

__all__ = ["cv2", "limit_threads", "load"]

_threads: int | None = None


def limit_threads(count: int) -> None:
    """Have OpenCV use this many threads in this process. Call it before the first use."""
    global _threads
    _threads = count


@cache
def load() -> ModuleType:
    """Load OpenCV now, which takes as long as a few frames."""
    module = importlib.import_module("cv2")
    if _threads is not None:
        module.setNumThreads(_threads)
    return module


class _Deferred:
    def __getattr__(self, name: str) -> Any:
        return getattr(load(), name)


if TYPE_CHECKING:
    import cv2
else:
    cv2 = _Deferred()
