"""Confirming a track on the evidence of its detections, and learning from the tracks that last.

One strong detection is proof. Weak ones add up while they come steadily, so a faint object gets
an id in time and flickering clutter never does. Under a fixed threshold only strong ones start
tracks, and every track is proven at once.
"""

from __future__ import annotations

from ocsort_ros.basics.arrays import Floats, Indices, Mask
from ocsort_ros.basics.clock import Clock
from ocsort_ros.tracking.detections import CONFIDENCE, SCORE
from ocsort_ros.tracking.scores import CONFIDENCE_AT_THRESHOLD, ScoreScale
from ocsort_ros.tracking.table import TrackTable

PROOF = 1.0  # the evidence that confirms a track
_WEAK_SECONDS = 0.7  # how long an object just under the threshold takes to give that much
_MOST_WEAK = 0.3  # from one weak detection, however slow the detector
_WEAK_POWER = 2.0  # how steeply a detection's worth falls with its confidence
_KEPT_OVER_A_MISS = 0.5  # of the evidence so far

_LASTING_SECONDS = 0.4  # for which a track has been seen when it counts as lasting
_LEAST_LASTING = 4  # detections, however slow the detector
_OLD = 30  # times as long, and it teaches no more, or one parked car would drown all else


def worth(found: Floats, scale: ScoreScale, clock: Clock) -> float:
    """Return the evidence that a detection gives."""
    if scale.fixed is not None or found[SCORE] > max(scale.threshold, scale.clutter):
        return PROOF
    share = min(found[CONFIDENCE] / CONFIDENCE_AT_THRESHOLD, 1.0) ** _WEAK_POWER
    return share * min(clock.look_period / _WEAK_SECONDS, _MOST_WEAK)


def gather(table: TrackTable, seen: Floats, matched: Mask, scale: ScoreScale, clock: Clock) -> None:
    """Add each matched detection's worth to its track, if that still lacks proof."""
    for track in (matched & (table.evidence < PROOF)).nonzero()[0].tolist():
        kept = _KEPT_OVER_A_MISS ** (clock.look - 1 - table.seen_look.item(track))
        table.evidence[track] = kept * table.evidence[track] + worth(seen[:, track], scale, clock)


def lasting_hits(clock: Clock) -> int:
    """Return how many detections a lasting track has had."""
    return max(_LEAST_LASTING, round(_LASTING_SECONDS / clock.look_period))


def learn_from_lasting(table: TrackTable, seen: Mask, scale: ScoreScale, clock: Clock) -> Mask:
    """Teach the scale the scores of the seen tracks that last. Return those that are new to it."""
    needed, scores = lasting_hits(clock), table.latest[SCORE]
    lasting = seen & (table.hits >= needed)
    new = lasting & ~table.lasted
    table.lasted |= new
    scale.judge(scores[new], lasted=True)
    scale.sample(scores[lasting & (table.hits < _OLD * needed)])
    return new


def learn_from_ended(table: TrackTable, ended: Indices, scale: ScoreScale, clock: Clock) -> None:
    """Teach the scale the scores of the tracks that end before they have lasted."""
    fleeting = ended[table.hits[ended] < lasting_hits(clock)]
    scale.judge(table.latest[SCORE][fleeting], lasted=False)
