"""Draws and publishes the overlay on a thread of its own, dropping frames if it falls behind."""

from __future__ import annotations

import threading
from typing import NamedTuple

from rclpy.node import Node
from sensor_msgs.msg import CompressedImage, Image

from ocsort_ros.messages import images
from ocsort_ros.node import qos
from ocsort_ros.node.topics import compressed_topic
from ocsort_ros.settings import Settings
from ocsort_ros.stream.outputs import Step
from ocsort_ros.vision.config import OverlayConfig
from ocsort_ros.vision.opencv import cv2
from ocsort_ros.vision.overlay import Overlay, Snapshot, draw
from ocsort_ros.vision.picture import ArrayPicture, EncodedPicture, Picture

_OLD_PICTURE_SECONDS = 1.0  # so long, the last picture stands in, lest the view flicker
_JPEG_QUALITY = 75  # labels read as well as at 90, for less CPU and two thirds of the bytes


class _Job(NamedTuple):
    stamp_ns: int
    frame_id: str
    snapshot: Snapshot
    picture: Picture | None
    status: str
    compressed_side: int


class Painter:
    """The debug_image topics. Only the newest frame waits to be drawn.

    Attributes:
        reduction: How many times smaller than the image the latest compressed overlay was.
    """

    def __init__(self, node: Node) -> None:
        self._node, self.reduction = node, 1
        compressed = compressed_topic(node, "debug_image")
        self._raw = qos.publisher(node, Image, "debug_image", 1)
        self._compressed = qos.publisher(node, CompressedImage, compressed, 1)
        self._overlay: tuple[OverlayConfig, Overlay] | None = None
        self._last_picture: tuple[float, Picture] | None = None
        self._job: _Job | None = None
        self._closing = False
        self._change = threading.Condition()
        self._thread = threading.Thread(target=self._run, name="overlay", daemon=True)
        self._thread.start()

    @property
    def watched(self) -> bool:
        """Whether anyone subscribes."""
        return bool(self._raw.get_subscription_count() or self._compressed.get_subscription_count())

    def offer(self, step: Step, settings: Settings) -> None:
        """Extend the trails by a frame and have it drawn, if anyone watches."""
        if not self.watched:
            self._overlay = self._last_picture = None
            return
        if self._overlay is None or self._overlay[0] != settings.overlay:
            self._overlay = settings.overlay, Overlay(settings.overlay)
        result, frame = step.result, step.result.frame
        snapshot = self._overlay[1].observe(
            step.live_tracks(), result.warp, frame.stamp, step.marks, step.target_id
        )
        status = f"{settings.preset} | frame {step.number} | {len(result.tracks)} tracks"
        if result.warp is not None:
            status += " | camera motion"
        picture = frame.picture
        if picture is not None:
            self._last_picture = frame.stamp, picture
        elif self._last_picture and abs(frame.stamp - self._last_picture[0]) < _OLD_PICTURE_SECONDS:
            picture, status = self._last_picture[1], f"{status} | old image"
        header = step.detections.stamp_ns, step.detections.frame_id
        side = settings.overlay.compressed_side_pixels
        with self._change:
            self._job = _Job(*header, snapshot, picture, status, side)
            self._change.notify()

    def close(self) -> None:
        """Stop the thread and destroy the publishers."""
        with self._change:
            self._closing = True
            self._change.notify()
        self._thread.join()
        for publisher in (self._raw, self._compressed):
            self._node.destroy_publisher(publisher)

    def _run(self) -> None:
        while True:
            with self._change:
                self._change.wait_for(lambda: self._job or self._closing)
                job, self._job = self._job, None
            if job is None or self._closing:
                return
            try:
                self._paint(job)
            except Exception as error:  # the next frame may well be drawn
                self._node.get_logger().error(
                    f"the overlay was not drawn: {error!r}", throttle_duration_sec=60
                )

    def _paint(self, job: _Job) -> None:
        header, scene = (job.stamp_ns, job.frame_id), (job.snapshot, job.picture, job.status)
        if self._raw.get_subscription_count():
            self._raw.publish(images.encode_raw(*header, ArrayPicture(draw(*scene))))
        if self._compressed.get_subscription_count():
            drawn = draw(*scene, max_side=job.compressed_side)
            whole = max(job.snapshot.extent if job.picture is None else job.picture.size)
            self.reduction = max(round(whole / max(drawn.shape[:2])), 1)
            _, jpeg = cv2.imencode(".jpg", drawn, [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])
            picture = EncodedPicture(jpeg.tobytes())
            self._compressed.publish(images.encode_compressed(*header, picture))
