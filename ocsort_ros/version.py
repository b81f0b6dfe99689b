"""Which release this is, and in which form its tracker runs."""

from __future__ import annotations

from ocsort_ros.tracking import track

IS_COMPILED = not track.__file__.endswith(".py")


def version() -> str:
    """Return this package's version."""
    from importlib import metadata  # which takes as long to load as the tracker does

    try:
        return metadata.version("ocsort_ros")
    except metadata.PackageNotFoundError:  # run from a checkout
        return "(not installed)"


def describe_version() -> str:
    """Return a line with the version and the form."""
    return f"ocsort_ros {version()} ({'compiled' if IS_COMPILED else 'interpreted'})"
