"""What the lifecycle nodes share: what exists in each state, and how parameters change."""

from __future__ import annotations

import threading
from collections.abc import Mapping, Sequence
from typing import Any, Generic, Protocol, TypeVar

from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter
from rclpy.subscription import Subscription
from std_srvs.srv import Trigger

from ocsort_ros.diagnostics.finding import Finding, Level
from ocsort_ros.errors import ConfigError, InputError
from ocsort_ros.events.target import Click, Target
from ocsort_ros.node import clicks, rclpy_internals, ros_parameters
from ocsort_ros.node.id_record import IdRecord
from ocsort_ros.node.input_loop import InputLoop
from ocsort_ros.node.outlets import Outlets
from ocsort_ros.node.simulated_time import SimulatedTime
from ocsort_ros.node.status import Status
from ocsort_ros.settings import SPECS, Settings
from ocsort_ros.settings.files import OWNED_BY_ROS
from ocsort_ros.stream.narrator import Narrator
from ocsort_ros.version import describe_version

SILENCE_NS = 1_000_000_000  # without a frame, after which a target is lost


class _Stream(Protocol):
    narrator: Narrator

    def standing_findings(self) -> list[Finding]: ...
    def reconfigure(self, settings: Settings) -> None: ...
    def reset(self) -> None: ...


S = TypeVar("S", bound=_Stream)


class StreamNode(LifecycleNode, Generic[S]):
    """Configuring makes a stream and its outputs; activating subscribes to its inputs.

    Inputs are handled on the node's own thread, and an executor is needed for its services only.

    Args:
        name: The node's.
        task: What its diagnostic status is called.
        parameters: The names of those that it has. It ignores the values of our others.
        topics: The types of its outputs, by their names.
        options: Those of `rclpy.node.Node`.

    Attributes:
        lock: Is held by whoever works on the stream.
        outlets: The outputs, while it is configured.

    Raises:
        InputError: A parameter is unknown or not valid, or `autostart` has failed.
    """

    def __init__(
        self,
        name: str,
        task: str,
        parameters: Sequence[str],
        topics: Mapping[str, str],
        **options: Any,
    ) -> None:
        self._stream: S | None = None
        self.outlets: Outlets | None = None
        self._loop: InputLoop | None = None
        self._clicks: list[Subscription] = []
        self.lock, self._names, self._topics = threading.Lock(), parameters, topics
        self._failure = ""  # why the last transition failed
        super().__init__(name, **options)
        self.ids = IdRecord(self.get_fully_qualified_name(), self.context.get_domain_id())
        rclpy_internals.drop_clock_callback(self)
        self.simulated_time = SimulatedTime(self, wanted=lambda: self.status.watched)
        # On the steady clock, so that it also runs while simulated time stands still.
        self._idle_timer = self.create_timer(
            1.0, self._report_idle, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        self.create_service(Trigger, "~/reset", self._reset)
        rclpy_internals.guard_transitions(self)
        try:
            self._explicit = self._own(self._read_overrides())
            self.status = Status(self, task)
            self.settings = ros_parameters.live_settings(self._explicit)
            self.get_logger().info(describe_version())
            ros_parameters.declare(self, self.settings, parameters)
            self.target = Target(self.settings.target)
            if self.ids.is_restart:
                self.target.give_up("the node has restarted")
            if self.settings.autostart:
                self._configure()  # ahead of the transition, which would swallow its error
                self.trigger_configure()
                if self.trigger_activate() != TransitionCallbackReturn.SUCCESS:
                    raise InputError(self._failure)
        except InputError:
            self.destroy_node()
            raise

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Make the stream and the publishers."""
        try:
            if self._stream is None:
                self._configure()
        except InputError as error:
            return self._fail(f"cannot configure: {error}")
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Subscribe, and answer what comes."""
        assert self._stream is not None
        try:
            self._loop = self._make_loop(self._stream)
        except (RuntimeError, InputError) as error:
            return self._fail(f"cannot activate: {error}")
        self._failure = ""
        self._idle_timer.cancel()
        self._loop.start()
        self.get_logger().info(self._describe_work())
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: LifecycleState | None) -> TransitionCallbackReturn:
        """Unsubscribe. The tracks stay, and expire by the stamps that come later."""
        if self._loop is not None:
            self._loop.stop()
            self._idle_timer.reset()
            self.announce(has_frames=False)
        self._loop = None
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: LifecycleState | None) -> TransitionCallbackReturn:
        """Let go of everything that configuring and activating made."""
        self.stop_work()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup

    def stop_work(self) -> None:
        """End the node's threads, and let go of its stream and its topics."""
        self.on_deactivate(None)
        if self.outlets is not None:
            self.outlets.close()
            while self._clicks:
                self.destroy_subscription(self._clicks.pop())
            self.target.interrupt("the node was cleaned up")
        self._stream = self.outlets = None

    def standing_faults(self) -> list[Finding]:
        """Return what keeps it from naming objects as it should, just now."""
        faults = self._stream.standing_findings() if self._stream else []
        return faults + [Finding("id_record", self.ids.fault)] * bool(self.ids.fault)

    def announce(self, has_frames: bool) -> None:
        """Bring the latched topics up to date. Without frames, a target is lost."""
        if self._stream is not None and self.outlets is not None and self.context.ok():
            news = self._stream.narrator.standing()
            state = news.target if has_frames else news.target.unconfirmed()
            self.outlets.publish(news._replace(target=state), self.settings)

    def destroy_node(self) -> None:
        """End the node's threads, then destroy it."""
        self.stop_work()
        self.ids.close()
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
            for name in changes.keys() - self._own(changes).keys():
                raise ConfigError(f"{name} is a parameter of another of our nodes, not of this one")
            settings = ros_parameters.live_settings(self._explicit | changes)
            before = self.settings.values()
            moved = {name: new for name, new in settings.values().items() if new != before[name]}
            self._apply(settings, [name for name in moved if not SPECS[name].live])
            if "target.id" in changes or "target.class_id" in moved:  # an id that stays counts too
                with self.lock:
                    self.target.choose(settings.target)
        except InputError as error:
            self.get_logger().warning(f"parameter refused: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        self._explicit, self.settings = self._explicit | changes, settings
        return super().set_parameters_atomically(
            [Parameter(name, value=value) for name, value in moved.items()]
        )

    def _read_overrides(self) -> dict[str, Any]:
        """Declare the QoS overrides, and return the values that the node was started with."""
        raise NotImplementedError

    def _make_stream(self) -> S:
        raise NotImplementedError

    def _make_loop(self, stream: S) -> InputLoop:
        raise NotImplementedError

    def _describe_work(self) -> str:
        raise NotImplementedError

    def _listen_for_clicks(self) -> list[Subscription]:
        return [clicks.subscribe_to_points(self, self._choose)]

    def _choose(self, click: Click) -> None:
        with self.lock:
            self.target.choose(self.settings.target, click)

    def _own(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Leave out the parameters of our other nodes, which may share a file with this one."""
        others = SPECS.keys() - self._names
        return {name: value for name, value in values.items() if name not in others}

    def _apply(self, settings: Settings, fixed: list[str]) -> None:
        if self._stream is None:
            return
        if fixed:
            raise ConfigError(
                f"{fixed[0]} can change only while the node is unconfigured: "
                "deactivate it and clean it up first"
            )
        with self.lock:
            self._stream.reconfigure(settings)

    def _fail(self, cause: str) -> TransitionCallbackReturn:
        self._failure = cause
        self.get_logger().error(cause)
        return TransitionCallbackReturn.FAILURE

    def _configure(self) -> None:
        self._stream = self._make_stream()
        self.outlets = Outlets(self, self._topics, self.settings.input.queue_depth)
        self._clicks = self._listen_for_clicks()
        self.announce(has_frames=False)
        self.ids.reserve(self.ids.last_id)
        self._failure = ""

    def _reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = self._stream is not None
        response.message = "all tracks forgotten" if response.success else "not configured"
        if self._stream is not None:
            with self.lock:
                self._stream.reset()
        return response

    def _report_idle(self) -> None:
        if self.simulated_time.catch_up() and self.status.watched:
            level = Level.ERROR if self._failure else Level.WARNING
            step = "configure and activate" if self._stream is None else "activate"
            self.status.publish(level, self._failure or f"not active: {step} the node")
