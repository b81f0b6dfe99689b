"""Gathers the faults and figures of an active tracker node."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterator

from rclpy.node import Node

from ocsort_ros.diagnostics.advice import advise
from ocsort_ros.diagnostics.finding import Finding, Level
from ocsort_ros.diagnostics.health import LARGE_IMAGES_REMEDY
from ocsort_ros.messages.message import Kind
from ocsort_ros.node.inlet import Inlet
from ocsort_ros.node.silence import explain_silence, role_of
from ocsort_ros.node.status import Status, latency_figures
from ocsort_ros.node.topics import is_remapped
from ocsort_ros.node.world_inlets import WorldInlets
from ocsort_ros.stream.camera import CameraStream
from ocsort_ros.tracking.tracks import TrackState

_SILENT_SECONDS = 3.0
_WINDOW_SECONDS = 10.0  # how much input the checks judge before they start afresh
_TOTALS = {
    "frames": "frames",
    "tracks started": "births",
    "tracks recovered": "recoveries",
    "returns recognised": "returns",
    "swaps undone": "corrections",
    "time restarts": "restarts",
    "rejected detections": "rejected_detections",
    "malformed messages": "bad_messages",
    "images paired": "pictures",
    "bad images": "bad_images",
    "crops embedded": "crops",
    "camera motion failures": "warp_failures",
    "tracks placed": "placed_tracks",
    "frames without a transform": "no_transform",
}


class Monitor:
    """Watches a stream and its inlets."""

    def __init__(
        self,
        node: Node,
        status: Status,
        stream: CameraStream,
        inlets: list[Inlet],
        world: WorldInlets,
    ) -> None:
        self._node, self._status, self._stream, self._inlets = node, status, stream, inlets
        self._world = world
        self._latencies_ns: list[int] = []
        self._reported = self._window_start = time.monotonic()
        self._received: Counter[Kind] = Counter()
        self._losses: Counter[Kind] = Counter()
        stream.health.advisor = self._advise
        stream.health.forget()

    def answered(self, latency_ns: int) -> None:
        """Take note of the time from taking detections to publishing their tracks."""
        self._latencies_ns.append(latency_ns)

    def report(self, standing: list[Finding]) -> None:
        """Check the inputs, log what is new, and publish the status. Call it once a second.

        `standing` has more faults, which are shown only for as long as they are given.
        """
        now, health = time.monotonic(), self._stream.health
        if now - self._world.changed_ns / 1e9 < _SILENT_SECONDS:
            health.excuse()  # new subscriptions take a moment to connect
        for finding in (*health.findings(), *self._lost_messages()):
            self._status.note(finding)
        # A silence is known to be over at once, so it is not held.
        silences = [explain_silence(self._node, inlet) for inlet in self._silent_inlets(now)]
        if self._world.lacks_tf2_msgs:
            silences.append(Finding("tf_type", "/tf cannot be read: install tf2_msgs", Level.ERROR))
        calm = "tracking" if self._inlets[0].received else "waiting for detections"
        self._status.report(silences + standing, calm, self._figures(now - self._reported))
        if now - self._window_start >= _WINDOW_SECONDS:
            health.forget()
            self._window_start = now
        self._reported, self._latencies_ns = now, []
        self._received = Counter({inlet.kind: inlet.received for inlet in self._streams()})

    def _advise(self, lacking: Kind) -> str:
        """Say what the graph offers for an input that is lacking."""
        node, depth_info = self._node, self._world.depth_info
        if lacking is Kind.DEPTH_INFO and not depth_info.received:
            return f"nothing came on {depth_info.topic}: set depth_camera_info:=TOPIC"
        topics = (
            (name, type_name)
            for name, types in node.get_topic_names_and_types()
            for type_name in types
            if node.count_publishers(name)
        )
        in_use = [node.resolve_topic_name(name) for name in ("/tf", "/tf_static")]
        return advise(lacking, topics, in_use, "{}:={}".format)

    def _silent_inlets(self, now: float) -> list[Inlet]:
        info, depth, awaited = self._world.camera_info, self._world.depth, [*self._inlets]
        # One calibration is enough, and a detector that measures positions needs none.
        if not info.received and (self._stream.pipeline.needs_rig or not self._has_placed()):
            awaited.append(info)
        if depth.publishers or depth.received or is_remapped(self._node, "depth"):
            awaited.append(depth)
        return [
            inlet
            for inlet in awaited
            if inlet.is_open and now - inlet.heard_ns / 1e9 > _SILENT_SECONDS
        ]

    def _has_placed(self) -> bool:
        counts = self._stream.health.counts
        return counts["frames_with_positions"] + counts["placed_tracks"] > 0

    def _streams(self) -> list[Inlet]:
        """Return the inlets of which every message counts."""
        return [*self._inlets, self._world.depth]

    def _lost_messages(self) -> Iterator[Finding]:
        for inlet in self._streams():
            before, self._losses[inlet.kind] = (
                self._losses[inlet.kind],
                inlet.lost + inlet.overflows,
            )
            if before == self._losses[inlet.kind]:
                continue
            what = f"{inlet.lost} messages were" if inlet.lost else "messages were probably"
            if inlet.kind is Kind.DETECTIONS:
                key = "lost_detections"
                remedy = (
                    "they come faster than they are tracked, or the network drops them: lower the "
                    "detector's rate, or raise input.queue_depth if they come in bursts"
                )
            else:
                key, remedy = "lost_images", f"if they are large, {LARGE_IMAGES_REMEDY}"
            yield Finding(key, f"{what} lost on {inlet.topic}; {remedy}")

    def _figures(self, seconds: float) -> Iterator[tuple[str, object]]:
        for inlet in self._streams():
            role = role_of(inlet)
            rate = (inlet.received - self._received[inlet.kind]) / seconds
            yield f"{role} topic", inlet.topic if inlet.is_open else "not subscribed"
            yield f"{role} rate (Hz)", f"{rate:.1f}"
            yield f"{role} messages lost", inlet.lost
        info = self._world.camera_info
        yield "camera_info topic", info.topic if info.is_open else "not subscribed"
        yield from latency_figures(self._latencies_ns)
        tracker = self._stream.pipeline.tracker
        yield "score threshold", f"{tracker.score_threshold:.3g}"
        states = Counter(tracker.live_tracks().states.tolist())
        for state in TrackState:
            yield f"tracks {state.name.lower()}", states[state]
        yield from self._stream.narrator.figures()
        totals = self._stream.health.totals()
        for label, key in _TOTALS.items():
            yield label, totals[key]
        offset = self._stream.health.offset_seconds
        yield "image stamp offset (ms)", "" if offset is None else f"{offset * 1e3:.1f}"
