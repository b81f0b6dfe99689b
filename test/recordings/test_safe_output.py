"""What a killed run leaves is removed, and what a running one has is not."""

import subprocess
import sys
from pathlib import Path

import pytest

from ocsort_ros.recordings.safe_output import staged

WRITING = """
import pathlib, sys
from ocsort_ros.recordings.safe_output import staged
with staged(pathlib.Path(sys.argv[1])) as draft:
    draft.write_text("half")
    print(draft, flush=True)
    sys.stdin.read()
"""


def test_the_next_run_removes_a_killed_runs_drafts_and_leaves_a_living_ones(tmp_path):
    command = [sys.executable, "-c", WRITING, tmp_path / "theirs"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        theirs = Path(other.stdout.readline().decode().strip())
        with staged(tmp_path / "a") as draft:
            draft.touch()
        assert theirs.read_text() == "half"
        other.kill()
    with staged(tmp_path / "b") as outer, staged(tmp_path / "c") as inner:
        outer.touch()
        inner.touch()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b", "c"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_full_disk_is_named(tmp_path):
    with pytest.raises(OSError, match=f"No space.*{tmp_path}"), staged(tmp_path / "a"):
        Path("/dev/full").write_text("all")
