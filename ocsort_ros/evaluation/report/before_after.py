"""Pairs of pictures, by which a reader can judge an id switch or a recognised return."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ocsort_ros.evaluation.report.markup import Markup, tag
from ocsort_ros.evaluation.report.switches import Switch
from ocsort_ros.evaluation.report.thumbnails import SIDE, thumbnails
from ocsort_ros.recordings.box_table import Rows
from ocsort_ros.recordings.recording import Source

_NEARBY = 15  # a track's boxes on each side of its absence, of which the clearest is shown


class Pair(NamedTuple):
    """Two boxes, as one row each, and what happened between them."""

    before: Rows
    after: Rows
    caption: str


def of_switch(switch: Switch) -> Pair:
    """Return an object's last box with one id, and its first with the next."""
    before, after = switch.before[-1:], switch.after[:1]
    caption = (
        f"Object {switch.object_id}: {_label(before)}, then {_label(after)} "
        f"({len(switch.before)} frames before, {len(switch.after)} after)"
    )
    return Pair(before, after, caption)


def of_returns(tracks: Rows, events: Iterable[Mapping[str, Any]]) -> Iterator[Pair]:
    """Yield a track before and after each of a summary's `longest_returns`."""
    for event in events:
        own, frame = tracks[tracks.ids == event["id"]], event["frame"]
        earlier, later = own[own.frames < frame], own[own.frames >= frame]
        if len(earlier):  # an id can change hands in the very frame in which it is given
            before, after = _clearest(earlier[-_NEARBY:]), _clearest(later[:_NEARBY])
            caption = (
                f"Track {event['id']} was recognised in frame {frame}, after "
                f"{event['seconds_away']:.1f} s (frames {before.frames[0]} and {after.frames[0]})"
            )
            yield Pair(before, after, caption)


def galleries(source: Source, sections: Mapping[str, Sequence[Pair]]) -> Iterator[Markup]:
    """Yield the heading and the figures of each section that has any. It reads the source once."""
    boxes = [rows for pairs in sections.values() for pair in pairs for rows in pair[:2]]
    urls = iter(thumbnails(source, boxes))
    for heading, pairs in sections.items():
        if pairs:
            figures = [_figure(pair, (next(urls), next(urls))) for pair in pairs]
            yield tag("h3", heading)
            yield tag("div", *figures, class_="row pairs")


def _figure(pair: Pair, urls: Sequence[str | None]) -> Markup:
    shown = zip(pair[:2], urls, strict=True)
    images = (tag("img", src=url, alt=_label(rows), width=SIDE) for rows, url in shown if url)
    return tag("figure", *images, tag("figcaption", pair.caption))


def _label(row: Rows) -> str:
    return f"track {row.ids[0]} in frame {row.frames[0]}"


def _clearest(rows: Rows) -> Rows:
    """Return the largest box, since those next to an absence are often slivers."""
    index = int((rows.boxes[:, 2:] - rows.boxes[:, :2]).prod(axis=1).argmax())
    return rows[index : index + 1]
