"""What the node does on a release of rclpy that lacks one of the internals that it uses."""

import re
from types import SimpleNamespace

import pytest

from ocsort_ros import InputError
from test.support import ROOT, import_ros

import_ros()

from rclpy.impl.implementation_singleton import rclpy_implementation

from ocsort_ros.node import rclpy_internals


def test_one_module_holds_every_use():
    private = re.compile(r"rclpy\.impl|\.handle\b|node\._|can_execute")
    sources = (ROOT / "ocsort_ros").rglob("*.py")
    users = [path.name for path in sources if private.search(path.read_text("utf-8"))]
    assert users == ["rclpy_internals.py"]


@pytest.mark.parametrize("name", ["WaitSet", "Subscription"])
def test_the_node_does_not_start_without_what_it_needs(peer, monkeypatch, name):
    lacking = SimpleNamespace(**vars(rclpy_implementation))
    delattr(lacking, name)
    monkeypatch.setattr(rclpy_internals, "_extension", lambda: lacking)
    with pytest.raises(InputError, match=f"release of rclpy is not supported.*{name}"):
        peer.tracker()
