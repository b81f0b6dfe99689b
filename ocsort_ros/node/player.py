"""Publishes a recording on the tracker's input topics, as a camera and a detector would."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from ocsort_ros.errors import InputError
from ocsort_ros.messages.message import IMAGE_KINDS, Kind, Message
from ocsort_ros.node.inlet import message_class
from ocsort_ros.node.topics import camera_info_topic, compressed_topic, depth_info_topic
from ocsort_ros.node.world_inlets import TRANSFORM_TOPICS
from ocsort_ros.vision.detection.config import DETECTOR_NAME

_DEPTH = 10
_SETTLE_SECONDS = 0.6  # from our seeing the tracker to its having connected every topic
_ANSWER_SECONDS = 10.0
_UNNAMED = "_NODE_NAME_UNKNOWN_"  # the graph's name for a node that it has yet to hear from


class Player(Node):
    """A node that plays messages, and hears `tracks` in order to keep in step with a tracker.

    Args:
        clock: Whether to publish /clock.
        world: Which of the calibration, depth and TF there will be.
        is_camera: Whether to play only a camera, whose detections another node makes.
        arguments: ROS arguments of its own, which go before the process's.

    Attributes:
        answers: How many `tracks` messages have come.

    Raises:
        InputError: Their type cannot be loaded.
    """

    def __init__(
        self,
        clock: bool = False,
        world: Collection[Kind] = (),
        is_camera: bool = False,
        arguments: list[str] | None = None,
    ) -> None:
        super().__init__("ocsort_replay", cli_args=arguments, start_parameter_services=False)
        self.answers = 0
        self._frame_kinds = IMAGE_KINDS if is_camera else frozenset({Kind.DETECTIONS})
        self._missed = False  # whether the last frame in lockstep got no answer
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)
        topics = {
            **({} if is_camera else {Kind.DETECTIONS: "detections"}),
            Kind.IMAGE: "image",
            Kind.COMPRESSED_IMAGE: compressed_topic(self, "image"),
        }
        ends = {kind: (topic, QoSProfile(depth=_DEPTH)) for kind, topic in topics.items()}
        ends |= {kind: end for kind, end in self._world_ends().items() if kind in world}
        self._outlets: dict[Kind, Any] = {
            kind: self.create_publisher(_loaded(kind.type_name), *end) for kind, end in ends.items()
        }
        self._clock_outlet = self.create_publisher(Clock, "/clock", _DEPTH) if clock else None
        self.listen(Kind.DETECTIONS.type_name, "tracks", self._count_answer)

    def listen(self, type_name: str, topic: str, callback: Callable[[bytes], None]) -> None:
        """Pass a topic's serialised messages to `callback`, whenever this node waits."""
        # rclpy inspects a callback's signature, and some built-in methods have none.
        self.create_subscription(
            _loaded(type_name), topic, lambda data: callback(data), _DEPTH, raw=True
        )

    def wait(self, seconds: float, until: Callable[[], object] = lambda: False) -> bool:
        """Take messages for some time, or until a condition holds. Tell whether it does."""
        deadline = time.monotonic() + seconds
        while not until():
            left = deadline - time.monotonic()
            self._spinner.spin_once(timeout_sec=min(max(left, 0), 0.05))
            if left <= 0:
                return bool(until())
        return True

    def connect(self, seconds: float) -> bool:
        """Wait until the detections have a publisher and a subscriber, and tell whether they do."""
        found = self.wait(seconds, self._is_connected)
        while not found and self._detector_is_loading():  # as long as a download takes
            found = self.wait(seconds, self._is_connected)
        self.wait(_SETTLE_SECONDS * found)
        return found

    def wants(self, kind: Kind) -> bool:
        """Tell whether anyone subscribes to a kind of message."""
        return self._outlets[kind].get_subscription_count() > 0

    def play(self, messages: Iterable[Message], rate: float | None) -> Iterator[None]:
        """Publish at `rate` times the recorded pace, or else in lockstep. Yield once per frame.

        Raises:
            InputError: In lockstep, the tracker has stopped answering.
        """
        origin: float | None = None  # the monotonic time at which the recording's clock read 0
        due = self.answers
        for message in messages:
            is_frame = message.kind in self._frame_kinds
            if rate is not None:
                elapsed = message.time_ns / 1e9 / rate
                origin = time.monotonic() - elapsed if origin is None else origin
                self.wait(origin + elapsed - time.monotonic())
            elif is_frame:
                # Only now, as the last frame's image may have followed its detections.
                due = self._await_answers(due)
            self._publish(message)
            if is_frame:
                due += 1
                yield
        if rate is None:
            self._await_answers(due)
        else:
            self.wait(_SETTLE_SECONDS, lambda: self.answers >= due)

    def _is_connected(self) -> bool:
        topic = self.resolve_topic_name("detections")
        is_heard = any(map(self.wants, self._frame_kinds))
        if Kind.DETECTIONS not in self._frame_kinds:
            is_heard &= self._detector_is_ready()
        return is_heard and self.count_publishers(topic) > 0 and self.count_subscribers(topic) > 0

    def _detector_is_ready(self) -> bool:
        """Tell whether our own detector, if there is one, takes the images.

        That we see both it and the tracker does not mean that they have found each other, and
        until then its detections would be lost. It subscribes only once they have.
        """
        senders = self.get_publishers_info_by_topic(self.resolve_topic_name("detections"))
        if {each.node_name for each in senders}.isdisjoint({DETECTOR_NAME, _UNNAMED}):
            return True
        topics = [self._outlets[kind].topic_name for kind in IMAGE_KINDS]
        takers = (each for topic in topics for each in self.get_subscriptions_info_by_topic(topic))
        return any(each.node_name == DETECTOR_NAME for each in takers)

    def _detector_is_loading(self) -> bool:
        is_there = (DETECTOR_NAME, self.get_namespace()) in self.get_node_names_and_namespaces()
        return is_there and not self.count_publishers(self.resolve_topic_name("detections"))

    def _world_ends(self) -> dict[Kind, tuple[str, QoSProfile]]:
        return TRANSFORM_TOPICS | {
            Kind.TRANSFORMS: ("/tf", QoSProfile(depth=100)),  # reliable, as tf2's listeners are
            Kind.CAMERA_INFO: (camera_info_topic(self), QoSProfile(depth=_DEPTH)),
            Kind.DEPTH_INFO: (depth_info_topic(self), QoSProfile(depth=_DEPTH)),
            Kind.DEPTH: ("depth", QoSProfile(depth=_DEPTH)),
        }

    def _publish(self, message: Message) -> None:
        if self._clock_outlet is not None:
            self._clock_outlet.publish(Clock(clock=Time(nanoseconds=message.time_ns).to_msg()))
        self._outlets[message.kind].publish(message.data)

    def _count_answer(self, data: bytes) -> None:
        self.answers += 1

    def _await_answers(self, count: int) -> int:
        """Wait for so many answers and return their number. The tracker may refuse a frame."""
        missed = not self.wait(_ANSWER_SECONDS, lambda: self.answers >= count)
        if missed and (self._missed or not self._is_connected()):
            raise InputError(
                f"no answer on {self.resolve_topic_name('tracks')} for {_ANSWER_SECONDS:g} s: "
                "check that the tracker is still active, and whether its log refuses the frames"
            )
        self._missed = missed
        return min(self.answers, count)


def _loaded(type_name: str) -> type:
    found: type | None = message_class(type_name)
    if found is None:
        raise InputError(f"{type_name} cannot be loaded: source a ROS 2 install that has it")
    return found
