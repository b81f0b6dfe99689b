"""Nodes on two hosts, which are network namespaces joined by one link."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import crowds
from ocsort_ros.messages import clouds
from test.cli.test_all_cameras import FRAMES, write_site
from test.node.harness import NODE
from test.support import ROOT, needs

# Without shared memory, which would carry messages past the link.
ENVIRONMENT = {name: value for name, value in os.environ.items() if "PROFILES" not in name} | {
    "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"
}


class Host:
    def __init__(self, stack):
        self._stack, self._enter = stack, []
        holder = self.start("unshare", "--net", "sh", "-c", "echo made; exec sleep 300")
        if not holder.stdout.readline():
            pytest.skip("no network namespace can be made here")
        self.pid, self._enter = holder.pid, ["nsenter", f"--net=/proc/{holder.pid}/ns/net"]

    def start(self, *command):
        env = ENVIRONMENT | {"ROS_HOME": os.environ["ROS_HOME"]}
        options = {"stdout": subprocess.PIPE, "text": True, "env": env, "cwd": ROOT}
        process = self._stack.enter_context(subprocess.Popen([*self._enter, *command], **options))
        self._stack.callback(process.kill)
        return process

    def ip(self, words):
        return self.start("ip", *words.split()).wait() == 0

    def await_link(self):
        """Wait until the link runs, so that DDS does not start without it."""
        for _ in range(100):
            if "state UP" in self.start("ip", "link", "show", "cable").stdout.read():
                return
            time.sleep(0.05)
        pytest.fail("the link did not come up")


def linked_hosts(stack):
    robot, server = Host(stack), Host(stack)
    if not robot.ip(f"link add cable type veth peer name cable netns {server.pid}"):
        pytest.skip("no veth link can be made here")
    for number, host in enumerate((robot, server), start=1):
        assert host.ip(f"address add 10.99.0.{number}/24 dev cable")
        assert host.ip("link set lo up") and host.ip("link set cable up")
    robot.await_link()
    server.await_link()
    return robot, server


def answered_after(detector, moment):
    return any(float(line.split()[0]) > moment for line in detector.stdout)


def test_tracking_resumes_after_a_cut_link_and_after_a_killed_detector():
    with ExitStack() as stack:
        robot, server = linked_hosts(stack)
        tracker = robot.start(*NODE, "--ros-args", "-r", "__ns:=/test_0")
        command = [sys.executable, "-m", "test.system.remote_detector"]
        detector = server.start(*command)
        assert answered_after(detector, 0)

        assert server.ip("link set cable down")
        cut = time.time()
        time.sleep(3)
        assert server.ip("link set cable up")
        restored = time.time()
        arrivals = (float(line.split()[1]) for line in detector.stdout)
        assert next(each for each in arrivals if each > cut + 1) > cut + 3, "nothing was cut"
        assert answered_after(detector, restored)

        detector.kill()
        assert answered_after(server.start(*command), 0) and tracker.poll() is None


@needs("rosbags")
def test_a_late_camera_on_another_host_gives_the_bags_ids_and_may_restart(ocsort, tmp_path):
    from rosbags.rosbag2 import Reader

    from test.system.fused_robot import SCENE

    with ExitStack() as stack:
        robot, server = linked_hosts(stack)
        frames = (
            word for name, value in crowds.FRAMES.items() for word in ("-p", f"{name}:={value}")
        )
        command = *NODE, "--ros-args", "-r", "__ns:=/test_0/cam2", *frames
        tracker = server.start(*command)
        lines = map(json.loads, robot.start(sys.executable, "-m", "test.system.fused_robot").stdout)
        bag = write_site(tmp_path / "site", replace(SCENE, paths=SCENE.paths[:, :50]))
        ocsort("track", bag, "-o", tmp_path, "--bag", "--all-cameras", *FRAMES)
        heard = []

        def hear_until(condition):
            for line in lines:
                heard.append(line)
                if condition(line):
                    return line
            pytest.fail("the scene has ended")

        hear_until(lambda line: line.get("stamp_ns", 0) > crowds.START_NS + 1.5e9)
        before = [line for line in heard if "objects" in line]
        assert (
            150
            < float(hear_until(lambda line: "status" in line)["figures"]["cam2 lateness (ms)"])
            < 600
        )
        tracker.kill()
        server.start(*command)
        hear_until(lambda line: "cam2 has restarted" in line.get("status", ""))
        hear_until(lambda line: float(line.get("figures", {}).get("cam2 rate (Hz)", 0)) > 0)
        last = hear_until(lambda line: "objects" in line)

    with Reader(tmp_path / "site_tracks") as reader:
        offline = [
            clouds.decode(d) for c, _, d in reader.messages() if c.topic == "/objects/states"
        ]
    assert len(offline) >= len(before) >= 5
    for line, (stamp_ns, _, rows) in zip(before, offline, strict=False):
        assert (line["stamp_ns"], [row[0] for row in line["objects"]]) == (
            stamp_ns,
            rows["id"].tolist(),
        )

    def people(line):
        places = SCENE.places((line["stamp_ns"] - crowds.START_NS) / 1e9)
        return {number: np.argmin(abs(places - complex(x, y))) for number, x, y in line["objects"]}

    assert len(people(last)) == 3 and people(last) == people(before[-1])
