"""The poses file."""

import pytest

from ocsort_ros.errors import ConfigError
from ocsort_ros.settings.poses import CameraPose, Poses, centred_pinhole, format_poses, read_poses
from ocsort_ros.world.geometry.camera import Camera

TEXT = """frame: map
cameras:
  /door:
    translation: [1e-3, 2, 2.5]
    rotation: [-0.85, 0, 0, 0.53]
    owner: facilities
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "poses.yaml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_typed_file_is_read(path, encoding):
    path.write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    poses = read_poses(path)
    assert poses.frame == "map" and poses.cameras["door"].calibration is None
    assert poses.cameras["door"].pose == pytest.approx(
        (0.001, 2, 2.5, -0.8486, 0, 0, 0.5291), abs=1e-4
    )


def test_what_is_written_is_read_back_with_its_lens(path):
    camera = CameraPose((1, 2, 3, 0, 1, 0, 0), centred_pinhole("camera", (640, 480), 500.0))
    poses = Poses("site", {"camera": camera, "7": CameraPose((0, 0, 2, 1, 0, 0, 0))})
    path.write_text(format_poses(poses, {"camera": {"boxes": 12}}))
    assert read_poses(path) == poses
    assert Camera(camera.calibration).field_of_view == pytest.approx([-0.64, -0.48, 0.64, 0.48])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("frame: map", "frame:", "line 1: 'frame' must name"),
        ("cameras:", "camera:", "line 1: 'cameras' must hold"),
        ("/door", "map", "line 3: a camera needs a frame of its own"),
        ("translation", "position", "line 3: door: 'translation: .x, y, z.' is missing"),
        ("2.5", "2,5", "line 4: door: 'translation' must be a list of 3"),
        ("2.5", "2.5 m", "line 4: door: 'translation' holds '2.5 m'"),
        ("2.5", ".nan", "line 4: door: 'translation' holds"),
        ("0.53", "90", "line 5: door: 'rotation' must be a quaternion of length 1"),
        ("owner: facilities", "focal_length: 500", "line 3: door: 'image_size: .* is missing"),
        ("owner: facilities", "image_size: [640, 480]", "line 3: door: 'focal_length' must be"),
        ("owner: facilities", "image_size: [0, 480]", "line 6: door: 'image_size' must be"),
        ("owner", "rotation", "line 6: 'rotation' was already given"),
    ],
)
def test_a_bad_file_is_refused_with_its_line_and_the_cause(path, old, new, message):
    path.write_text(TEXT.replace(old, new))
    with pytest.raises(ConfigError, match=f"poses.yaml: {message}"):
        read_poses(path)
