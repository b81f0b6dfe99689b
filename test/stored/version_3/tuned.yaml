# From ocsort tune. On the part kept back, nothing gained more than noise.
/**:
  ros__parameters:
    preset: robot
    tracker.memory_seconds: 5.0
