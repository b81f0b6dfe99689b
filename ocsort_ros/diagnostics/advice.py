"""Points a finding to the topics, in a live graph or in a bag, that would mend it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable

from ocsort_ros.messages import depth, topic_names
from ocsort_ros.messages.message import Kind

_MAX_TOPICS = 3


def advise(
    lacking: Kind,
    topics: Iterable[tuple[str, str]],
    in_use: Collection[str],
    choice: Callable[[str, str], str],
) -> str:
    """Return a remark on an input that is lacking, or "".

    Args:
        lacking: That input.
        topics: Each name that has messages, with its type.
        in_use: The names that are read already.
        choice: Spells the argument that selects a topic, given its role and its name.
    """
    others = sorted(
        (name, type_name)
        for name, type_name in topics
        if name not in in_use and not topic_names.is_our_output(name, type_name)
    )

    def named(*types: str) -> list[str]:
        return [name for name, type_name in others if type_name in types]

    def offer(role: str, names: list[str]) -> str:
        return "try " + " or ".join(choice(role, name) for name in names[:_MAX_TOPICS])

    if lacking in (Kind.TRANSFORMS, Kind.DEPTH_INFO):
        found = named(Kind.TRANSFORMS.type_name)
        names = sorted({name.removesuffix("_static") for name in found} - set(in_use))
        return f"other topics have transforms: {offer('tf', names)}" if names else ""
    if lacking is Kind.DEPTH:
        if names := list(filter(topic_names.is_named_depth, named(*depth.TYPES))):
            return offer("depth", names)
        if names := named(topic_names.CLOUD_TYPE):
            return f"there is {', '.join(names[:_MAX_TOPICS])}, but {topic_names.CLOUD_REMEDY}"
    return ""
