"""The changes of a track's status, which `table` lists."""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.arrays import Indices, Mask
from ocsort_ros.tracking.table import ACTIVE, TrackTable


def confirm(table: TrackTable, tracks: Mask) -> None:
    """Make some seen tracks active, for good."""
    table.status[tracks] = ACTIVE


def lose(table: TrackTable, track: int, status: int) -> None:
    """Note how an active track has gone missing."""
    table.status[track] = status


def find(table: TrackTable, tracks: Indices) -> None:
    """End the absence of some tracks. A tentative one stays so."""
    table.status[tracks] = np.minimum(table.status[tracks], ACTIVE)
