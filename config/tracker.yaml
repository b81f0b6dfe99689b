# Every parameter, at its default. Copy this file, edit it, and pass it as params_file:=FILE.
# A value that depends on the preset is commented out, as setting it would override every preset.
/**:
  ros__parameters:
    # Supplies the defaults of the other parameters. Takes one of robot, ocsort, deep_ocsort,
    # sort.
    preset: "robot"
    # Configure and activate the node without a lifecycle manager. Takes true or false.
    autostart: true
    # Subscribe to image (raw), to image/compressed, or to no images. Takes one of raw,
    # compressed, none.
    image_transport: "raw"

    tracker:
      # Detections above it can start a track. Raise it for fewer false tracks and more missed
      # objects. The other score limits follow it. -1 learns it from the detector, and lets a steady
      # object under it earn a track too. Takes a number from -1 to 100. Presets: ocsort,
      # deep_ocsort, sort: 0.6.
      # score_threshold: -1.0
      # How detections under the threshold may continue a track: in the first round at a penalty, in
      # a second round, or not at all. Takes one of joint, second_round, none. Presets: ocsort,
      # deep_ocsort, sort: none.
      # low_score_matching: "joint"
      # Take time from the stamps. If false, every frame counts as 1/30 s, as in the papers. Takes
      # true or false. Presets: ocsort, deep_ocsort, sort: false.
      # use_stamps: true
      # How long an unseen track is kept. Raise it to bridge longer occlusions, at the risk of
      # giving an old id to a new object. -1 decides for each track: up to a minute for one that
      # stood still. Recognition, under memory_seconds, works after that too. Takes a number from -1
      # to 3600. Presets: ocsort, deep_ocsort, sort: 1.0.
      # max_lost_seconds: -1.0
      # Whether a track is confirmed once and for good, or, as in the papers, needs a new streak of
      # matches after every miss. Takes one of once, streak. Presets: ocsort, deep_ocsort, sort:
      # streak.
      # confirmation: "once"
      # Matches in a row, after its first detection, that confirm a track. Raise it for fewer false
      # tracks, reported later. -1 waits for one, or for none once the detector's new boxes have
      # proved reliable. Takes an integer from -1 to 100. Presets: ocsort, deep_ocsort, sort: 3.
      # confirmation_matches: -1
      # A detection that overlaps a matched one by more (IoU) starts no track. Lower it if the
      # detector reports objects twice. Takes a number from 0 to 1. Presets: ocsort, deep_ocsort,
      # sort: 1.0.
      # max_birth_overlap: 0.5
      # The filter's coordinates beside the centre: width and height with noise relative to the box,
      # or SORT's area and aspect with noise in pixels. Takes one of width_height, area_aspect.
      # Presets: ocsort, deep_ocsort, sort: area_aspect.
      # box_model: "width_height"
      # How quickly objects may change their velocity, under the width_height model. Raise it for
      # erratic objects; lower it for steadier velocities. Takes a number from 0.01 to 100.
      agility: 1.0
      # Take the motion that most boxes agree on, beyond what was measured, for the camera's. Turn
      # it off if the camera is fixed. Takes true or false. Presets: ocsort, deep_ocsort, sort:
      # false.
      # infer_camera_motion: true
      # How far a reported box moves from the detection towards the filter's estimate: further
      # behind a noisy detector, and less where the filter trails. Raise it if boxes jitter; 0
      # reports the detection's own box. Takes a number from 0 to 1. Presets: ocsort, deep_ocsort,
      # sort: 0.0.
      # box_smoothing: 0.3
      # The measure of how well two boxes agree. Takes one of iou, giou, diou, ciou,
      # center_distance.
      overlap: "iou"
      # The least IoU of a match by overlap; other measures get their equivalent. Under the gated
      # association, a pair with less needs better odds, but is not ruled out. Takes a number from
      # 0.01 to 0.99. Presets: ocsort, deep_ocsort, sort: 0.3.
      # min_overlap: 0.13
      # gated matches the pairs that are likelier one object than a miss and a newcomer. exhaustive,
      # as in the papers, assigns all pairs and undoes the bad matches. Takes one of gated,
      # exhaustive. Presets: ocsort, deep_ocsort, sort: exhaustive.
      # association: "gated"
      # How much a match depends on the boxes' heights and vertical overlap. Takes a number from 0
      # to 2. Presets: ocsort, deep_ocsort, sort: 0.0.
      # height_weight: 1.09
      # How much a match depends on a high and steady detection score. Takes a number from 0 to 10.
      # Presets: ocsort, deep_ocsort, sort: 0.0.
      # score_weight: 0.6
      # Keep classes apart: a track takes another label only from a box that fits closely. Takes
      # true or false. Presets: ocsort, deep_ocsort, sort: false.
      # use_classes: true
      # Classes that the detector confuses, with ';' between groups. An id never passes into or out
      # of a group. Takes text.
      class_groups: "person, pedestrian, cyclist, rider; car, van, truck, bus"
      # ORU: after a gap, refit the filter along a virtual path to the new detection. Takes true or
      # false. Presets: sort: false.
      # reupdate: true
      # The shape of ORU's virtual path. Takes one of constant_speed, constant_acceleration,
      # near_constant_acceleration, linear_regression, gaussian_process.
      reupdate_path: "constant_speed"
      # The most virtual observations that ORU puts in one gap. Each costs CPU. Takes an integer
      # from 1 to 100. Presets: ocsort, deep_ocsort, sort: 31.
      # reupdate_points: 1
      # OCM: how much a match depends on keeping the direction of travel. 0 turns it off. Takes a
      # number from 0 to 10. Presets: ocsort, deep_ocsort: 0.2.
      # direction_weight: 0.0
      # The time over which OCM measures direction. Raise it for steadier, staler directions. Takes
      # a number from 0 to 10.
      direction_window_seconds: 0.1
      # OCR: match what is left over against each track's last observed box. Takes true or false.
      # Presets: sort: false.
      # recovery: true
      # How long OCR looks for a missing track that was moving. Raise it for objects that stop while
      # hidden. Takes a number from 0 to 3600. Presets: ocsort, deep_ocsort, sort: 1.0.
      # recovery_seconds: 0.4
      # The least IoU of OCR's matches. Takes a number from 0.01 to 0.99.
      recovery_overlap: 0.3
      # How long an object that is away is remembered, to get its id back by its looks or its place.
      # Lower it if strangers get old ids; 0 turns recognition off. Takes a number from 0 to 86400.
      # Presets: ocsort, deep_ocsort, sort: 0.0.
      # memory_seconds: 120.0
      # How much a match depends on embeddings, where there are any. Takes a number from 0 to 10.
      appearance_weight: 0.75
      # Under the exhaustive association, let a detection change a track's embedding less, the lower
      # its score. Takes true or false.
      dynamic_appearance: true
      # Under the exhaustive association, weigh appearance more where one candidate stands out.
      # Takes true or false.
      adaptive_weighting: true
      # The most that adaptive weighting adds to appearance_weight. Takes a number from 0 to 2.
      adaptive_weighting_cap: 0.5
      # The least cosine similarity at which a missing track is found again, where there are
      # embeddings, whatever was learned of them. -1 turns it off. Takes a number from -1 to 1.
      # Presets: ocsort, deep_ocsort, sort: -1.0.
      # min_similarity: 0.2
      # Embed only the detections that are contested, new, or due a refresh. Takes true or false.
      # Presets: ocsort, deep_ocsort, sort: false.
      # selective_embedding: true
      # How old a track's embedding may get under selective_embedding. Raise it to save CPU. Takes a
      # number from 0 to 3600.
      embedding_refresh_seconds: 0.5

    camera_motion:
      # The model fitted to the background's motion. A similarity is a shift, a roll and a zoom; a
      # homography adds perspective. tf takes the camera's turns from TF and camera_info, and needs
      # no images. Offline, file reads a sequence's cmc.txt. Takes one of none, similarity,
      # homography, tf, file. Presets: ocsort, sort: none; deep_ocsort: similarity.
      # method: "homography"
      # Images are halved until their longer side is at most this, so by default 720p becomes
      # 320x180. Raise it if the background has only fine texture; lower it to save CPU. Takes an
      # integer from 160 to 4096. Presets: ocsort, deep_ocsort, sort: 640.
      # max_side_pixels: 630
      # How many background corners are followed. More give a steadier estimate for more CPU. Takes
      # an integer from 40 to 2000. Presets: ocsort, deep_ocsort, sort: 120.
      # corners: 90

    appearance:
      # The source of embeddings. moments and histogram describe colours and need no weights;
      # moments costs less and tells people apart better. onnx runs appearance.model, and is the
      # default once that is set. Offline, file reads a sequence's det/embeddings.npy. Takes one of
      # none, moments, histogram, onnx, file. Presets: ocsort, sort: none; deep_ocsort: histogram.
      # method: "moments"
      # The path of an ONNX ReID model that turns a batch of RGB crops into one vector each. Takes
      # text.
      model: ""
      # The pixel values that the model expects: imagenet (mean and deviation removed, as for
      # OSNet), unit (0 to 1) or raw (0 to 255, as for FastReID). Takes one of imagenet, unit, raw.
      normalization: "imagenet"
      # The onnxruntime execution providers, separated by commas, in order of preference. Takes
      # text.
      providers: "CPUExecutionProvider"

    overlay:
      # How far back each track's trail reaches. 0 draws no trails. Takes a number from 0 to 10.
      trail_seconds: 2.0
      # A velocity arrow ends where its object will be after this long. 0 draws no arrows. Takes a
      # number from 0 to 10.
      arrow_seconds: 0.5
      # debug_image/compressed is halved until its longer side is at most this. Raise it for a
      # sharper view, at more CPU and bandwidth. debug_image always has the camera's size. Takes an
      # integer from 160 to 8192.
      compressed_side_pixels: 960

    input:
      # QoS of the subscriptions; auto follows the publishers. Takes one of auto, reliable,
      # best_effort.
      reliability: "auto"
      # Messages that may wait on each input. Raise it to lose fewer in a burst, at more latency.
      # Takes an integer from 1 to 10000.
      queue_depth: 10
      # Largest difference between the stamps of detections and the image paired with them. Takes a
      # number from 0 to 10.
      image_tolerance_seconds: 0.05
      # How long detections wait for an image that is due, and for the depth and transforms that
      # give them a range. Raise it if those arrive late. Takes a number from 0 to 10.
      image_wait_seconds: 0.05
      # Memory for images that wait for their detections. Raise it for a very slow detector. Takes
      # an integer from 1 to 16384.
      image_queue_megabytes: 256

    detector:
      # Width of the picture that the boxes refer to; 0 for the image's own, 1 for boxes from 0 to
      # 1. Outputs are in the image's pixels. Takes an integer from 0 to 65536.
      width: 0
      # Height of that picture, likewise. Takes an integer from 0 to 65536.
      height: 0
      # How the image was brought to that size: stretched, padded on two sides, or cropped to its
      # centre. Takes one of stretch, letterbox, crop.
      fit: "stretch"

    world:
      # The fixed frame of the tracks in metres, such as odom. Empty for the camera's own, in which
      # velocities are relative to the camera. Takes text.
      frame: ""
      # A frame whose z = 0 is the floor, such as base_footprint. It gives a range without depth.
      # Empty for none. Takes text.
      ground_frame: ""
      # The poses of fixed cameras, as ocsort calibrate writes them. Their frame then stands in for
      # an empty world.frame and world.ground_frame. Empty to take all poses from TF. Takes text.
      poses_file: ""
      # Whether the boxes come from the raw or the rectified image. auto takes an image topic with
      # the word rect in its name for rectified, and any other for raw. Takes one of auto, raw,
      # rectified.
      image_geometry: "auto"
      # The axes of the frame that camera_info names: optical has z forward and y down; body has x
      # forward and z up, as Gazebo's sensors do. auto takes it for optical, and warns if TF
      # suggests otherwise. Takes one of auto, optical, body.
      camera_axes: "auto"
      # The metres in one unit of the depth images. 0 takes millimetres for 16-bit depth and metres
      # for 32-bit. Takes a number from 0 to 1000.
      depth_unit_metres: 0.0
      # Take the depth images as registered to the camera's, whatever their frame id, shape and
      # calibration say. Takes true or false.
      depth_registered: false
      # How long tracks_3d waits for a camera_info, transform or depth image that is due. tracks
      # waits for them no longer than input.image_wait_seconds. Takes a number from 0 to 2.
      wait_seconds: 0.2

    objects:
      # How long something that was moving is predicted once no camera sees it. Takes a number from
      # 0 to 60.
      predict_seconds: 4.0
      # How long something that stood still stays once no camera sees it. It goes sooner if a camera
      # looks at its place and it is not there. Takes a number from 0 to 3600.
      still_seconds: 30.0

    target:
      # The id of the object to follow. 0 for none. -1 locks on to the nearest one in sight and
      # stays with it; set it again to lock on anew, as after a reset or a crash. Takes an integer
      # from -1 to 2147483647.
      id: 0
      # The class that the nearest object must have, such as person. Empty for any. Takes text.
      class_id: ""

    events:
      # A YAML file of lines and zones, to count at or to ignore. Empty for none. Takes text.
      zones_file: ""

    fusion:
      # For fusion_node: the namespaces of the cameras' trackers, separated by commas. Takes text.
      cameras: ""
      # Those of the cameras without which objects/footprints is still published. Otherwise it is
      # silent while a view is missing. Takes text.
      optional_cameras: ""
      # How long the fusion waits for a camera that lags behind the others. One that is later than
      # this is still used, but holds nothing up. Takes a number from 0 to 1.
      wait_seconds: 0.3
