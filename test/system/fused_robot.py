"""A host with both detectors, the first camera's tracker and the fusion. It prints what comes.

The second camera's detections go out 200 ms late. Its tracker is on another host.
"""

import json
import time

from test.node.harness import Graph

from rclpy.parameter import Parameter  # isort: skip
from sensor_msgs.msg import PointCloud2  # isort: skip

from benchmarks import crowds
from ocsort_ros.messages import clouds
from ocsort_ros.messages.message import Kind
from ocsort_ros.node import fusion_node
from ocsort_ros.node.fusion_node import FusionNode
from ocsort_ros.node.inlet import message_class
from ocsort_ros.node.tracker_node import TrackerNode
from ocsort_ros.node.world_inlets import TRANSFORM_TOPICS

SCENE = crowds.hall(5, cameras=2, people=3, seconds=20, rate=10).with_mount(1, delay=0.22)
TOPICS = {Kind.DETECTIONS: "detections", Kind.CAMERA_INFO: "camera_info"}
WAIT = {"fusion.wait_seconds": 1.0}  # on a busy machine, no order may be left to chance


def say(**facts):
    print(json.dumps(facts), flush=True)


def say_objects(data):
    stamp_ns, _, rows = clouds.decode(data)
    say(stamp_ns=stamp_ns, objects=rows[["id", "x", "y"]].tolist())


class Detectors:
    """Publishes the scene's detections, calibrations and transforms from a node."""

    def __init__(self, peer):
        self._graph, self._outlets, self._events = peer.graph, {}, []
        for camera, name in enumerate(SCENE.names):
            for each in SCENE.messages(camera):
                topic, qos = TRANSFORM_TOPICS.get(each.kind) or (f"{name}/{TOPICS[each.kind]}", 10)
                if topic not in self._outlets:
                    kind = message_class(each.kind.type_name)
                    self._outlets[topic] = peer.create_publisher(kind, topic, qos)
                self._events.append(((each.time_ns - crowds.START_NS) / 1e9, topic, each.data))
        self._events.sort(key=lambda event: event[0])

    def play(self):
        """Begin once the trackers listen, and yield after each message."""
        outlets = self._outlets
        while self._events[0][0] == 0:  # the static transforms
            _, topic, data = self._events.pop(0)
            outlets[topic].publish(data)
        self._graph.until(lambda: all(each.get_subscription_count() for each in outlets.values()))
        self._graph.pause(1)
        start = time.monotonic()
        for seconds, topic, data in self._events:
            self._graph.pause(start + seconds - time.monotonic())
            outlets[topic].publish(data)
            yield


def main():
    graph = Graph()
    peer, fusion_node._REPORT_PERIOD_NS = graph.peer(), 250_000_000
    for kind, namespace, values in (
        (TrackerNode, "/test_0/cam1", crowds.FRAMES),
        (FusionNode, "/test_0", {"fusion.cameras": "cam1, cam2"} | WAIT),
    ):
        overrides = [Parameter(name, value=value) for name, value in values.items()]
        graph.executor.add_node(kind(namespace=namespace, parameter_overrides=overrides))
    peer.create_subscription(PointCloud2, "objects/states", say_objects, 100, raw=True)
    for _ in Detectors(peer).play():
        while peer.diagnostics:
            (status,) = peer.diagnostics.pop(0).status
            if status.name.endswith("fusion"):
                say(status=status.message, figures={each.key: each.value for each in status.values})


if __name__ == "__main__":
    main()
