"""Where a track is expected: its filter, ORU, and the motion of the camera."""
