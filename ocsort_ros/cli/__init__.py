"""The `ocsort` command."""
