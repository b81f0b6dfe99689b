"""The topics of the objects, which a tracker and the fusion publish alike."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from ocsort_ros.basics.arrays import Floats
from ocsort_ros.messages import clouds, markers, states, tracks_3d
from ocsort_ros.messages.cdr import Writer
from ocsort_ros.messages.definitions import DETECTIONS_3D_TYPE
from ocsort_ros.messages.topic_names import CLOUD_TYPE
from ocsort_ros.settings import Settings
from ocsort_ros.world import footprints
from ocsort_ros.world.objects.report import Objects

TOPICS = {
    "objects": DETECTIONS_3D_TYPE,
    "objects/states": CLOUD_TYPE,
    "objects/markers": "visualization_msgs/msg/MarkerArray",
    "objects/footprints": CLOUD_TYPE,
    "objects/clearing": CLOUD_TYPE,
    "target": "geometry_msgs/msg/PoseStamped",
}
_POINT = np.dtype([(name, "<f4") for name in "xyz"])


def encode(
    stamp_ns: int, objects: Objects, settings: Settings, topics: Collection[str]
) -> Iterator[tuple[str, bytes]]:
    """Give the message for each of some topics, if there is one.

    An empty cloud says that the floor is clear, so there is none while a camera cannot see.
    """
    viewpoint = None if objects.has_blind_side else objects.viewpoint
    if "objects" in topics:
        yield "objects", tracks_3d.encode(stamp_ns, objects)
    if "objects/states" in topics:
        yield "objects/states", states.encode_objects(stamp_ns, objects)
    if "objects/clearing" in topics and viewpoint:
        yield "objects/clearing", _points(stamp_ns, *footprints.ring(viewpoint))
    if "objects/footprints" in topics and viewpoint:
        yield "objects/footprints", _points(stamp_ns, *footprints.outlines(objects, viewpoint))
    if "target" in topics and (row := objects.target) is not None:
        writer = Writer()
        writer.header(stamp_ns, objects.frame_id)
        writer.numbers("d" * 7, *objects.positions[row], *objects.orientations[row])
        yield "target", writer.finish()
    if "objects/markers" in topics:
        yield "objects/markers", markers.encode(stamp_ns, objects, settings.overlay.arrow_seconds)


def _points(stamp_ns: int, frame_id: str, points: Floats) -> bytes:
    return clouds.encode(stamp_ns, frame_id, clouds.table(_POINT, list(points.T)))
