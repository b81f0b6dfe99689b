"""The layouts of other detectors' messages.

A bag of `/tracks/source` embeds them. `make setup` also generates bindings from them, with which
the tests publish just what those detectors do.
"""

_YOLO = {
    "DetectionArray": "std_msgs/Header header; yolo_msgs/Detection[] detections",
    "Detection": "int32 class_id; string class_name; float64 score; string id; "
    "yolo_msgs/BoundingBox2D bbox; yolo_msgs/BoundingBox3D bbox3d; yolo_msgs/Mask mask; "
    "yolo_msgs/KeyPoint2DArray keypoints; yolo_msgs/KeyPoint3DArray keypoints3d",
    "BoundingBox2D": "yolo_msgs/Pose2D center; yolo_msgs/Vector2 size",
    "BoundingBox3D": "geometry_msgs/Pose center; geometry_msgs/Vector3 size; string frame_id",
    "Mask": "int32 height; int32 width; yolo_msgs/Point2D[] data",
    "KeyPoint2DArray": "yolo_msgs/KeyPoint2D[] data",
    "KeyPoint2D": "int32 id; yolo_msgs/Point2D point; float64 score",
    "KeyPoint3DArray": "yolo_msgs/KeyPoint3D[] data; string frame_id",
    "KeyPoint3D": "int32 id; geometry_msgs/Point point; float64 score",
    "Pose2D": "yolo_msgs/Point2D position; float64 theta",
    "Point2D": "float64 x; float64 y",
    "Vector2": "float64 x; float64 y",
}

DEFINITIONS = {
    **{f"yolo_msgs/msg/{name}": fields.replace("; ", "\n") for name, fields in _YOLO.items()},
    "ultralytics_ros/msg/YoloResult": (
        "std_msgs/Header header\nvision_msgs/Detection2DArray detections\nsensor_msgs/Image[] masks"
    ),
}
