"""A detector and a tracker on two hosts, which are network namespaces joined by one link."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from test.node.harness import NODE
from test.support import ROOT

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
        options = {"stdout": subprocess.PIPE, "text": True, "env": ENVIRONMENT, "cwd": ROOT}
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


def answered_after(detector, moment):
    return any(float(line.split()[0]) > moment for line in detector.stdout)


def test_tracking_resumes_after_a_cut_link_and_after_a_killed_detector():
    with ExitStack() as stack:
        robot, server = Host(stack), Host(stack)
        if not robot.ip(f"link add cable type veth peer name cable netns {server.pid}"):
            pytest.skip("no veth link can be made here")
        for number, host in enumerate((robot, server), start=1):
            assert host.ip(f"address add 10.99.0.{number}/24 dev cable")
            assert host.ip("link set lo up") and host.ip("link set cable up")
        robot.await_link()
        server.await_link()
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
