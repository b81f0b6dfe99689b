"""ROS messages to and from arrays, and their way through the pipeline. Needs no ROS."""
