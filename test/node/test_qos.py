"""ROS's qos_overrides parameters."""

import pytest

from ocsort_ros import InputError
from test.support import import_ros

import_ros()

from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy


def test_overrides_are_honoured_and_a_stray_one_is_named(peer, capfd):
    home = f"qos_overrides.{peer.get_namespace()}"
    values = {
        f"{home}/tracks.publisher.durability": "transient_local",
        f"{home}/tracks.publisher.lifespan": 10**9,
        f"{home}/detections.subscription.reliability": "best_effort",
        f"{home}/detections.subscription.depth": 3,
        "qos_overrides.tracks.publisher.depth": 1,
    }
    node = peer.tracker(**values)
    assert "qos_overrides.tracks.publisher has no effect" in capfd.readouterr().err
    peer.connect()
    (tracks,) = peer.get_publishers_info_by_topic("tracks")
    assert tracks.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
    assert tracks.qos_profile.lifespan.nanoseconds == 10**9
    (held,) = (each.qos_profile for each in node.subscriptions if "detections" in each.topic_name)
    assert (held.reliability, held.depth) == (ReliabilityPolicy.BEST_EFFORT, 3)
    change = Parameter(f"{home}/detections.subscription.depth", value=5)
    assert not node.set_parameters([change])[0].successful


@pytest.mark.parametrize(
    "policy, value, cause",
    [
        ("reliability", "sure", "one of reliable, best_effort"),
        ("depth", 0, "an integer from 1"),
        ("deadline", 0.5, "nanoseconds"),
        ("speed", 1, "names no policy"),
    ],
)
def test_a_bad_override_is_refused(peer, policy, value, cause):
    with pytest.raises(InputError, match=cause):
        peer.tracker(**{f"qos_overrides./tf.subscription.{policy}": value})
