"""A detector node around a pretrained model. It needs `pip install torch transformers timm`.

The parameter `model` names any object-detection model on Hugging Face, or a folder with one.
"""

import contextlib
from typing import Any

import numpy as np
import PIL.Image
import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Image
from transformers import pipeline
from vision_msgs.msg import Detection2D, Detection2DArray, ObjectHypothesisWithPose

from ocsort_ros.messages import images
from ocsort_ros.messages.message import Kind, Message

MIN_SCORE = 0.9  # DETR scores high: many of its boxes below this are clutter


def to_detections(image: Image, found: list[dict[str, Any]]) -> Detection2DArray:
    """Answer an image, even if there is nothing in it."""
    array = Detection2DArray(header=image.header)  # the image's stamp, not the present time
    array.detections = []
    for each in found:
        x1, y1, x2, y2 = (float(each["box"][key]) for key in ("xmin", "ymin", "xmax", "ymax"))
        result = ObjectHypothesisWithPose()
        result.hypothesis.class_id, result.hypothesis.score = each["label"], each["score"]
        detection = Detection2D(header=image.header, results=[result])
        detection.bbox.center.position.x = (x1 + x2) / 2
        detection.bbox.center.position.y = (y1 + y2) / 2
        detection.bbox.size_x, detection.bbox.size_y = x2 - x1, y2 - y1
        array.detections.append(detection)
    return array


def main() -> None:
    """Publish detections for the newest image, as often as the model manages."""
    rclpy.init()
    node = rclpy.create_node("detector")
    name: str = node.declare_parameter("model", "facebook/detr-resnet-50").value
    side: int = node.declare_parameter("side", 320).value  # pixels: the shorter side, scaled
    model = pipeline("object-detection", name)
    model.image_processor.size = {"shortest_edge": side, "longest_edge": 2 * side}
    publisher = node.create_publisher(Detection2DArray, "detections", 10)

    def answer(image: Image) -> None:
        bgr = images.decode(Message(Kind.IMAGE, serialize_message(image), 0)).bgr()  # any encoding
        found = model(PIL.Image.fromarray(np.flip(bgr, 2)), threshold=MIN_SCORE)
        publisher.publish(to_detections(image, found))

    newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    node.create_subscription(Image, "image", answer, newest)
    node.get_logger().info(f"{name} is watching {node.resolve_topic_name('image')}")
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)


if __name__ == "__main__":
    main()
