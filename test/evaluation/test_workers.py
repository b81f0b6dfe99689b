"""Worker processes never keep a command from ending."""

import multiprocessing
import os
import signal
import time

import pytest

from ocsort_ros.errors import InputError
from ocsort_ros.evaluation.workers import workers


def test_ctrl_c_is_left_to_the_parent_which_ends_busy_workers():
    with pytest.raises(KeyboardInterrupt), workers(time.sleep, 2) as apply:
        results = apply([0, 60, 60])
        children = multiprocessing.active_children()
        for child in children:
            os.kill(child.pid, signal.SIGINT)
        next(results)
        raise KeyboardInterrupt
    assert [child.exitcode for child in children] == [-signal.SIGTERM] * 2


def test_a_killed_worker_is_reported():
    with pytest.raises(InputError, match="was killed"), workers(signal.raise_signal, 2) as apply:
        list(apply([signal.SIGKILL]))
