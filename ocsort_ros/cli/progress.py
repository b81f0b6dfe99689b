"""Progress bars and log lines, both on standard error."""

from __future__ import annotations

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn


@contextmanager
def bar(description: str, total: int) -> Iterator[Callable[[], None]]:
    """Show a bar, on a terminal only, and yield the function that advances it by one."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda: None
        return
    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.completed}/{task.total}"),
        TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
    ) as progress:
        yield partial(progress.advance, progress.add_task(printable(description), total=total))


def printable(text: str) -> str:
    """Return text as one line, with nothing in it that a terminal would act on."""
    return "".join(c if c.isprintable() else " " if c.isspace() else repr(c)[1:-1] for c in text)


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        # Looked up each time: a bar replaces the stream in order to print above itself.
        print(level + printable(record.getMessage()), file=sys.stderr)


def show_log() -> None:
    """Print what the package logs."""
    logger = logging.getLogger("ocsort_ros")
    logger.handlers = [_Lines()]
    logger.setLevel(logging.INFO)
