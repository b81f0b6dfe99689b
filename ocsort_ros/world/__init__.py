"""Metres: the camera model, transforms, range and the metric filter. Needs no ROS."""
