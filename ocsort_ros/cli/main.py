"""The `ocsort` command: its subcommands and its exit status."""

from __future__ import annotations

import argparse
import gc
import io
import logging
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from ocsort_ros.errors import InputError

logger = logging.getLogger(__name__)

_YOUNG_OBJECTS = 20_000  # between garbage collections. A frame alone makes more than the default


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from ocsort_ros.version import describe_version

        print(describe_version())
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line."""
    from ocsort_ros.cli import calibrate, convert, demo, evaluate, replay, track, tune

    parser = _Parser(
        prog="ocsort",
        description="Give a detector's boxes stable identities, and measure how well that works.",
        epilog="Exit status 2 means bad input; one line says what it was.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version, and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in (demo, replay, track, evaluate, tune, calibrate, convert):
        command.add_parser(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    received: list[int] = []

    def interrupt(number: int, frame: object) -> NoReturn:
        received.append(number)
        raise KeyboardInterrupt

    # Unwinding on SIGTERM, as on Ctrl-C, removes unfinished outputs.
    previous = {each: signal.signal(each, interrupt) for each in (signal.SIGINT, signal.SIGTERM)}
    try:
        return _run(argv)
    except BaseException as error:
        # A library that is interrupted while it loads may raise any error in the interrupt's place.
        if not received and not isinstance(error, KeyboardInterrupt):
            raise
        logger.info("interrupted")
        return 128 + signal.SIGINT
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _run(argv: Sequence[str] | None) -> int:
    gc.set_threshold(_YOUNG_OBJECTS)
    # The slow imports begin only here, where Ctrl-C is taken quietly.
    from ocsort_ros.cli.progress import show_log

    show_log()
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit its encoding
    try:
        args = build_parser().parse_args(argv)
        args.run(args)
        sys.stdout.flush()
    except BrokenPipeError:  # `| head` has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except (InputError, OSError) as error:
        logger.error("%s", error)
        return 2
    except MemoryError:
        logger.error("there is not enough memory for this input; work on it in parts")
        return 2
    return 0
