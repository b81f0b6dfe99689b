"""Codecs: ROS messages to and from arrays. Needs no ROS."""
