import itertools
import os
from pathlib import Path

import pytest
from hypothesis import settings

from ocsort_ros.node.environment import for_this_host_only

DEFAULT_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
_homes = itertools.count()

os.environ.update(for_this_host_only())  # however pytest was started
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=100)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def ros_home(tmp_path_factory, monkeypatch):
    """Keeps a node that one test kills from being taken for the predecessor of another's."""
    home = tmp_path_factory.getbasetemp() / f"ros_home_{next(_homes)}"
    monkeypatch.setenv("ROS_HOME", str(home))
    return home


@pytest.fixture(scope="session")
def data():
    """The root of the benchmark data, which is not part of the project."""
    root = Path(os.environ.get("OCSORT_DATA", DEFAULT_DATA))
    if not (root / "mot17-val-half").is_dir():
        pytest.skip(f"no benchmark data in {root}: set OCSORT_DATA")
    return root


@pytest.fixture
def ocsort(capsys):
    """Run the command line in this process. Return its standard output, or its one-line error."""
    from ocsort_ros.cli.main import main

    def run(*arguments, status=0):
        capsys.readouterr()
        found = main([str(argument) for argument in arguments])
        out, run.log = capsys.readouterr()
        assert found == status, run.log
        if status:
            assert run.log.count("error: ") == 1 and "Traceback" not in run.log
        return run.log.splitlines()[-1] if status else out

    return run


@pytest.fixture
def graph():
    """A running rclpy context; see `harness.Graph`."""
    from test.node.harness import Graph

    made = Graph()
    yield made
    made.close()


@pytest.fixture
def peer(graph):
    """A node that plays the rest of the robot; see `harness.Peer`."""
    return graph.peer()
