# The line that the demo counts people at, in pixels.
middle: {line: [[640, 720], [640, 0]], classes: [person]}
