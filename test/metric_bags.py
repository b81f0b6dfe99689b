"""Drivers' messages for the tests, and reading the tracks in metres back from a bag."""

import functools

import numpy as np
from rosbags.rosbag2 import Reader

from benchmarks.drivers import DRIVERS
from ocsort_ros.recordings.bags.writer import typestore


@functools.cache
def published(name):
    """Return the truth of a short drive, and a driver's messages on it, at quarter size."""
    scene = DRIVERS[name].scene(8, reduction=4)
    return list(scene), DRIVERS[name].publish(scene)


def worst_error(centres, truth):
    """Return how far the worst placed of a frame's objects is from the nearest of some centres."""
    apart = truth.truth_positions[:, None] - np.array(list(centres))
    return np.linalg.norm(apart, axis=2).min(axis=1).max()


def read_tracks_3d(bag):
    """Return each message on /tracks_3d as its centres by id."""
    with Reader(bag) as reader:
        records = [(c.msgtype, data) for c, _, data in reader.messages() if c.topic == "/tracks_3d"]
    frames = []
    for type_name, data in records:
        found = typestore().deserialize_cdr(data, type_name).detections
        centres = {each.id: each.bbox.center.position for each in found}
        frames.append({key: (at.x, at.y, at.z) for key, at in centres.items()})
    return frames


def counts_without_news(file):
    """Return how many messages an output bag has on each topic of tracks or objects."""
    from ocsort_ros.recordings.bags.storage import StorageFile

    news = "/events", "/counts", "/target/state", "/target/detection"
    counts = StorageFile(file).counts
    return {topic.name: count for topic, count in counts.items() if topic.name not in news}
