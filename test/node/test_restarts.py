"""No restart, reset or new subscriber reuses an id or chooses a target: in either node."""

import itertools
import signal
import sys

import pytest

from test.support import import_ros

import_ros()

from geometry_msgs.msg import PoseStamped
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Trigger
from vision_msgs.msg import Detection3DArray

from ocsort_ros.node import fusion_node, tracker_node
from ocsort_ros.node.fusion_node import FusionNode
from ocsort_ros.node.inlet import message_class
from ocsort_ros.node.world_inlets import TRANSFORM_TOPICS
from test import meetings
from test.meetings import FLOOR, GREEN, Meeting, Person
from test.node.harness import NODE, ids

NEAREST = {"target.id": -1}
FUSION = sys.executable, "-m", "ocsort_ros.node.main", "fusion_node"
# The one who is nearest at first steps back, and another comes nearer.
FIRST, SECOND = Person({0: 3 + 1j, 3: 3 + 1j, 5: 5 + 1j}), Person({0: 4 - 1j}, GREEN)


class Robot:
    """Publishes the meeting at twice its speed, and hears one of the nodes."""

    def __init__(self, peer, name="ocsort_tracker"):
        self.peer, self.name, self._outlets = peer, name, {}
        self.objects = peer.collect(Detection3DArray, "objects")
        self.targets = peer.collect(PoseStamped, "target", raw=True)
        self.camera = "" if name == "ocsort_tracker" else "front/"
        self.play(Meeting(120, [FIRST, SECOND]))

    def play(self, meeting):
        self._messages, self.seconds = meeting.messages(), 0.0

    def step(self):
        for topic, message in self._messages:
            own = topic.replace("/front/", self.camera)
            if own not in self._outlets:
                qos = TRANSFORM_TOPICS.get(message.kind, (own, 10))[1]
                kind = message_class(message.kind.type_name)
                self._outlets[own] = self.peer.create_publisher(kind, own, qos)
            self._outlets[own].publish(message.data)
            if topic.endswith("detections"):
                self.seconds = meetings.seconds_of(message.data)
                return
        pytest.fail("the meeting has ended")

    def until(self, condition):
        return self.peer.graph.until(condition, meanwhile=self.step)

    def see_both(self):
        """Play until both people are objects, and a little longer. Return their ids."""
        self.objects.clear()
        self.until(lambda: sum(len(each.detections) == 2 for each in self.objects) >= 8)
        return set(map(int, ids(self.objects[-1])))

    def follows(self):
        """Return whom `target` is on over the next frames, if anyone."""
        self.see_both()  # so that nothing from before is still on its way
        self.targets.clear()
        self.see_both()
        return {
            name
            for name, person in (("first", FIRST), ("second", SECOND))
            for pose in self.targets
            if abs(meetings.place_of(pose) - person(meetings.seconds_of(pose))) < 1
        }

    def call(self, kind, service, **fields):
        return self.peer.call(kind, service, node=self.name, **fields)

    def choose(self, number):
        change = Parameter("target.id", value=number).to_parameter_msg()
        assert self.call(SetParameters, "set_parameters", parameters=[change]).results[0].successful

    def status(self, words):
        return self.peer.status(words, self.step, node=self.name).message


def overrides(values):
    return [Parameter(name, value=value) for name, value in values.items()]


def flags(values):
    return itertools.chain(*(("-p", f"{name}:={value}") for name, value in values.items()))


@pytest.fixture(params=["ocsort_tracker", "ocsort_fusion"])
def robot(request, peer, monkeypatch):
    for module in (tracker_node, fusion_node):
        monkeypatch.setattr(module, "_REPORT_PERIOD_NS", 250_000_000)
    if request.param == "ocsort_fusion":
        peer.tracker(namespace="front", **FLOOR)
    return Robot(peer, request.param)


def start_here(robot, values):
    if robot.name == "ocsort_tracker":
        return robot.peer.tracker(**FLOOR, **values)
    given = overrides(values | {"fusion.cameras": "front"})
    node = FusionNode(namespace=robot.peer.get_namespace(), parameter_overrides=given)
    robot.peer.graph.executor.add_node(node)
    return node


def start_process(robot):
    command, values = NODE, FLOOR
    if robot.name == "ocsort_fusion":
        command, values = FUSION, {"fusion.cameras": "front"}
    return robot.peer.graph.start(*command, *robot.peer.ros_arguments, *flags(values | NEAREST))


def test_after_a_crash_no_id_is_reused_and_nobody_is_followed_until_told(robot):
    process = start_process(robot)
    assert robot.see_both() == {1, 2} and len(robot.follows()) == 1
    process.kill()
    process.wait()
    process = start_process(robot)
    assert "set target.id again" in robot.status("nobody is followed, as the node has restarted")
    later = robot.see_both()
    assert min(later) > 2 and not robot.follows()
    robot.choose(min(later))
    assert len(robot.follows()) == 1

    process.send_signal(signal.SIGINT)  # after which the next start is a first one again
    assert process.wait() == 0
    robot.peer.graph.pause(0.2)
    start_here(robot, NEAREST)
    assert len(robot.follows()) == 1 and robot.see_both() == {1, 2}


def test_a_lifecycle_cycle_and_a_reset_reuse_no_id_and_choose_nobody(robot):
    node = start_here(robot, NEAREST)
    assert robot.see_both() == {1, 2} and robot.follows()
    node.trigger_deactivate()
    node.trigger_cleanup()
    node.trigger_configure()
    node.trigger_activate()
    assert not robot.follows() and robot.see_both() == {3, 4}
    assert "cleaned up" in robot.status("nobody is followed")
    robot.choose(-1)
    assert robot.follows()
    assert robot.call(Trigger, "reset").success
    assert not robot.follows() and robot.see_both() == {5, 6}
    robot.choose(70)
    assert "names no object" in robot.status("target.id is 70")


def test_the_target_is_chosen_when_asked_for_and_not_when_someone_subscribes(peer):
    robot = Robot(peer)
    for each in [*peer.subscriptions]:
        if each.msg_type in (Detection3DArray, PoseStamped):
            peer.destroy_subscription(each)
    peer.tracker(**FLOOR, **NEAREST)
    robot.until(lambda: robot.seconds > 5.5)
    robot.objects = peer.collect(Detection3DArray, "objects")
    robot.targets = peer.collect(PoseStamped, "target", raw=True)
    assert robot.follows() == {"first"}


def test_a_camera_that_goes_black_silences_the_footprints_and_is_named(robot):
    def cover(shot):
        if shot.seconds >= 3:
            shot.colours[:] = 0
            shot.boxes.clear()

    robot.play(Meeting(15, [SECOND], spoil=cover))
    clouds = robot.peer.collect(PointCloud2, "objects/footprints", raw=True)
    start_here(robot, {})
    status = robot.peer.status(
        "blind; its pictures", robot.step, node=f"{robot.camera}ocsort_tracker"
    )
    assert "black" in status.message and 2.5 < meetings.seconds_of(clouds[-1]) < 3


def test_a_folder_that_cannot_hold_the_note_is_named_and_tracking_goes_on(peer, ros_home):
    ros_home.mkdir(exist_ok=True)
    (ros_home / "ocsort_ros").touch()
    peer.tracker()
    peer.connect()
    assert peer.settled_ids() == ["1"] and "set ROS_HOME" in peer.status("after a crash").message
