"""The report's opening: how it went in plain words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ocsort_ros.evaluation.comparison import Outcome, combined
from ocsort_ros.evaluation.metrics import Score
from ocsort_ros.evaluation.summary import Summary, ways_to_keep_ids

# The least HOTA for each word. Good detectors reach 60 to 75 on the public benchmarks.
_GRADES = ((75, "very good"), (60, "good"), (45, "fair"), (0, "poor"))
_CLOSE = 1.0  # HOTA; on a few recordings, a smaller difference is chance


def verdict(outcomes: Sequence[Outcome], doubts: Sequence[str]) -> list[str]:
    """Return a headline, and the sentences that back it. `doubts` are warnings about the files."""
    totals = combined(outcomes)
    if not totals:
        return list(_without_truth(outcomes, doubts))
    ranked = sorted(totals, key=lambda label: -totals[label].figures["HOTA"])
    hota = totals[ranked[0]].figures["HOTA"]
    grade = next(word for least, word in _GRADES if hota >= least)
    lines = [f"Tracking is {grade}: HOTA {hota:.1f} of 100."]
    if doubts:
        lines = [f"HOTA is {hota:.1f} of 100, but read the warnings below before you trust that."]
    if len(ranked) > 1:
        lead = hota - totals[ranked[1]].figures["HOTA"]
        margin = f"{lead:.1f} ahead of" if lead >= _CLOSE else "about level with"
        lines.append(f"The best run is {ranked[0]}, {margin} {ranked[1]}.")
    summary = next(each.summary for each in outcomes if each.label == ranked[0])
    return [*lines, *_with_truth(totals[ranked[0]], summary)]


def _with_truth(score: Score, summary: Summary | None) -> Iterator[str]:
    figures, errors = score.figures, score.errors
    yield (
        "It missed {missed_boxes:,} of {true_boxes:,} true boxes ({share:.0%}), and "
        "{missed_objects:,} of {objects:,} objects altogether. It reported {false_boxes:,} false "
        "boxes, and {false_tracks:,} of its {tracks:,} tracks were never on an object. Id "
        "switches: {IDSW:,}."
    ).format(share=errors["missed_boxes"] / max(errors["true_boxes"], 1), **errors, **figures)
    if returns := errors["right_returns"] + errors["wrong_returns"]:
        yield (
            f"An id was shown again after a pause {returns:,} times, and "
            f"{errors['wrong_returns']:,} of those were on another object."
        )
    if figures["HOTA"] >= _GRADES[0][0]:
        return
    if figures["AssA"] < figures["DetA"]:
        advice = f" Try 'ocsort tune', or {ways_to_keep_ids(summary)}." if summary else ""
        yield f"More is lost in keeping ids than in finding objects.{advice}"
    else:
        more = "misses" if errors["missed_boxes"] > errors["false_boxes"] else "false boxes"
        yield (
            f"More is lost in finding objects, mostly to {more}, than in keeping ids. 'ocsort "
            "tune' looks for a better score threshold; beyond that, it takes a better detector."
        )


def _without_truth(outcomes: Sequence[Outcome], doubts: Sequence[str]) -> Iterator[str]:
    summaries = [each.summary for each in outcomes if each.summary]
    problems = len(doubts) + sum(len(summary["findings"]) for summary in summaries)
    problems += sum(len(each.overview["findings"]) for each in outcomes if each.overview)
    yield {0: "Nothing looks wrong.", 1: "One thing looks wrong."}.get(
        problems, f"{problems} things look wrong."
    )
    first = [each.summary for each in outcomes if each.summary and each.label == outcomes[0].label]
    tracks, short = (sum(each["tracks"][key] for each in first) for key in ("count", "short"))
    frames = sum(each["input"]["frames"] for each in first)
    yield (
        f"{outcomes[0].label} made {tracks:,} tracks in {frames:,} frames; {short:,} of them "
        "were short-lived. Without ground truth, misses and id switches cannot be counted."
    )
