"""Every released name is still there. Names may be added; none may change or go."""

import dataclasses
import inspect
from importlib.metadata import distribution

import numpy as np
import pytest

import ocsort_ros
from ocsort_ros import Tracker, Tracks, TrackState
from ocsort_ros.cli.main import build_parser
from ocsort_ros.messages.states import OBJECT_ROW, ROW, ROW_3D
from ocsort_ros.node.camera_list import CAMERAS_ARGUMENTS
from ocsort_ros.node.launching import REPLAY_ARGUMENTS, TRACKER_ARGUMENTS
from ocsort_ros.settings import SPECS
from ocsort_ros.vision.detection.config import NetworkConfig

PARAMETERS = {
    "": "preset autostart image_transport",
    "tracker.": """score_threshold low_score_matching use_stamps max_lost_seconds confirmation
        confirmation_matches max_birth_overlap box_model agility box_smoothing overlap min_overlap
        association height_weight score_weight use_classes class_groups reupdate reupdate_path
        reupdate_points direction_weight direction_window_seconds recovery recovery_seconds
        recovery_overlap appearance_weight dynamic_appearance adaptive_weighting
        adaptive_weighting_cap min_similarity selective_embedding embedding_refresh_seconds
        infer_camera_motion memory_seconds""",
    "camera_motion.": "method max_side_pixels corners",
    "appearance.": "method model normalization providers",
    "overlay.": "trail_seconds arrow_seconds compressed_side_pixels",
    "input.": """reliability queue_depth image_tolerance_seconds image_wait_seconds
        image_queue_megabytes""",
    "detector.": "width height fit",
    "world.": """frame ground_frame image_geometry wait_seconds camera_axes depth_unit_metres
        depth_registered poses_file""",
    "objects.": "predict_seconds still_seconds",
    "target.": "id class_id",
    "events.": "zones_file",
    "fusion.": "cameras optional_cameras wait_seconds",
}
INPUT = """-h --help --detections-topic --image-topic --camera-info-topic --depth-topic --tf-topic
    --fps --detector --detector-classes --detector-min-score --detector-side --detector-providers
    --detector-threads"""
SETTINGS = "--preset --params-file --set --zones --poses"
FLAGS = {
    "demo": f"{INPUT} {SETTINGS} -o --output --two-cameras",
    "replay": f"{INPUT} --rate --lockstep --loop --clock --images --ros-args",
    "track": f"{INPUT} {SETTINGS} -o --output --bag --video --post --cvat --storage --overwrite "
    "--all-cameras --grid",
    "eval": f"{INPUT} {SETTINGS} --truth --results --post --json --report -j --jobs --all-cameras",
    "calibrate": "-o --output --fov --person-height --camera-height --cameras --classes --frame",
    "tune": f"{INPUT} {SETTINGS} -o --output --truth --trials --seed --jobs --study",
    "convert": f"{INPUT} -o --output --images --storage --overwrite",
}


def missing(released, found):
    return set(released.split()) - set(found)


def begins_with(released, found):
    """Where callers rely on the order, additions go at the end."""
    return list(found)[: len(released.split())] == released.split()


def test_the_library():
    assert not missing(
        "ConfigError InputError TrackState Tracker TrackerConfig Tracks", ocsort_ros.__all__
    )
    assert not missing(
        "config counts live_tracks reconfigure reset score_threshold update", dir(Tracker())
    )
    assert begins_with(
        "boxes scores classes stamp warp embeddings positions",
        inspect.signature(Tracker().update).parameters,
    )
    assert begins_with(
        "ids boxes velocities detection_indices scores classes states ages seconds_unseen serials "
        "seconds_away",
        [field.name for field in dataclasses.fields(Tracks)],
    )
    assert (TrackState.TENTATIVE, TrackState.TRACKED, TrackState.LOST) == (0, 1, 2)


def test_the_imports_that_read_an_image():
    from ocsort_ros.messages import images
    from ocsort_ros.messages.message import Kind, Message

    # A sensor_msgs/Image of 2x2 red pixels, as rclpy serialises it.
    data = bytes.fromhex(
        "00010000 00000000 00000000 01000000 00000000 02000000 02000000"
        "05000000 72676238 00000000 06000000 0c000000" + "ff0000" * 4
    )
    pixels = images.decode(Message(Kind.IMAGE, data, 0)).bgr()
    assert pixels.dtype == np.uint8 and pixels.tolist() == [[[0, 0, 255]] * 2] * 2


def test_the_parameters():
    released = {key + name for key, names in PARAMETERS.items() for name in names.split()}
    assert released <= set(SPECS)
    assert not missing("robot ocsort deep_ocsort sort", SPECS["preset"].choices)
    assert not missing("none similarity homography tf file", SPECS["camera_motion.method"].choices)
    assert not missing("auto optical body", SPECS["world.camera_axes"].choices)
    assert not missing("none moments histogram onnx file", SPECS["appearance.method"].choices)


@pytest.mark.parametrize("command", FLAGS)
def test_the_flags(command):
    parser = build_parser()._subparsers._group_actions[0].choices[command]
    assert not missing(FLAGS[command], parser._option_string_actions)


def test_the_detectors_parameters():
    names = [spec.name for spec in NetworkConfig.specs()]
    assert not missing("model classes min_score side providers threads", names)


def test_the_launch_arguments():
    assert not missing(
        "namespace params_file use_sim_time log_level preset detections image image_transport "
        "camera_motion detector_width detector_height detector_fit camera_info depth world_frame "
        "ground_frame depth_camera_info tf camera_axes detector detector_classes "
        "detector_min_score detector_side detector_providers detector_threads respawn zones poses",
        TRACKER_ARGUMENTS,
    )
    assert not missing(
        "bag rate lockstep loop detections_topic image_topic camera_info_topic depth_topic "
        "tf_topic",
        REPLAY_ARGUMENTS,
    )
    assert not missing(
        "cameras poses zones only namespace params_file use_sim_time log_level respawn",
        CAMERAS_ARGUMENTS,
    )


def test_the_entry_points():
    scripts = {each.name: each.value for each in distribution("ocsort_ros").entry_points}
    assert scripts["ocsort"] == "ocsort_ros.cli.main:main"
    assert scripts["tracker_node"] == "ocsort_ros.node.main:tracker_node"
    assert scripts["fusion_node"] == "ocsort_ros.node.main:fusion_node"
    assert scripts["detector_node"] == "ocsort_ros.node.main:detector_node"


def test_the_columns_of_the_states_table():
    assert " ".join(ROW.names) == (
        "id x1 y1 x2 y2 vx vy score state age seconds_unseen detection_index"
    )
    assert " ".join(ROW_3D.names) == "x y z vx vy vz id"
    assert not missing(
        "id x y z vx vy vz seconds_unseen length width height score class position_covariance "
        "velocity_covariance",
        OBJECT_ROW.names,
    )


def test_the_topics_and_the_service(peer):
    node, prefix = peer.tracker(), f"{peer.get_namespace()}/"
    peer.connect()
    peer.graph.until(lambda: peer.count_publishers(f"{prefix}tracks/source"))
    ends = {
        each.topic_name.removeprefix(prefix): each.msg_type.__name__
        for each in [*node.publishers, *node.subscriptions]
    }
    assert ends.items() >= {
        ("detections", "Detection2DArray"),
        ("image", "Image"),
        ("tracks", "Detection2DArray"),
        ("tracks/predicted", "Detection2DArray"),
        ("tracks/states", "PointCloud2"),
        ("tracks/source", "Detection2DArray"),
        ("tracks_3d", "Detection3DArray"),
        ("tracks_3d/states", "PointCloud2"),
        ("tracks_3d/markers", "MarkerArray"),
        ("objects", "Detection3DArray"),
        ("objects/states", "PointCloud2"),
        ("objects/markers", "MarkerArray"),
        ("objects/footprints", "PointCloud2"),
        ("objects/clearing", "PointCloud2"),
        ("target", "PoseStamped"),
        ("target/state", "String"),
        ("target/detection", "Detection2DArray"),
        ("target/select_pixel", "Point"),
        ("target/select_point", "PointStamped"),
        ("events", "String"),
        ("counts", "String"),
        ("sightings", "PointCloud2"),
        ("debug_image", "Image"),
        ("debug_image/compressed", "CompressedImage"),
        ("/diagnostics", "DiagnosticArray"),
    }
    assert node.get_name() == "ocsort_tracker"
    assert "~/reset" in [service.srv_name for service in node.services]
