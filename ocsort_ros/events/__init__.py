"""What became of each id, who passed the lines and zones, and who is followed."""
