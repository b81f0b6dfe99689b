"""A node tells where ROS has read a parameter file otherwise than its author may think."""

from test.node.harness import NODE
from test.system.test_launch import stop


def test_a_key_given_twice_is_named_with_its_line_and_the_node_runs(graph, peer, tmp_path):
    file = tmp_path / "twice.yaml"
    file.write_text("/**:\n  ros__parameters:\n    preset: sort\n    preset: ocsort\n")
    node = graph.start(*NODE, *peer.ros_arguments, "--params-file", file)
    peer.connect()
    log = stop(node)
    assert "twice.yaml: line 4: 'preset' was already given on line 3" in log
    assert "with the ocsort preset" in log
