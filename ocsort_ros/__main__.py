"""Runs the `ocsort` command as `python -m ocsort_ros`."""

import sys

from ocsort_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
