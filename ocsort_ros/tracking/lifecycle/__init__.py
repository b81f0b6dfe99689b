"""How a track starts, is confirmed, goes missing and ends."""
