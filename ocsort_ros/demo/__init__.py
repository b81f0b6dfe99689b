"""A generated street scene with exact truth, for the demo and for tests."""
