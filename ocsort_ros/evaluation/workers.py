"""Applying one function to many inputs, in several processes."""

from __future__ import annotations

import multiprocessing
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial
from typing import Any

from ocsort_ros.errors import InputError

_function: Callable[[Any], Any]  # a worker's own, which may hold much data and so is sent once


@contextmanager
def workers(
    function: Callable[[Any], Any], jobs: int, start: Callable[[], None] | None = None
) -> Iterator[Callable[[Iterable[Any]], Iterator[Any]]]:
    """Yield what maps the function over inputs, in order. One job stays in this process.

    Args:
        function: It must be picklable.
        jobs: How many processes may work at once.
        start: Called in each new process. It must be a module's function.

    Raises:
        InputError: A process was killed.
    """
    if jobs == 1:
        yield partial(map, function)
        return
    # Spawned, because a fork would copy the locks of OpenCV's and the progress bar's threads.
    context = multiprocessing.get_context("spawn")
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, context, _start, (function, start))
    try:
        # A pool can hang if one worker dies while the next starts. So a thread that is deaf to
        # Ctrl-C starts them all, they inherit that, and they are ended from here.
        deafen = partial(signal.pthread_sigmask, signal.SIG_BLOCK, {signal.SIGINT})
        with ThreadPoolExecutor(1, initializer=deafen) as starter:
            yield lambda arguments: starter.submit(pool.map, _call, arguments).result()
    except BaseException as error:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        if isinstance(error, BrokenProcessPool):
            problem = "a worker was killed, perhaps for lack of memory: lower --jobs"
            raise InputError(problem) from error
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start(function: Callable[[Any], Any], start: Callable[[], None] | None) -> None:
    global _function
    _function = function
    if start:
        start()


def _call(argument: Any) -> Any:
    return _function(argument)
