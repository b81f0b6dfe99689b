"""The lifecycle node: what exists in each state, and how parameters change."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from ocsort_ros.errors import ConfigError, InputError
from ocsort_ros.node import rclpy_internals, ros_parameters
from ocsort_ros.node.diagnostics import StatusPublisher
from ocsort_ros.node.outlets import Outlets
from ocsort_ros.node.simulated_time import SimulatedTime
from ocsort_ros.node.worker import Worker
from ocsort_ros.settings import SPECS, Settings
from ocsort_ros.settings.files import NODE_NAME, OWNED_BY_ROS
from ocsort_ros.stream.message_tracker import MessageTracker


class TrackerNode(LifecycleNode):
    """Configuring makes the tracker and the outputs; activating subscribes to the inputs.

    Keyword arguments are those of `rclpy.node.Node`. Inputs are handled on the node's own thread,
    and an executor is needed for its services only.

    Raises:
        InputError: A parameter is unknown or not valid, or `autostart` has failed.
    """

    def __init__(self, **options: Any) -> None:
        self._stream: MessageTracker | None = None
        self._outlets: Outlets | None = None
        self._worker: Worker | None = None
        self._lock = threading.Lock()
        self._failure = ""  # why the last transition failed
        super().__init__(NODE_NAME, **options)
        rclpy_internals.drop_clock_callback(self)
        self._time = SimulatedTime(self, wanted=lambda: self._status.watched)
        # On the steady clock, so that it also runs while simulated time stands still.
        self._idle_timer = self.create_timer(
            1.0, self._report_idle, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        self.create_service(Trigger, "~/reset", self._reset)
        rclpy_internals.guard_transitions(self)
        try:
            ros_parameters.declare_qos(self)
            self._status = StatusPublisher(self)
            self._explicit = ros_parameters.take_overrides(self)
            self._settings = ros_parameters.live_settings(self._explicit)
            ros_parameters.declare(self, self._settings)
            if self._settings.autostart:
                self._configure()  # ahead of the transition, which would swallow its error
                self.trigger_configure()
                if self.trigger_activate() != TransitionCallbackReturn.SUCCESS:
                    raise InputError(self._failure)
        except InputError:
            self.destroy_node()
            raise

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Make the tracker and the publishers."""
        try:
            if self._stream is None:
                self._configure()
        except InputError as error:
            return self._fail(f"cannot configure: {error}")
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Subscribe and track."""
        assert self._stream is not None and self._outlets is not None
        try:
            self._worker = Worker(
                self, self._stream, self._outlets, self._status, self._time, self._lock
            )
        except (RuntimeError, InputError) as error:
            return self._fail(f"cannot activate: {error}")
        self._failure = ""
        self._idle_timer.cancel()
        topics = map(self.resolve_topic_name, ("detections", "tracks"))
        self.get_logger().info(
            "tracking {} to {} with the {} preset".format(*topics, self._settings.preset)
        )
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: LifecycleState | None) -> TransitionCallbackReturn:
        """Unsubscribe. The tracks stay, and expire by the stamps that come later."""
        if self._worker is not None:
            self._worker.stop()
            self._idle_timer.reset()
        self._worker = None
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: LifecycleState | None) -> TransitionCallbackReturn:
        """Let go of everything that configuring and activating made."""
        self.on_deactivate(state)
        if self._outlets is not None:
            self._outlets.close()
        self._stream = self._outlets = None
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup

    def destroy_node(self) -> None:
        """End the node's threads, then destroy it."""
        self.on_cleanup(None)
        super().destroy_node()

    def set_parameters(self, parameter_list: Sequence[Parameter]) -> list[SetParametersResult]:
        """Set each parameter on its own."""
        return [self.set_parameters_atomically([parameter]) for parameter in parameter_list]

    def set_parameters_atomically(self, parameter_list: Sequence[Parameter]) -> SetParametersResult:
        """Apply all of the values, and whatever follows from them, or none.

        rclpy's parameter services call this. A callback would not do: it runs only after rclpy
        has refused an integer for a float, or an unknown name, and cannot move other parameters.
        """
        foreign = [each for each in parameter_list if OWNED_BY_ROS.fullmatch(each.name)]
        changes = {each.name: each.value for each in parameter_list if each not in foreign}
        if foreign:
            result = super().set_parameters_atomically(foreign)
            rclpy_internals.drop_clock_callback(self)
            if not result.successful or not changes:
                return result
        try:
            settings = ros_parameters.live_settings(self._explicit | changes)
            before = self._settings.values()
            moved = {name: new for name, new in settings.values().items() if new != before[name]}
            self._apply(settings, [name for name in moved if not SPECS[name].live])
        except InputError as error:
            self.get_logger().warning(f"parameter refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        self._explicit, self._settings = self._explicit | changes, settings
        return super().set_parameters_atomically(
            [Parameter(name, value=value) for name, value in moved.items()]
        )

    def _apply(self, settings: Settings, fixed: list[str]) -> None:
        if self._stream is None:
            return
        if fixed:
            raise ConfigError(
                f"{fixed[0]} can change only while the node is unconfigured: "
                "deactivate it and clean it up first"
            )
        with self._lock:
            self._stream.reconfigure(settings)

    def _fail(self, cause: str) -> TransitionCallbackReturn:
        self._failure = cause
        self.get_logger().error(cause)
        return TransitionCallbackReturn.FAILURE

    def _configure(self) -> None:
        self._stream = MessageTracker(self._settings)
        self._outlets = Outlets(self, self._settings.input.queue_depth)
        self._failure = ""
        if self._stream.pipeline.notice:
            self.get_logger().info(self._stream.pipeline.notice)

    def _reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = self._stream is not None
        response.message = "all tracks forgotten" if response.success else "not configured"
        if self._stream is not None:
            with self._lock:
                self._stream.reset()
        return response

    def _report_idle(self) -> None:
        if self._time.catch_up() and self._status.watched:
            level = DiagnosticStatus.ERROR if self._failure else DiagnosticStatus.WARN
            step = "configure and activate" if self._stream is None else "activate"
            self._status.publish(level, self._failure or f"not active: {step} the node", {})
