"""The self-contained HTML report of `ocsort eval`."""
