"""The report's charts, as inline SVG."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ocsort_ros.evaluation.report.markup import Markup, tag
from ocsort_ros.recordings.box_table import Rows
from ocsort_ros.vision.overlay import colour_of

# Okabe and Ito's, which colour-blind readers can tell apart.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")

_LEFT, _TOP, _RIGHT, _BOTTOM = 44, 10, 16, 38  # px around the plot
_LANE = 11  # px
_TIMELINE_WIDTH = 960
_NAME_LETTERS = 40


class Lane(NamedTuple):
    """A row of a timeline.

    Attributes:
        label: What it shows.
        present: The frames in which that exists.
        stretches: The tracks on it, in order. Each after the first begins with a switch.
    """

    label: int
    present: np.ndarray
    stretches: Sequence[Rows]


class _Plot:
    """A rectangle with an x axis, and the scales of both directions."""

    def __init__(self, size: tuple[int, int], low: float, high: float, top: float) -> None:
        self.width, self.height = size
        self._low, self._high, self._top = low, high, top

    def x(self, value: float) -> float:
        return float(_LEFT + self.width * (value - self._low) / (self._high - self._low))

    def y(self, value: float) -> float:
        return float(_TOP + self.height * (1 - value / self._top))

    def levels(self) -> Iterator[Markup]:
        for value in _ticks(0, self._top):
            y = self.y(value)
            yield tag("line", x1=_LEFT, x2=_LEFT + self.width, y1=y, y2=y)
            yield tag("text", f"{value:g}", x=_LEFT - 5, y=y + 4, text_anchor="end")

    def svg(self, title: str, x_label: str, *content: Markup) -> Markup:
        base, axis = _TOP + self.height, []
        for value in _ticks(self._low, self._high):
            x = self.x(value)
            axis.append(tag("line", x1=x, x2=x, y1=_TOP, y2=base))
            axis.append(tag("text", f"{value:.7g}", x=x, y=base + 15, text_anchor="middle"))
        middle = _LEFT + self.width / 2
        axis.append(tag("text", x_label, x=middle, y=base + 32, text_anchor="middle"))
        width, height = _LEFT + self.width + _RIGHT, base + _BOTTOM
        view = f"0 0 {width} {height}"
        chart = tag("svg", *axis, *content, viewBox=view, width=width, role="img", aria_label=title)
        return tag("figure", tag("figcaption", title), chart)


def curves(name: str, lines: Sequence[np.ndarray]) -> Markup:
    """Return a metric in percent against the IoU threshold, in a PALETTE colour per line."""
    plot = _Plot((266, 170), 0, 1, 100)
    drawn = []
    for index, values in enumerate(lines):
        thresholds = np.linspace(0.05, 0.95, len(values))
        points = " ".join(
            f"{plot.x(x):.1f},{plot.y(y):.1f}" for x, y in zip(thresholds, values, strict=True)
        )
        drawn.append(tag("polyline", points=points, stroke=PALETTE[index % len(PALETTE)]))
    return plot.svg(name, "IoU threshold", *plot.levels(), *drawn)


def score_histogram(scores: Mapping[str, Any], threshold: str) -> Markup:
    """Return a summary's detection scores, with the threshold marked."""
    counts, edges = scores["histogram"], scores["histogram_edges"]
    plot = _Plot((266, 110), edges[0], edges[-1], max(*counts, 5))
    bars = [
        tag(
            "rect",
            tag("title", f"{count} from {low:.3g} to {high:.3g}"),
            x=plot.x(low),
            y=plot.y(count),
            width=plot.x(high) - plot.x(low) - 1,
            height=plot.y(0) - plot.y(count),
            fill=PALETTE[0],
        )
        for count, low, high in zip(counts, edges, edges[1:], strict=False)
    ]
    x = plot.x(scores["threshold"])
    mark = tag("line", x1=x, x2=x, y1=_TOP, y2=plot.y(0), class_="mark")
    return plot.svg(
        f"Detections by score; red is the threshold, {threshold}",
        "score",
        *plot.levels(),
        *bars,
        mark,
    )


def timeline(title: str, lanes: Sequence[Lane], frames: int) -> Markup:
    """Return the lanes against the frame number, with a mark at each switch."""
    plot = _Plot((_TIMELINE_WIDTH, _LANE * len(lanes)), 0, frames, 1)
    content = []
    for row, lane in enumerate(lanes):
        y = _TOP + row * _LANE + 2
        content.append(tag("text", lane.label, x=_LEFT - 5, y=y + 7, class_="lane"))
        content.append(tag("path", d=_bars(plot, lane.present, y), class_="missed"))
        for stretch in lane.stretches:
            blue, green, red = colour_of(int(stretch.ids[0]))
            tip, bars = tag("title", _describe(stretch)), _bars(plot, stretch.frames, y)
            content.append(tag("path", tip, d=bars, fill=f"rgb({red},{green},{blue})"))
        for stretch in lane.stretches[1:]:
            tip = tag("title", f"switch to {_describe(stretch)}")
            diamond = f"M{plot.x(stretch.frames[0] - 1):.1f} {y - 1.5}l4 5l-4 5l-4 -5z"
            content.append(tag("path", tip, d=diamond, class_="switch"))
    return plot.svg(title, "frame", *content)


def _describe(track: Rows) -> str:
    name = Counter(track.classes).most_common(1)[0][0]
    kind = f" ({name[:_NAME_LETTERS]})" if name else ""
    return f"track {track.ids[0]}{kind}, frames {track.frames[0]} to {track.frames[-1]}"


def _bars(plot: _Plot, frames: np.ndarray, y: float) -> str:
    """Return a path of one bar per run of frames. A gap too narrow to see is closed."""
    visible = max(1.0, 0.5 / (plot.x(1) - plot.x(0)))
    runs = np.split(frames, np.flatnonzero(np.diff(frames) > visible) + 1)
    spans = ((plot.x(run[0] - 1), plot.x(run[-1])) for run in runs if len(run))
    return "".join(f"M{a:.1f} {y}h{max(b - a, 1):.1f}v{_LANE - 4}H{a:.1f}z" for a, b in spans)


def _ticks(low: float, high: float) -> np.ndarray:
    """Return three to seven round values."""
    power = 10.0 ** np.floor(np.log10((high - low) / 6))
    step = next(power * n for n in (1, 2, 5, 10) if (high - low) / (power * n) <= 6)
    return step * np.arange(np.ceil(low / step), np.floor(high / step + 1e-9) + 1) + 0.0
