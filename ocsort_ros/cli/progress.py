"""Progress bars and log lines, both on standard error."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

logger = logging.getLogger(__name__)

_LOG_SECONDS = 15.0


@contextmanager
def bar(description: str, total: int) -> Iterator[Callable[..., None]]:
    """Show a bar, on a terminal only, and yield the function that advances it, by default by 1."""
    with _progress() as progress:
        yield partial(progress.advance, progress.add_task(printable(description), total=total))


@contextmanager
def long_bar(description: str, total: int, done: int) -> Iterator[Callable[[], None]]:
    """As `bar`, from a count on. Without a terminal, the count is logged now and then."""
    is_seen, due = Console(stderr=True).is_terminal, time.monotonic() + _LOG_SECONDS

    def advance() -> None:
        nonlocal done, due
        done += 1
        progress.advance(task)
        if not is_seen and time.monotonic() >= due:
            logger.info("%s, %d/%d", description, done, total)
            due = time.monotonic() + _LOG_SECONDS

    with _progress() as progress:
        task = progress.add_task(printable(description), total=total, completed=done)
        yield advance


@contextmanager
def counter(description: str, total: int) -> Iterator[Callable[[int, str], None]]:
    """Show a bar, and yield the function that sets how far it is and what it says."""
    with _progress() as progress:
        task = progress.add_task(description, total=total)
        yield lambda done, text: progress.update(task, completed=done, description=text)


@contextmanager
def warnings_kept() -> Iterator[list[str]]:
    """Yield a list that gathers the warnings which the package logs meanwhile."""
    logger, keeper = logging.getLogger("ocsort_ros"), _Keeper()
    logger.addHandler(keeper)
    try:
        yield keeper.texts
    finally:
        logger.removeHandler(keeper)


def _progress() -> AbstractContextManager[Progress]:
    console = Console(stderr=True)
    progress = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.completed}/{task.total}"),
        TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
    )
    return progress if console.is_terminal else nullcontext(progress)  # not started, so unseen


def printable(text: str) -> str:
    """Return text as one line, with nothing in it that a terminal would act on."""
    return "".join(c if c.isprintable() else " " if c.isspace() else repr(c)[1:-1] for c in text)


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        # Looked up each time: a bar replaces the stream in order to print above itself.
        print(level + printable(record.getMessage()), file=sys.stderr)


class _Keeper(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.texts: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() not in self.texts:
            self.texts.append(record.getMessage())


def show_log() -> None:
    """Print what the package logs."""
    logger = logging.getLogger("ocsort_ros")
    logger.handlers = [_Lines()]
    logger.setLevel(logging.INFO)
