import json
import os
import shutil
import signal
import subprocess
import sys
import time

import h5py
import numpy as np
import pytest

import exobench

COMMAND = [sys.executable, "-m", "exobench"]
QUICK = ["run", "walk", "--set", "duration_s=2", "--set", "predictor.name=hold", "--no-report"]


def test_the_readme_run_passes_and_its_baseline_fails(cli, tmp_path):
    done = cli("run", "walk", "--baseline", "hold", "--set", "duration_s=12")
    assert (done.returncode, done.stderr) == (0, "")
    assert "PASS with synergy" in done.stdout
    assert "FAIL with hold" in done.stdout
    written = {path.name for path in (tmp_path / "runs/walk").iterdir()}
    assert {"run.h5", "plant.urdf", "report.html", "compare.html"} <= written
    compared = json.loads(cli("compare", "runs/walk", "runs/walk/baseline", "--json").stdout)
    assert [run["passed"] for run in compared["runs"]] == [True, False]
    assert (tmp_path / compared["page"]).is_file()


def test_json_stays_clean_and_a_failed_requirement_exits_1(cli, plugin):
    name = plugin("controller", "print('chatter'); return [0, 0]")
    done = cli(
        *QUICK,
        "--json",
        "--set",
        f"controller.name={name}",
        "--set",
        "require.max_strap_rms_nm=0.1",
    )
    assert done.returncode == 1
    assert json.loads(done.stdout)["passed"] is False


def test_a_plugin_that_raises_is_one_message_unless_asked(cli, plugin, tmp_path):
    name = plugin("controller", "return [0, 1 / (time < 1)]")
    done = cli(*QUICK, "--set", f"controller.name={name}")
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert "At 1.000 s the controller Mine" in line
    assert "controller.py, line 5): ZeroDivisionError" in line
    assert exobench.load_result(tmp_path / "runs/walk").status == "incomplete"
    assert "Traceback" in cli(*QUICK, "--set", f"controller.name={name}", "--debug").stderr


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interrupted_run_is_readable_and_marked(tmp_path, number, code):
    path = tmp_path / "out/run.h5"
    command = [*COMMAND, "run", "walk", "--set", "duration_s=2000", "--out", path.parent]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        # A shell's background jobs ignore Ctrl-C, and their children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not (path.exists() and path.stat().st_size > 4e6):
            time.sleep(0.05)
        process.send_signal(number)
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == code
    with h5py.File(path) as file:
        assert file.attrs["status"] == "incomplete"
        rows = len(file["time"])
        assert rows >= 2000
        assert np.abs(file["exo/angle"][rows - 500 : rows]).max() > 0.1
    assert not exobench.load_result(path.parent).passed


def test_gui_without_a_display_is_one_message(cli):
    if sys.platform != "linux":
        pytest.skip("only Linux can run without a display")
    done = cli(*QUICK, "--gui", env={k: v for k, v in os.environ.items() if k != "DISPLAY"})
    assert done.returncode == 2
    assert "needs a display" in done.stderr


def test_gui_gives_the_same_result(cli, unavailable):
    if not shutil.which("xvfb-run"):
        unavailable("xvfb-run is not installed")
    brief = [*QUICK, "--json", "--set", "duration_s=0.4"]
    shown = cli(*brief, "--gui", prefix=["xvfb-run", "-a"])
    assert json.loads(shown.stdout)["joints"] == json.loads(cli(*brief).stdout)["joints"]
