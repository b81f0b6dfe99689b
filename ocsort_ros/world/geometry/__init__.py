"""Where a camera is, and what its pixels look at."""
