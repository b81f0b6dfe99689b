import itertools

import pytest

from test.support import import_ros

import_ros()

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from ocsort_ros.node.backlog import Backlog
from ocsort_ros.node.rclpy_internals import drop_clock_callback
from ocsort_ros.node.simulated_time import SimulatedTime
from test.node.harness import detections


def tick(seconds):
    return Clock(clock=Time(seconds=seconds).to_msg())


def next_stamp(peer, meanwhile=lambda: None):
    peer.status(meanwhile=meanwhile)
    return peer.diagnostics[-1].header.stamp.sec


def test_a_backlog_keeps_the_newest_messages_in_order_while_an_executor_spins(peer):
    backlog = Backlog(peer, Clock, "busy", QoSProfile(depth=50))
    witness, publisher = peer.collect(Clock, "busy"), peer.create_publisher(Clock, "busy", 100)
    peer.graph.until(lambda: publisher.get_subscription_count() == 2)
    for seconds in range(80):
        publisher.publish(tick(seconds))
    peer.graph.until(lambda: len(witness) == 80)
    assert [deserialize_message(each, Clock).clock.sec for each in backlog.take()] == [
        *range(30, 80)
    ]
    assert backlog.take() == []


@pytest.mark.parametrize("active", [True, False])
def test_simulated_time_stamps_every_status_and_wakes_no_executor(peer, active):
    clock = peer.create_publisher(Clock, "/clock", 10)
    node = peer.tracker(use_sim_time=True, autostart=active)
    assert next_stamp(peer, lambda: clock.publish(tick(42))) == 42
    clock.publish(tick(43))
    peer.graph.until(lambda: next_stamp(peer) == 43)
    (subscription,) = (each for each in node.subscriptions if each.msg_type is Clock)
    assert not subscription.callback_group.can_execute(subscription)


def test_simulated_time_can_be_switched_and_never_holds_up_tracking(peer):
    def switch(on):
        change = Parameter("use_sim_time", value=on).to_parameter_msg()
        assert peer.call(SetParameters, "set_parameters", parameters=[change]).results[0].successful

    clock = peer.create_publisher(Clock, "/clock", 10)
    peer.tracker()
    switch(True)
    peer.connect()
    assert peer.settled_ids() == ["1"]
    peer.graph.until(lambda: next_stamp(peer, lambda: clock.publish(tick(42))) == 42)
    assert clock.get_subscription_count() == 1
    switch(False)
    peer.graph.until(lambda: not clock.get_subscription_count())
    assert next_stamp(peer) > 10**9


def test_the_clock_is_left_alone_while_nobody_hears_the_diagnostics(peer):
    clock = peer.create_publisher(Clock, "/clock", 10)
    peer.tracker(use_sim_time=True)
    peer.graph.until(clock.get_subscription_count)
    (listener,) = (each for each in peer.subscriptions if each.topic_name == "/diagnostics")
    peer.destroy_subscription(listener)
    peer.graph.until(lambda: not clock.get_subscription_count())


def test_frames_that_agree_with_the_clock_stamp_the_status_in_its_place(peer):
    clock, times = peer.create_publisher(Clock, "/clock", 10), itertools.count(500, 0.05)

    def simulate():
        clock.publish(tick(now := next(times)))
        peer.detector.publish(detections(now))

    peer.tracker(use_sim_time=True)
    peer.offer()
    peer.graph.until(clock.get_subscription_count)
    peer.graph.until(lambda: not clock.get_subscription_count(), meanwhile=simulate)
    unsubscribed = next(times)
    peer.graph.until(lambda: next_stamp(peer, simulate) >= int(unsubscribed) + 1)
    assert peer.diagnostics[-1].header.stamp in [each.header.stamp for each in peer.tracks]


@pytest.mark.parametrize(
    ("first", "then", "stand_in"),
    [
        ([99.6, 99.7, 99.8, 99.9, 100], [101], True),
        ([99.6, 99.7, 99.8, 99.9, 100], [], False),
        ([99.6, 99.7, 99.8, 99.9, 100], [3], False),
        ([99.6, 99.7, 99.8, 99.9, 100], [1.7e9], False),
        ([99, 100], [101], False),
        ([100] * 9, [101], False),
        ([1, 2, 3, 4, 5], [101], False),
    ],
    ids=["steady", "ended", "looped", "leapt", "slow", "stuck", "another clock"],
)
def test_only_steady_frames_stand_in_for_the_clock(peer, first, then, stand_in):
    def settles_on(seconds, stamps, clock_seconds):
        def settled():
            time.catch_up([round(stamp * 1e9) for stamp in stamps])
            return peer.get_clock().now().nanoseconds == seconds * 10**9

        return peer.graph.until(settled, meanwhile=lambda: clock.publish(tick(clock_seconds)))

    peer.set_parameters([Parameter("use_sim_time", value=True)])
    drop_clock_callback(peer)
    clock, time = peer.create_publisher(Clock, "/clock", 10), SimulatedTime(peer, lambda: True)
    assert settles_on(100, first, clock_seconds=100)
    time.catch_up([round(stamp * 1e9) for stamp in then])
    assert (peer.get_clock().now().nanoseconds == 101 * 10**9) == stand_in
    assert stand_in or settles_on(200, then, clock_seconds=200)
