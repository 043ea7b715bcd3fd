import json

import pytest
from typer.testing import CliRunner

from exobench.cli.main import app

BRIEF = ["--set", "duration_s=0.1", "--set", "predictor.name=hold", "--no-report", "--json"]


@pytest.mark.parametrize("own", [True, False])
def test_the_emulator_says_when_it_sets_a_calibration_aside(first_release, tmp_path, own):
    file = first_release / "calibration.json"
    options = [*BRIEF, "--out", str(tmp_path), *["--set", f"hil.calibration={file}"] * own]
    done = CliRunner().invoke(app, ["hil", "run", "bench", "--emulate", *options])
    assert json.loads(done.stdout)["status"] == "complete"
    assert done.stderr.count(f"ignores hil.calibration ({file})") == own
    assert len(done.stderr.splitlines()) == own
