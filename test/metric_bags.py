"""Reading the tracks in metres back from a bag, with rosbags' own decoder."""

from rosbags.rosbag2 import Reader

from ocsort_ros.recordings.bags.writer import typestore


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
