"""Messages in, tracked frames out: pairing by stamp, and the input's health. Needs no ROS."""
