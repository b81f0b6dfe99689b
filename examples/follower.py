"""Turns a robot towards the target, and stops it whenever the target is not seen.

It needs only a camera: python3 follower.py --ros-args -p image_width:=1280
"""

from __future__ import annotations

import json
from contextlib import suppress

import rclpy
from geometry_msgs.msg import Twist
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String
from vision_msgs.msg import Detection2DArray

TURN_RATE = 1.0  # rad/s, with the target at the picture's edge


class Follower(Node):
    """Publishes cmd_vel."""

    def __init__(self) -> None:
        super().__init__("follower")
        self._middle = self.declare_parameter("image_width", 640).value / 2
        self._wheels = self.create_publisher(Twist, "cmd_vel", 10)
        self._state = ""
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(String, "target/state", self._on_state, latched)
        self.create_subscription(Detection2DArray, "target/detection", self._on_box, 10)

    def _on_state(self, message: String) -> None:
        state = json.loads(message.data)["state"]
        if state != self._state:
            self.get_logger().info(f"target: {state}")
        self._state = state
        if state != "seen":  # which is also what comes if the detector stops
            self._wheels.publish(Twist())

    def _on_box(self, message: Detection2DArray) -> None:
        command = Twist()
        if message.detections:
            command.angular.z = TURN_RATE * (
                1 - message.detections[0].bbox.center.position.x / self._middle
            )
        self._wheels.publish(command)


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Follower())
