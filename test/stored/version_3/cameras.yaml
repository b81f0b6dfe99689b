# Copy this file, edit it, and pass it to cameras.launch.py as cameras:=FILE.
# Each key is an argument of tracker.launch.py. Those at the top hold for every camera.
world_frame: odom
ground_frame: base_footprint

cameras:
  front:
    detections: /front/detections
    image: /front/color/image_raw
    depth: /front/depth/image_raw
  rear:
    detections: /rear/detections
    image: /rear/image_raw
