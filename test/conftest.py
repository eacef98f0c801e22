import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # it doubles the start of each command
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of third-party validation data, which is not part of the project."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MOONPOOL_DATA", default))
    if not folder.is_dir():
        pytest.skip("no validation data: set MOONPOOL_DATA to its folder")
    return folder


@pytest.fixture
def moonpool(tmp_path):
    """Run the program as a user would, in a scratch folder."""

    def run(*arguments, timeout=240, **options):
        command = [sys.executable, "-m", "moonpool", *map(str, arguments)]
        return subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, timeout=timeout, **options
        )

    return run
