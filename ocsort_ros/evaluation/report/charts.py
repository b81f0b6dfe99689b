"""The report's charts, as inline SVG.

Matplotlib is given no names, which it could take for formulas: the page writes those around it.
"""

from __future__ import annotations

import io
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup, escape
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ocsort_ros.evaluation.metrics import Score
from ocsort_ros.evaluation.report.plan import Paths
from ocsort_ros.recordings.box_table import Rows
from ocsort_ros.vision.overlay import colour_of

# Okabe and Ito's, which colour-blind readers can tell apart.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_GREY, _FAINT, _RED = "#888888", "#88888855", "#d7191c"
_WIDE, _NARROW, _LANE = 10.4, 3.3, 0.125  # inches
_NAME_LETTERS = 40
_BREAK_NS = 1_000_000_000  # a longer pause interrupts a path
_STYLE = {
    "axes.axisbelow": True,
    "axes.edgecolor": _FAINT,
    "axes.grid": True,
    "font.size": 8,
    "grid.color": _FAINT,
    "svg.fonttype": "none",
    "svg.hashsalt": "report",
    "xtick.major.size": 0,
    "ytick.major.size": 0,
}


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


def styled() -> Any:
    """Return the context to draw in, which sets the user's own style aside."""
    return style.context(_STYLE, after_reset=True)


def curves(name: str, scores: Iterable[Score]) -> Markup:
    """Return a metric in percent against the IoU threshold, in a PALETTE colour per score."""
    axes = _axes(_NARROW, 2.3, xlabel="IoU threshold", xlim=(0, 1), ylim=(0, 101))
    axes.set_prop_cycle(color=PALETTE)
    for score in scores:
        values = score.curve(name)
        axes.plot(np.linspace(0.05, 0.95, len(values)), values)
    return _svg(axes)


def score_histogram(scores: Mapping[str, Any]) -> Markup:
    """Return a summary's detection scores, with the threshold marked."""
    counts, edges = scores["histogram"], scores["histogram_edges"]
    axes = _axes(_NARROW, 1.7, xlabel="score")
    bars = axes.bar(edges[:-1], counts, 0.93 * np.diff(edges), align="edge", color=PALETTE[0])
    axes.axvline(scores["threshold"], color=_RED)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    tips = {
        bar: f"{count} from {low:.3g} to {high:.3g}"
        for bar, count, low, high in zip(bars, counts, edges, edges[1:], strict=False)
    }
    return _svg(axes, tips)


def timeline(lanes: Sequence[Lane], frames: int) -> Markup:
    """Return the lanes against the frame number, with a mark at each switch."""
    axes = _axes(_WIDE, 0.5 + _LANE * len(lanes), xlabel="frame")
    axes.set(xlim=(0, frames), ylim=(len(lanes) - 0.5, -0.5), yticks=[])
    tips: dict[Any, str] = {}
    for row, lane in enumerate(lanes):
        band = (row - 0.3, 0.6)
        axes.text(-0.004 * frames, row, str(lane.label), ha="right", va="center", size=7)
        axes.broken_barh(_spans(lane.present, frames), band, facecolor=_FAINT)
        for track in lane.stretches:
            colour = _colour(int(track.ids[0]))
            bars = axes.broken_barh(_spans(track.frames, frames), band, color=colour, lw=0.5)
            tips[bars] = _describe(track)
        for track in lane.stretches[1:]:
            (mark,) = axes.plot(track.frames[0] - 1, row, "d", color=_RED, mec="white", mew=0.5)
            tips[mark] = f"switch to {_describe(track)}"
    return _svg(axes, tips)


def plan(paths: Paths) -> Markup:
    """Return the longest paths from above, and the lines and zones on the floor."""
    return _svg(*_plan(paths))


def save_plan(paths: Paths, path: PathLike[str]) -> None:
    """Write the same as a PNG."""
    with styled():
        _plan(paths)[0].figure.savefig(path, format="png", dpi=120)  # type: ignore[union-attr]


def _plan(paths: Paths) -> tuple[Axes, dict[Any, str]]:
    """Draw each path in its id's colour and with that id at its end."""
    axes = _axes(_WIDE, 5.8, xlabel="metres")
    axes.set_aspect("equal", "datalim")
    tips = {}
    lines = [
        (str(number), str(number), _colour(number), path)
        for number, path in paths.longest().items()
    ]
    lines += [("camera", frame, _GREY, path) for frame, path in paths.cameras.items()]
    for name, tip, colour, points in lines:
        table = np.array(points, float)
        breaks = np.flatnonzero(abs(np.diff(table[:, 0])) > _BREAK_NS) + 1
        _, right, down = np.insert(table, breaks, np.nan, axis=0).T
        (line,) = axes.plot(right, -down, "o-", color=colour, markevery=[-1])
        axes.annotate(name, (right[-1], -down[-1]), (4, 4), textcoords="offset points")
        tips[line] = tip
    for mark in paths.marks:
        right, down = mark.outline.T
        axes.plot(right, -down, color=_GREY if mark.is_ignored else PALETTE[1], linewidth=2.5)
        axes.annotate(mark.caption, (right[0], -down[0]), (4, 4), textcoords="offset points")
    return axes, tips


def _axes(width: float, height: float, **properties: Any) -> Axes:
    return Figure((width, height), tight_layout={"pad": 0.4}).add_subplot(**properties)


def _svg(axes: Axes, tips: Mapping[Any, str] | None = None) -> Markup:
    """Return the chart. Each artist in `tips` shows its text while the pointer is on it."""
    titles = []
    for index, (artist, tip) in enumerate((tips or {}).items()):
        artist.set_gid(f"tip{index}")
        titles.append(f"<g><title>{escape(tip)}</title>")
    file = io.StringIO()
    metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
    axes.figure.savefig(file, format="svg", transparent=True, metadata=metadata)  # type: ignore[union-attr]
    svg = file.getvalue()[file.getvalue().index("<svg") :]
    return Markup(re.sub(r'<g id="tip(\d+)">', lambda match: titles[int(match[1])], svg))


def _colour(track_id: int) -> str:
    blue, green, red = colour_of(track_id)
    return f"#{red:02x}{green:02x}{blue:02x}"


def _describe(track: Rows) -> str:
    name = Counter(track.classes).most_common(1)[0][0]
    kind = f" ({name[:_NAME_LETTERS]})" if name else ""
    return f"track {track.ids[0]}{kind}, frames {track.frames[0]} to {track.frames[-1]}"


def _spans(numbers: np.ndarray, frames: int) -> list[tuple[float, float]]:
    """Return the start and length of each run of frames. A gap too narrow to see is closed."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > max(1, frames / 2000)) + 1)
    return [(run[0] - 1, run[-1] - run[0] + 1) for run in runs if len(run)]
