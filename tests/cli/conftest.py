import subprocess
import sys

import pytest


@pytest.fixture
def cli(tmp_path):
    """Runs the command in a process of its own."""

    def call(*arguments, prefix=(), env=None):
        command = [*prefix, sys.executable, "-m", "exobench", *arguments]
        return subprocess.run(
            command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=120
        )

    return call
