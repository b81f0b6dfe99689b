"""The paths of a recording's objects, as seen from above."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from ocsort_ros.evaluation.report.markup import Markup, tag
from ocsort_ros.stream.outputs import Placed
from ocsort_ros.vision.overlay import colour_of
from ocsort_ros.vision.plan_view import page_axes

_SAMPLE_NS, _BREAK_NS = 200_000_000, 1_000_000_000  # between a path's points; and its pieces
_MAX_PATHS, _MAX_POINTS = 150, 300
_SIZE, _MARGIN = (960, 560), 24  # px at most
_GRID_STEPS = (0.5, 1, 2, 5, 10, 20, 50, 100, 1000, 10_000)  # m
_CAMERA = 0  # the id of its path


@dataclass
class Paths:
    """Where each object was while it was seen, and the camera too: stamps, and places on a page."""

    frame_id: str = ""
    points: dict[int, list[tuple[int, float, float]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    stamp_ns: int = 0

    def add(self, placed: Placed) -> None:
        """Take the next frame in metres."""
        objects = placed.objects
        if (
            not objects
            or not objects.viewpoint
            or 0 <= placed.stamp_ns - self.stamp_ns < _SAMPLE_NS
        ):
            return
        self.frame_id, self.stamp_ns = objects.frame_id, placed.stamp_ns
        view, is_seen = objects.viewpoint, objects.seconds_unseen == 0
        places = np.vstack([view.pose[:, 3], objects.positions[is_seen]]) @ page_axes(
            view.is_optical
        )
        for number, (x, y) in zip(
            [_CAMERA, *objects.ids[is_seen].tolist()], places.tolist(), strict=True
        ):
            self.points[number].append((placed.stamp_ns, x, y))


def chart(paths: Paths) -> Markup:
    """Return the longest paths, each in its id's colour and with that id at its end."""
    longest = sorted(paths.points, key=lambda number: -len(paths.points[number]))[: _MAX_PATHS + 1]
    tables = {number: np.array(paths.points[number], float) for number in sorted(longest)}
    places = np.concatenate([each[:, 1:] for each in tables.values()])
    low, span = places.min(axis=0) - 0.5, np.ptp(places, axis=0) + 1
    scale = float((np.subtract(_SIZE, 2 * _MARGIN) / span).min())
    width, height = (span * scale + 2 * _MARGIN).tolist()
    step = next((each for each in _GRID_STEPS if each * scale >= 40), _GRID_STEPS[-1])
    content = []
    for at in np.arange(-low[0] % step * scale + _MARGIN, width, step * scale)[:100].tolist():
        content.append(tag("line", x1=at, x2=at, y1=0, y2=height))
    for at in np.arange(-low[1] % step * scale + _MARGIN, height, step * scale)[:100].tolist():
        content.append(tag("line", x1=0, x2=width, y1=at, y2=at))
    for number, table in tables.items():
        table[:, 1:] = (table[:, 1:] - low) * scale + _MARGIN
        content += _path(number, table)
    title = f"Paths from above, in the frame {paths.frame_id[:60]}, on a grid of {step:g} m"
    if len(tables) < len(paths.points):
        title += f" (the longest {len(tables) - 1} of {len(paths.points) - 1})"
    view = f"0 0 {width:.0f} {height:.0f}"
    picture = tag("svg", *content, viewBox=view, width=width, role="img", aria_label=title)
    return tag("figure", tag("figcaption", title), picture)


def _path(number: int, table: np.ndarray) -> list[Markup]:
    colour = "rgb({2},{1},{0})".format(*colour_of(number)) if number else "currentColor"
    name, stride = number or "camera", len(table) // _MAX_POINTS + 1
    pieces = np.split(table[:, 1:], np.flatnonzero(abs(np.diff(table[:, 0])) > _BREAK_NS) + 1)
    lines = ("M" + "L".join(f"{x:.0f} {y:.0f}" for x, y in each[::stride]) for each in pieces)
    x, y = table[-1, 1:].tolist()
    return [
        tag(
            "path", tag("title", name), d="".join(lines), stroke=colour, stroke_width=2, fill="none"
        ),
        tag("circle", cx=x, cy=y, r=4, fill=colour),
        tag("text", name, x=x + 6, y=y - 5),
    ]
