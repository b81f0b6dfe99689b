"""Every use of what rclpy does not promise to keep, so that a new release is checked in one place.

| Used | Because | On a release without it |
|---|---|---|
| `_rclpy.WaitSet` | An executor rebuilds its own for each message | `WaitSet` raises |
| `handle.take_message` | Only an executor can take a message otherwise | `take` raises |
| `can_execute` | It hides a subscription from executors | They take and drop messages |
| `_parameter_overrides` | Declaring them all fails on an empty list | `overrides` raises |
| `Service.callback` | A forbidden transition ends the executor | rclpy's behaviour stays |
| rclpy's /clock subscription | It wakes Python for every tick | Ticks cost more CPU |

The node uses the first, second and fourth as it starts, so where one is missing it does not start,
and says why in one line. Humble, Jazzy and Kilted have them all.
"""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.guard_condition import GuardCondition
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription
from rosgraph_msgs.msg import Clock

from ocsort_ros.errors import InputError


class UnsupportedReleaseError(InputError):
    """This rclpy lacks something that the node cannot do without."""


@contextmanager
def _required() -> Iterator[None]:
    try:
        yield
    except (ImportError, AttributeError) as error:
        raise UnsupportedReleaseError(
            f"this release of rclpy is not supported ({error}): use Humble, Jazzy or Kilted"
        ) from error


def _extension() -> Any:
    return importlib.import_module("rclpy.impl.implementation_singleton").rclpy_implementation


class WaitSet:
    """Waits for up to `capacity` subscriptions of a node, without an executor.

    Raises:
        UnsupportedReleaseError: rclpy cannot wait so, or cannot `take` what was waited for.
    """

    def __init__(self, node: Node, capacity: int) -> None:
        context: Any = node.context
        with _required():
            _ = _extension().Subscription.take_message
            # One guard condition, and no timers, clients, services or events.
            self._set = _extension().WaitSet(capacity, 1, 0, 0, 0, 0, context.handle)
        self._wake = GuardCondition(None, None, context=context)

    def wait(self, subscriptions: Iterable[Subscription], patience_ns: int) -> None:
        """Return once a subscription has a message, the time is up, or `wake` is called."""
        self._set.clear_entities()
        self._set.add_guard_condition(self._wake.handle)
        for subscription in subscriptions:
            self._set.add_subscription(subscription.handle)
        self._set.wait(patience_ns)

    def wake(self) -> None:
        """End a wait, from any thread."""
        self._wake.trigger()

    def close(self) -> None:
        """Let go of the guard condition."""
        self._wake.destroy()


class _NotForExecutors(ReentrantCallbackGroup):
    def can_execute(self, entity: Any) -> Any:
        return False


def passive_subscription(node: Node, kind: type, topic: str, qos: QoSProfile) -> Subscription:
    """Subscribe to serialised messages that no executor waits for or takes."""
    return node.create_subscription(
        kind, topic, lambda _: None, qos, callback_group=_NotForExecutors(), raw=True
    )


def take(subscription: Subscription) -> tuple[bytes, int | None] | None:
    """Return the oldest queued message, and its publisher's number for it. Humble gives none."""
    taken = subscription.handle.take_message(subscription.msg_type, True)
    return None if taken is None else (taken[0], taken[1].get("publication_sequence_number"))


def overrides(node: Node) -> dict[str, Any]:
    """Return the values that a node was started with, whether or not they are declared.

    Raises:
        UnsupportedReleaseError: rclpy keeps them elsewhere.
    """
    with _required():
        return {name: each.value for name, each in node._parameter_overrides.items()}


def guard_transitions(node: Node) -> None:
    """Refuse a lifecycle transition that the state does not allow, on which rclpy raises."""
    with suppress(ImportError, AttributeError, StopIteration):
        service = next(each for each in node.services if each.srv_type is ChangeState)
        change_state, refusal = service.callback, _extension().RCLError

        def guarded(request: ChangeState.Request, response: ChangeState.Response) -> Any:
            try:
                return change_state(request, response)
            except refusal:
                response.success = False
                return response

        service.callback = guarded


def drop_clock_callback(node: Node) -> None:
    """End the subscription that rclpy makes as `use_sim_time` turns on.

    Call it before an executor has seen that subscription.
    """
    for subscription in list(node.subscriptions):
        if subscription.msg_type is Clock and not subscription.raw:
            node.destroy_subscription(subscription)
