"""A user's mistake ends in one message, and standard output stays clean."""

import json

import pytest
from typer.testing import CliRunner

import exobench
from exobench.cli.main import app
from exobench.stress.sweep import driver

SHORT = ["--set=duration_s=0.1", "--set=settle_s=0", "--set=network.sensor.delay_ms=0"]
STRIDE = "time,hip_r,knee_r\n0,10,5\n0.2,20,30\n0.4,10,5\n"


def refusal(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)))
    assert done.exit_code == 2, done.output
    return done.stderr


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stride.csv").write_text(STRIDE)


def test_none_for_the_time_of_an_event(plugin):
    name = plugin("predictor", "return Forecast(*np.zeros((3, 2)), None, {'ic_r': None})")
    said = "ic_r is None, not a number"
    assert said in refusal("run", "walk", *SHORT, f"--set=predictor.name={name}")
    assert said in refusal("predict", "stride.csv", "--predictor", name, "--horizon-ms=20")


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        (["human.file=stride.csv", "human.read.repeat=70000"], "repeat is 70000"),
        (['human.protocol=[{action="walk",duration_s=1,repeat=70000}]'], "repeat"),
        (["network.sensor.delay_ms=1e999"], "delay_ms"),
        ([f"straps.stiffness_nm_per_rad={'9' * 400}"], "stiffness_nm_per_rad"),
    ],
)
def test_numbers_that_are_too_large(settings, said):
    assert said in refusal("run", "walk", *(f"--set={each}" for each in settings))


def test_a_column_named_repeat_in_a_segments_file_repeats_nothing(tmp_path):
    (tmp_path / "stride.segments.csv").write_text("time,label,irregular,repeat\n0,a,0,70000\n")
    assert exobench.convert("stride.csv", "out.csv").rows == 3


def test_a_urdf_whose_numbers_overflow(tmp_path):
    inertial = '<inertial><origin xyz="0 0 1e308"/><mass value="1"/><inertia {}/></inertial>'
    inertia = 'ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"'
    (tmp_path / "a.urdf").write_text(
        f'<robot><link name="a">{inertial.format(inertia)}</link></robot>'
    )
    assert "3 numbers below 1e12" in refusal("run", "walk", "--set=plant.urdf=a.urdf")


def test_a_plugin_that_prints_at_exit_leaves_the_json_alone(cli, plugin):
    late = "threading.Timer(0.5, os.write, (1, b'thread')).start(); atexit.register(print, 'exit')"
    name = plugin("predictor", f"import atexit, os, threading; {late}")
    done = cli("run", "walk", *SHORT, f"--set=predictor.name={name}", "--json", "--no-report")
    assert json.loads(done.stdout)["status"] == "complete"
    assert "exit" in done.stderr and "thread" in done.stderr


def test_a_sweep_says_its_cost_before_it_loads_its_cells(monkeypatch, caplog):
    def stop(*_):
        raise exobench.InputError("The cells are loaded from here on.")

    monkeypatch.setattr(driver, "idle_keys", stop)
    values = ",".join(map(str, range(1, 1001)))
    vary = [f"--vary=network.sensor.{key}={values}" for key in ("delay_ms", "jitter_ms")]
    assert "from here on" in refusal("sweep", "walk", *vary, "--workers=4")
    assert "Runs in this sweep: 1000000. Expect roughly 14 days, with 4 at a time" in caplog.text
    said = refusal("sweep", "walk", *vary, "--seeds=3")
    assert "3000000 in all" in said and "1000000 runs, which is the limit" in said
