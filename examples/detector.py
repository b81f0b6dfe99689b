"""A detector node for ocsort_ros. It finds colourful blobs; put your model in `detect`."""

import contextlib

import cv2
import numpy as np
import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Image
from vision_msgs.msg import Detection2D, Detection2DArray, ObjectHypothesisWithPose

SHRINK = 2  # like most models, this one looks at a smaller picture


def detect(pixels: np.ndarray) -> list[tuple[np.ndarray, float, str]]:
    """Return each object's left, top, width and height, its score from 0 to 1, and its class."""
    colourful = (np.ptp(pixels, axis=2) > 100).astype(np.uint8)
    blobs = cv2.connectedComponentsWithStats(colourful)[2][1:]
    return [(blob[:4], 0.9, "blob") for blob in blobs if blob[4] > 30]


def to_detections(image: Image) -> Detection2DArray:
    """Answer an rgb8 or bgr8 image, even if there is nothing in it."""
    rows = np.frombuffer(image.data, np.uint8).reshape(image.height, image.step)
    pixels = rows[:, : 3 * image.width].reshape(image.height, image.width, 3)
    array = Detection2DArray(header=image.header)  # the image's stamp, not the present time
    array.detections = []
    for box, score, name in detect(pixels[::SHRINK, ::SHRINK]):
        left, top, width, height = (SHRINK * box.astype(float)).tolist()  # in the image's pixels
        result = ObjectHypothesisWithPose()
        result.hypothesis.class_id, result.hypothesis.score = name, score
        detection = Detection2D(header=image.header, results=[result])
        detection.bbox.center.position.x = left + width / 2
        detection.bbox.center.position.y = top + height / 2
        detection.bbox.size_x, detection.bbox.size_y = width, height
        array.detections.append(detection)
    return array


def main() -> None:
    """Publish detections for each image."""
    rclpy.init()
    node = rclpy.create_node("blob_detector")
    publisher = node.create_publisher(Detection2DArray, "detections", 10)
    node.create_subscription(
        Image,
        "image",
        lambda image: publisher.publish(to_detections(image)),
        qos_profile_sensor_data,
    )
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main()
