"""Tracking recordings, and judging the result: post-processing, metrics and the report."""
