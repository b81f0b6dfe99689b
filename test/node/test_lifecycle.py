import gc
import os
import threading

import pytest

from ocsort_ros import InputError
from ocsort_ros.settings import SPECS
from test.node.harness import ids

# isort: split
from diagnostic_msgs.msg import DiagnosticStatus
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import DescribeParameters, SetParameters
from rclpy.parameter import Parameter

OWN = {name: spec for name, spec in SPECS.items() if not name.startswith("fusion.")}


def change(peer, label):
    transition = Transition(id=getattr(Transition, f"TRANSITION_{label.upper()}"))
    return peer.call(ChangeState, "change_state", transition=transition).success


def state(peer):
    return peer.call(GetState, "get_state").current_state.label


def set_parameter(peer, name, value):
    message = Parameter(name, value=value).to_parameter_msg()
    return peer.call(SetParameters, "set_parameters", parameters=[message]).results[0]


def test_the_whole_cycle_repeats_without_a_leak(peer):
    node = peer.tracker(autostart=False)
    assert state(peer) == "unconfigured"
    assert not change(peer, "activate")
    gc.collect()  # what earlier tests left open, whose closing could hide a leak
    footprints, files = [], []
    for _ in range(3):
        assert change(peer, "configure") and change(peer, "activate")
        peer.connect()
        assert len(peer.settled_ids()) == 1
        assert change(peer, "deactivate")
        peer.graph.until(lambda: not peer.detector.get_subscription_count())
        assert change(peer, "cleanup")
        entities = len([*node.publishers, *node.subscriptions, *node.timers, *node.guards])
        footprints.append((entities, threading.active_count()))
        files.append(len(os.listdir("/proc/self/fd")))
    assert footprints[0] == footprints[-1]
    assert files[-1] <= files[0]  # what earlier tests left open may be closed at any time
    assert "not active" in peer.status().message


def test_a_missing_model_fails_to_configure_and_can_be_put_right(peer):
    peer.tracker(autostart=False, **{"appearance.method": "onnx", "appearance.model": "no.onnx"})
    assert not change(peer, "configure")
    assert peer.status("no.onnx is not a file").level == DiagnosticStatus.ERROR
    assert set_parameter(peer, "appearance.method", "histogram").successful
    assert change(peer, "configure")


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("tracker.min_overlap", 7.0, "tracker.min_overlap must be a number from 0.01 to 0.99"),
        ("tracker.score_treshold", 0.5, "did you mean 'tracker.score_threshold'"),
        ("camera_motion.method", "file", "works only offline"),
    ],
)
def test_a_bad_parameter_is_refused_at_start_and_at_run_time(peer, name, value, words):
    with pytest.raises(InputError, match=words):
        peer.graph.peer().tracker(**{name: value})
    node = peer.tracker()
    before = [parameter.value for parameter in node.get_parameters(list(OWN))]
    result = set_parameter(peer, name, value)
    assert not result.successful and words in result.reason
    assert [parameter.value for parameter in node.get_parameters(list(OWN))] == before


def test_a_live_parameter_takes_effect_and_the_tracks_stay(peer):
    peer.tracker()
    peer.connect()
    assert peer.settled_ids() == ["1"]
    assert set_parameter(peer, "tracker.score_threshold", 50).successful
    assert ids(peer.ask()) == []
    assert set_parameter(peer, "tracker.score_threshold", 0.5).successful
    assert ids(peer.ask()) == ["1"]
    assert "unconfigured" in set_parameter(peer, "preset", "sort").reason


def test_parameters_have_descriptors_and_show_the_presets_values(peer):
    node = peer.tracker(preset="sort", **{"tracker.recovery": True})
    values = node.get_parameters(["tracker.reupdate", "tracker.recovery"])
    assert [parameter.value for parameter in values] == [False, True]
    described = peer.call(DescribeParameters, "describe_parameters", names=list(OWN)).descriptors
    for spec, descriptor in zip(OWN.values(), described, strict=True):
        ranges = [*descriptor.integer_range, *descriptor.floating_point_range]
        assert descriptor.description == spec.help
        assert [each.to_value for each in ranges] == [spec.high] * (spec.high is not None)
