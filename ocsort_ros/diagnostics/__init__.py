"""Checks of the inputs, each of which gives a `Finding`. Needs no ROS."""
