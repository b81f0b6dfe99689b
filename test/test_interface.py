"""The public interface. Names may be added here; none may change or go."""

import dataclasses
import inspect

import ocsort_ros
from ocsort_ros import Tracker, Tracks, TrackState
from ocsort_ros.cli.main import build_parser
from ocsort_ros.messages.states import ROW
from ocsort_ros.node.launching import REPLAY_ARGUMENTS, TRACKER_ARGUMENTS
from ocsort_ros.settings import SPECS

PARAMETERS = {
    "": "preset autostart image_transport",
    "tracker.": """score_threshold low_score_matching use_stamps max_lost_seconds confirmation
        confirmation_matches max_birth_overlap box_model agility box_smoothing overlap min_overlap
        association height_weight score_weight use_classes class_groups reupdate reupdate_path
        reupdate_points direction_weight direction_window_seconds recovery recovery_seconds
        recovery_overlap appearance_weight dynamic_appearance adaptive_weighting
        adaptive_weighting_cap min_similarity selective_embedding embedding_refresh_seconds""",
    "camera_motion.": "method max_side_pixels corners",
    "appearance.": "method model normalization providers",
    "overlay.": "trail_seconds arrow_seconds",
    "input.": """reliability queue_depth image_tolerance_seconds image_wait_seconds
        image_queue_megabytes""",
}
INPUT, SETTINGS = "-h --help --detections-topic --image-topic --fps", "--preset --params-file --set"
FLAGS = {
    "demo": f"{INPUT} {SETTINGS} -o --output",
    "replay": f"{INPUT} --rate --lockstep --loop --clock --images --ros-args",
    "track": f"{INPUT} {SETTINGS} -o --output --bag --video --post --storage --overwrite",
    "eval": f"{INPUT} {SETTINGS} --truth --results --post --json --report -j --jobs",
    "convert": f"{INPUT} -o --output --images --storage --overwrite",
}


def words(names):
    return " ".join(names)


def test_the_library():
    assert (
        words(ocsort_ros.__all__)
        == "ConfigError InputError TrackState Tracker TrackerConfig Tracks"
    )
    assert words(name for name in dir(Tracker()) if name[0] != "_") == (
        "config counts live_tracks reconfigure reset update"
    )
    assert words(inspect.signature(Tracker().update).parameters) == (
        "boxes scores classes stamp warp embeddings"
    )
    assert words(field.name for field in dataclasses.fields(Tracks)) == (
        "ids boxes velocities detection_indices scores classes states ages seconds_unseen serials"
    )
    assert {state.name: state for state in TrackState} == {"TENTATIVE": 0, "TRACKED": 1, "LOST": 2}


def test_the_parameters():
    assert set(SPECS) == {key + name for key, names in PARAMETERS.items() for name in names.split()}
    assert words(SPECS["preset"].choices) == "robot ocsort deep_ocsort sort"
    assert words(SPECS["camera_motion.method"].choices) == "none similarity homography file"
    assert words(SPECS["appearance.method"].choices) == "none histogram onnx file"


def test_the_flags():
    commands = build_parser()._subparsers._group_actions[0].choices
    found = {name: set(parser._option_string_actions) for name, parser in commands.items()}
    assert found == {name: set(flags.split()) for name, flags in FLAGS.items()}


def test_the_launch_arguments():
    assert words(TRACKER_ARGUMENTS) == (
        "namespace params_file use_sim_time log_level preset detections image image_transport "
        "camera_motion"
    )
    assert words(REPLAY_ARGUMENTS) == "bag rate lockstep loop detections_topic image_topic"


def test_the_columns_of_the_states_table():
    assert words(ROW.names) == "id x1 y1 x2 y2 vx vy score state age seconds_unseen detection_index"


def test_the_topics_and_the_service(peer):
    node, prefix = peer.tracker(), f"{peer.get_namespace()}/"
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
        ("debug_image", "Image"),
        ("debug_image/compressed", "CompressedImage"),
        ("/diagnostics", "DiagnosticArray"),
    }
    assert node.get_name() == "ocsort_tracker"
    assert "~/reset" in [service.srv_name for service in node.services]
