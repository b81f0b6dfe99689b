"""Recordings in, results out: sequences, bags, post-processing, metrics and reports."""
