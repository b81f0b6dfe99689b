"""The real nodes of a demo: starting them, feeding them, and taking what they draw."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from ocsort_ros.errors import InputError
from ocsort_ros.messages import images
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.messages.topic_names import CLOUD_TYPE

if TYPE_CHECKING:
    from ocsort_ros.node.player import Player

_START_SECONDS, _ANSWER_SECONDS = 60.0, 5.0


def ros_arguments(camera: str = "") -> list[str]:
    """Return those that put a node, and its TF, into this demo's namespace or a camera's in it."""
    rules = f"__ns:=/demo_{os.getpid()}/{camera}".rstrip("/"), "/tf:=tf", "/tf_static:=tf_static"
    return ["--ros-args", *(word for rule in rules for word in ("-r", rule))]


@contextmanager
def node_process(name: str, values: dict[str, Any], arguments: list[str]) -> Iterator[None]:
    """Run one of our nodes, with some parameters."""
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
        yaml.safe_dump({"/**": {"ros__parameters": values}}, file)
        file.flush()
        command = [sys.executable, "-m", "ocsort_ros.node.main", name, *arguments]
        with subprocess.Popen([*command, "--params-file", file.name]) as process:
            try:
                yield
            finally:
                process.terminate()


def next_message(player: Player, heard: list[bytes], what: str) -> bytes:
    """Wait until a list that a player fills has a message. Return the newest, and empty the list.

    Raises:
        InputError: None comes. `what` names it.
    """
    if not player.wait(_ANSWER_SECONDS, lambda: heard):
        raise InputError(f"{what} has stopped coming; the nodes' own messages above may say why")
    newest = heard[-1]
    heard.clear()
    return newest


class Screen:
    """Plays a camera into its tracker, and takes the overlay of each frame.

    Attributes:
        player: Its node.
        sightings: The tracker's latest, if they are listened to.
    """

    def __init__(self, player: Player, has_metres: bool = True) -> None:
        self.player, self.sightings, self._overlays = player, deque[bytes](maxlen=1), list[bytes]()
        player.listen(Kind.IMAGE.type_name, "debug_image", self._overlays.append)
        if has_metres:
            player.listen(CLOUD_TYPE, "sightings", self.sightings.append)

    def play(self, messages: Iterable[Message]) -> Iterator[np.ndarray]:
        """Give each frame's overlay.

        Raises:
            InputError: The tracker has stopped answering.
        """
        for _ in self.player.play(messages, rate=None):
            # The node draws only its newest frame, so each is awaited before the next is sent.
            data = next_message(self.player, self._overlays, "the overlay")
            yield images.decode(Message(Kind.IMAGE, data, 0)).bgr()


def connect(screens: Sequence[Screen], listeners: int = 0) -> None:
    """Wait for each screen's tracker, and for so many subscribers to its sightings.

    Raises:
        InputError: They do not come.
    """
    players = [each.player for each in screens]

    def is_heard(player: Player) -> bool:
        count = player.count_subscribers(player.resolve_topic_name("sightings"))
        return player.wants(Kind.DETECTIONS) and count >= listeners

    is_ready = players[0].wait(_START_SECONDS, lambda: all(map(is_heard, players)))
    if not (is_ready and players[0].connect(_START_SECONDS)):
        raise InputError("the node did not start; its own messages above say why")
