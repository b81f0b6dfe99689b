"""Imports point down."""

import ast
import subprocess
import sys

import pytest

from test.support import ROOT

LAYERS = [
    {"errors"},
    {"parameter_spec", "basics"},
    {"tracking"},
    {"vision", "world", "version", "__init__"},
    {"events"},
    {"settings"},
    {"pipeline"},
    {"messages"},
    {"frame_record"},
    {"diagnostics"},
    {"stream"},
    {"recordings"},
    {"node", "evaluation", "demo"},
    {"cli"},
    {"__main__"},
]
HEIGHTS = {name: height for height, names in enumerate(LAYERS) for name in names}
PACKAGE = ROOT / "ocsort_ros"


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize(
    "layer", sorted(each.stem for each in PACKAGE.glob("[a-z]*") if each.stem != "py")
)
def test_a_layer_imports_only_lower_ones(layer):
    for path in [*PACKAGE.glob(f"{layer}.py"), *PACKAGE.glob(f"{layer}/**/*.py")]:
        for first, *rest in imports(path):
            if first == "ocsort_ros" and rest[0] != layer:
                assert HEIGHTS[rest[0]] < HEIGHTS[layer], f"{path} imports {rest[0]}"
            if first == "rclpy" or first.endswith(("_msgs", "_srvs", "_interfaces")):
                assert layer == "node", f"{path} imports {first}"


def test_the_library_loads_neither_ros_nor_opencv():
    program = "import sys; from ocsort_ros import Tracker; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "ocsort_ros.tracking.tracker" in loaded and not {"rclpy", "cv2"} & loaded
