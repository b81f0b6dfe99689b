"""Nodes written as any rclpy node would be.

`echo` returns the detections' bytes, and `receiver` also takes the images. `trackforge` tracks, and
`viewer` subscribes to the overlay.
"""

from __future__ import annotations

import sys
from collections.abc import Callable

import rclpy
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import Image
from vision_msgs.msg import Detection2D, Detection2DArray, ObjectHypothesisWithPose


def around_trackforge() -> Callable[[Detection2DArray], Detection2DArray]:
    import trackforge

    tracker = trackforge.OCSORT()

    def track(message: Detection2DArray) -> Detection2DArray:
        found = []
        for each in message.detections:
            centre, width, height = each.bbox.center.position, each.bbox.size_x, each.bbox.size_y
            if (score := each.results[0].hypothesis.score) > 0.6:
                found.append(
                    ([centre.x - width / 2, centre.y - height / 2, width, height], score, 0)
                )
        answer = Detection2DArray(header=message.header)
        for key, (left, top, width, height), score, *_ in tracker.update(found):
            each = Detection2D(header=message.header, id=str(key))
            each.bbox.center.position.x = left + width / 2
            each.bbox.center.position.y = top + height / 2
            each.bbox.size_x, each.bbox.size_y = width, height
            each.results.append(ObjectHypothesisWithPose())
            each.results[0].hypothesis.score = score
            answer.detections.append(each)
        return answer

    return track


def main() -> None:
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)  # so that SIGTERM just ends it
    node, role = rclpy.create_node("plain"), sys.argv[1]
    if role == "viewer":
        node.create_subscription(Image, "debug_image", lambda _: None, 1, raw=True)
    else:
        if role == "receiver":
            node.create_subscription(Image, "image", lambda _: None, 10, raw=True)
        publish = node.create_publisher(Detection2DArray, "tracks", 10).publish
        raw = role != "trackforge"
        answer = bytes if raw else around_trackforge()
        node.create_subscription(
            Detection2DArray, "detections", lambda given: publish(answer(given)), 10, raw=raw
        )
    rclpy.spin(node)


if __name__ == "__main__":
    main()
