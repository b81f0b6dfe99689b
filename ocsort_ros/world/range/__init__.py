"""From a frame's boxes to measurements in metres."""
