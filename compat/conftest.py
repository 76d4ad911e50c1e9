import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def program_path():
    """The `levymc` program. Frozen clients ask for it here, so that it can move."""
    target = Path(os.environ.get("CARGO_TARGET_DIR", Path(__file__).resolve().parents[1] / "target"))
    return target.resolve() / "release/levymc"
