import os
import subprocess
from pathlib import Path

import pytest
from common import ROOT


@pytest.fixture(scope="session")
def program():
    """Runs the `levymc` program."""
    target = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))

    def run(*arguments):
        command = [target / "release/levymc", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)

    return run
