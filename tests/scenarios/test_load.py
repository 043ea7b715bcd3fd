import re
import subprocess
import sys
from pathlib import Path

import pytest

import exobench
from exobench import InputError, load_scenario

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"network.sensor.loss": 5}, "loss is 5, but it is a probability.*For 5 %, write 0.05"),
        ({"network.sensor.loss": True}, "network.sensor.loss is true"),
        ({"network.sensor.dealy_ms": 5}, "network.sensor.dealy_ms.*Did you mean delay_ms"),
        ({"network.sensor.delay_ms": float("nan")}, "network.sensor.delay_ms is NaN"),
        ({"netwrok.sensor.loss": 0}, "Did you mean network"),
        ({"delay_ms": 5}, "Did you mean .*network.sensor.delay_ms"),
        ({"predictor": "hold"}, "predictor is .*a table with the keys name"),
        ({"predictor.name": "taken"}, "Did you mean takens"),
        ({"predictor.name": "mine.py"}, "Add the class"),
        ({"predictor.name": "absent.py:Mine"}, "no file .*absent.py"),
        ({"predictor.name": f"{EXAMPLES}/my_controller.py:MyController"}, "not a subclass"),
        ({"controller.name": f"{EXAMPLES}/my_controller.py:MyControler"}, "mean MyController"),
        ({"controller.bandwith_rad_s": 3}, "controller.bandwith_rad_s.*mean bandwidth_rad_s"),
        ({"actuator.model": "idael"}, "actuator.model .*'ideal'"),
        ({"require.max_strap_rms_nm": -1}, "require.max_strap_rms_nm is -1"),
        ({"require.max_lag_ms": {"hip_l": 1}}, "'hip_l', which the plant does not have"),
        ({"human.file": "absent.csv"}, "no file .*absent.csv"),
        ({"rates.control_hz": 300}, "must divide physics_hz"),
        ({"encoders.rate_hz": 300}, "must divide rates.physics_hz"),
        ({"imu.channels": ["contact"]}, "Did you mean contact_"),
        ({"settle_s": 40}, "leaves nothing"),
        ({"format_version": 2}, "Upgrade exobench"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(tmp_path, overrides, message):
    with pytest.raises(InputError, match=message):
        exobench.run("walk", overrides, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_on_windows_reads_the_same(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_bytes("# 0.3° noise\r\n[imu]\r\nnoise_deg = 0.3\r\n".encode(encoding))
    assert load_scenario(path).imu.noise_deg == 0.3


def test_malformed_toml_names_the_line(tmp_path):
    (tmp_path / "bad.toml").write_text("seed = 1\nduration_s =\xa02\n", "utf-8")
    with pytest.raises(InputError, match=r"bad\.toml.*line 2.*no-break space"):
        load_scenario(tmp_path / "bad.toml")


def test_init_shows_the_true_defaults_and_never_overwrites(tmp_path):
    path = exobench.init(tmp_path / "walk.toml")
    assert load_scenario(path) == load_scenario("walk")
    with pytest.raises(InputError, match="exists"):
        exobench.init(path)
    text, defaults = re.subn(r"(?m)^# (\w+ = .+)", r"\1", path.read_text("utf-8"))
    path.write_text(text, "utf-8")
    assert defaults > 40
    assert load_scenario(path) == load_scenario("walk")


def test_init_explains_each_port_and_lets_another_be_added(tmp_path):
    path = exobench.init(tmp_path / "bench.toml", "bench")
    assert load_scenario(path) == load_scenario("bench")
    text = path.read_text("utf-8")
    assert "## For serial.\n# baud = 921600" in text
    port = '[[hil.ports]]\ntransport = "can"\naddress = "can0"\nprotocol = "hipnuc-can"\n'
    path.write_text(text + port + "devices = { foot_r = 8 }\n", "utf-8")
    assert [port.transport for port in load_scenario(path).hil.ports] == ["serial", "can"]


def test_another_class_keeps_only_the_settings_that_it_shares():
    stiff = load_scenario("walk", {"controller.name": "pd", "controller.kp_nm_per_rad": 7})
    assert load_scenario(stiff, {"controller.name": "pd-gravity"}).controller.kp_nm_per_rad == 7
    other = load_scenario(stiff, {"controller.name": "computed-torque"})
    assert "kp_nm_per_rad" not in other.to_dict()["controller"]


def test_a_trained_plugin_finds_its_files_beside_the_scenario(record, tmp_path):
    (tmp_path / "gain.txt").write_text("0.25")
    (tmp_path / "trained.py").write_text(
        """
import numpy as np, exobench
class Trained(exobench.Predictor):
    class Settings(exobench.Settings):
        model: exobench.InputFile
    angle = 0.0
    def observe(self, sample):
        self.angle = float(self.settings.model.read_text()) * sample.values["contact_r"]
    def forecast(self, time):
        return exobench.Forecast(np.full(2, self.angle), np.zeros(2), np.zeros(2), np.ones(2))
"""
    )
    (tmp_path / "mine.toml").write_text(
        'imu.channels = ["contact_r"]\n[predictor]\nname = "trained.py:Trained"\nmodel = "gain.txt"'
    )
    _, log = record({"duration_s": 2}, tmp_path / "mine.toml")
    assert set(log["forecast/angle"].ravel()) == {0, 0.25}
    assert (log["forecast/spread"] == 1).all()


def test_the_examples_beat_hold(record, monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    base = {"duration_s": 4, "network.sensor.delay_ms": 40, "network.sensor.jitter_ms": 0}
    mine = {
        "predictor.name": "my_predictor.py:MyPredictor",
        "controller.name": "my_controller.py:MyController",
    }
    ours, hold = (record(base | extra)[0] for extra in (mine, {"predictor.name": "hold"}))
    assert ours.joints["hip_r"].strap_rms_nm < hold.joints["hip_r"].strap_rms_nm


def test_an_entry_point_is_found(tmp_path, monkeypatch):
    info = tmp_path / "lab-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: lab\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[exobench.controllers]\nlab = my_controller:MyController"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES)
    assert "lab" in exobench.available()["controllers"]
    assert load_scenario("walk", {"controller.name": "lab"}).controller.stiffness_nm_per_rad == 40


def test_a_plugin_imports_without_the_simulator():
    code = "import sys, my_controller, my_predictor; print({'pybullet', 'simpy'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=EXAMPLES).strip() == b"set()"
