import os
from pathlib import Path

import pytest

DEFAULT_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    """The root of the benchmark data, which is not part of the project."""
    root = Path(os.environ.get("OCSORT_DATA", DEFAULT_DATA))
    if not (root / "mot17-val-half").is_dir():
        pytest.skip(f"no benchmark data in {root}: set OCSORT_DATA")
    return root
