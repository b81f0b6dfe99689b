"""Chooses the one object that a robot is to follow."""

from __future__ import annotations

import numpy as np

from ocsort_ros.basics.clock import HIDDEN_SECONDS
from ocsort_ros.world.config import TargetConfig
from ocsort_ros.world.objects.report import Objects

NEAREST = -1


class Target:
    """Holds on to its object. If that is lost, it waits for it, and never takes another."""

    def __init__(self) -> None:
        self._config = TargetConfig()
        self.release()

    def release(self) -> None:
        """Let go, and choose afresh."""
        self._id = self._serial = 0

    def find(self, objects: Objects, config: TargetConfig) -> int | None:
        """Return the target's row, if it is among the objects."""
        if config != self._config:
            self._config = config
            self.release()
        if not self._id:
            self._id = self._nearest(objects) if config.id == NEAREST else config.id
        # An object that has come back under a new id is still the same one.
        for rows in (objects.ids == self._id, objects.serials == self._serial):
            if rows.any():
                row = int(rows.argmax())
                self._id, self._serial = objects.ids[row], objects.serials[row]
                return row
        return None

    def _nearest(self, objects: Objects) -> int:
        is_eligible, view = objects.seconds_unseen <= HIDDEN_SECONDS, objects.viewpoint
        if self._config.class_id:
            is_eligible &= objects.classes == self._config.class_id
        if view is None or not is_eligible.any():
            return 0
        distances = np.linalg.norm(objects.positions - view.pose[:, 3], axis=1)
        return int(objects.ids[is_eligible][distances[is_eligible].argmin()])
