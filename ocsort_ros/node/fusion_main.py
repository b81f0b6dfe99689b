"""The `fusion_node` executable."""

from __future__ import annotations

import sys
from typing import Any

from ocsort_ros.node.main import serve


def main() -> int:
    """Run the node until Ctrl-C or SIGTERM. Return 0, or 2 for bad arguments or parameters."""
    return serve("fusion_node", _make_node)


def _make_node() -> Any:
    from ocsort_ros.node.fusion_node import FusionNode

    return FusionNode()


if __name__ == "__main__":
    sys.exit(main())
