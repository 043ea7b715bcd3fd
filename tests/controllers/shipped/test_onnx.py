import re
import subprocess
import sys
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest
from pytest import approx

import exobench
from exobench import InputError, PredictorSetup, Sample
from exobench.contracts import ControllerContract, PredictorContract
from exobench.scenarios.classes import create
from exobench.stress.workers.files import scenario_files

PID = """pid (T[1,2] reference_angle, T[1,2] angle, T[1,2] reference_velocity, T[1,2] velocity,
    T[1,2] before) => (T[1,2] torque, T[1,2] after) <T kp = {100}, T kd = {3}, T step = {0.1}> {
    error = Sub(reference_angle, angle)
    rate = Sub(reference_velocity, velocity)
    more = Mul(step, error)
    after = Add(before, more)
    spring = Mul(kp, error)
    damper = Mul(kd, rate)
    torque = Sum(spring, damper, after)
}"""
STATES = {"before": "after"}
# Two samples of two joints, 20 ms apart, are extended in a straight line by 20 and 40 ms.
LINE = """line (double[n,2,2] x) => (double[n,2,2] y) <double[2,2] w = {-1, 2, -2, 3}> {
    y = MatMul(w, x)
}"""
LINE_KEYS = {"history": 2, "horizons_ms": [20, 40]}


def picking(shape, first, second):
    """A graph whose outputs are two entries of its input, counted row by row."""
    return f"""pick (float[{shape}] x) => (float[2] y)
        <int64[1] flat = {{-1}}, int64[2] at = {{{first}, {second}}}> {{
        row = Reshape(x, flat)
        y = Gather(row, at)
    }}"""


def predictor_of(path, channels=exobench.JOINTS, **keys):
    table = {f"predictor.{key}": value for key, value in {"name": str(path), **keys}.items()}
    setup = PredictorSetup(("hip_r", "knee_r"), channels, 0.02)
    return create(exobench.load_scenario("walk", table).predictor, setup)


class TestPolicy(ControllerContract):
    settings: ClassVar = {"states": STATES}

    @pytest.fixture(autouse=True)
    def build(self, network):
        self.controller = network(PID.replace("T", "float"))


class TestPredictor(PredictorContract):
    settings = LINE_KEYS

    @pytest.fixture(autouse=True)
    def build(self, network):
        self.predictor = network(LINE)


@pytest.mark.parametrize(("number", "limit"), [("double", 1e-9), ("float", 1e-6)])
def test_it_gives_the_same_run_as_python(network, same_run_as_python, number, limit):
    keys = {"controller.name": str(network(PID.replace("T", number))), "controller.states": STATES}
    # One encoder count is 1.7e-5 rad, and a rounding error could tip a reading over to the next.
    assert same_run_as_python(keys, {"encoders.resolution_deg": 0})[0] < limit


@pytest.mark.parametrize("shape", ["6", "n,6", "n,3,2", "t,1,2", "a,b,c"])
def test_history_comes_oldest_first_at_its_own_rate(network, made, tick, shape):
    keys = {"inputs": ["time", "angle_knee_r"], "history": 3, "rate_hz": 250, "scale_nm": 10}
    controller = made(network(picking(shape, 0, 5)), **keys)
    torques = np.array([controller.command(1 + k, *tick[1:]) for k in range(9)])
    assert torques[:, 0] == approx([10, 10, 10, 10, 10, 10, 30, 30, 50])
    assert torques[:, 1] == approx(np.ones(9))
    assert controller.needs == ("angle",)


def test_a_network_with_time_last_gets_its_window_turned(network, made, tick):
    controller = made(network(picking("1,2,3", 2, 3)), inputs=["time", "grf_r"], history=3)
    controller.command(*tick)
    assert controller.command(0.75, *tick[1:]) == approx([0.75, 700])


@pytest.mark.parametrize(
    ("graph", "keys", "message"),
    [
        (picking("n,5", 0, 1), {"inputs": ["angle"]}, "the shape [n, 5], but controller.inputs"),
        (picking("n", 0, 5), {"inputs": ["angle"]}, "fails on x of shape [2]"),
        (picking("2", 0, 1), {"inputs": {"obs": ["angle"]}}, "has no input obs. Choose from: x"),
        (picking("2", 0, 1), {"inputs": ["angle"], "rate_hz": 300}, "must divide"),
        (LINE, {"inputs": ["angle"], "history": 2}, "[1, 2, 2], but the plant takes 2 torques"),
        (PID.replace("T", "float"), {}, "the outputs torque, after. Choose one"),
        (PID.replace("T", "float"), {"states": STATES, "inputs": ["angle"]}, "its own list"),
    ],
    ids=range(7),
)
def test_a_policy_that_does_not_fit_is_named(network, made, graph, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        made(network(graph), **keys)


def test_a_broken_file_and_a_missing_extra_are_named(made, tmp_path, monkeypatch):
    (tmp_path / "net.onnx").write_text("version https://git-lfs")
    with pytest.raises(InputError, match="not a usable ONNX network"):
        made(tmp_path / "net.onnx")
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(InputError, match=r'pip install "exobench\[onnx\]"'):
        made(tmp_path / "net.onnx")


def test_a_study_carries_the_weights_beside_the_network(network):
    path = network(LINE)
    weights = path.with_suffix(".onnx.data")
    weights.write_bytes(b"1")
    scenario = exobench.load_scenario("walk", {"controller.name": str(path)})
    assert scenario_files(scenario) == [path, weights]


def test_a_forecast_follows_the_network_up_to_its_last_horizon(network):
    predictor = predictor_of(network(LINE), **LINE_KEYS, joints=["knee_r", "hip_r"])
    for time in (0.0, 0.06, 0.02):  # The sample at 0.04 is lost.
        predictor.observe(Sample(time, {"hip_r": time, "knee_r": 1 - 2 * time}))
    wanted = [[0.09, 0.82], [1, -2], [0, 0]]
    assert np.array(predictor.forecast(0.09)[:3]) == approx(np.array(wanted), abs=1e-9)
    assert np.array(predictor.forecast(0.5)[:2]) == approx(np.array([[0.1, 0.8], [0, 0]]))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"horizons_ms": None}, "predictor.horizons_ms is missing"),
        ({"horizons_ms": [40, 20]}, "longer than the one before"),
        ({"horizons_ms": [20, 40, 60]}, "[1, 2, 2], but 3 horizons of 2 joints need [3, 2]"),
        ({"history": 3}, "predictor.history is 3"),
        ({"inputs": ["hip_r", "emg"]}, "the samples do not hold emg"),
        ({"joints": ["hip_r", "hip_l"]}, "predictor.joints lacks knee_r"),
    ],
)
def test_a_predictor_that_does_not_fit_is_named(network, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        predictor_of(network(LINE), **LINE_KEYS | keys)


def test_a_predictor_works_in_the_loop(network, record):
    keys = {"duration_s": 2, "network.sensor": {"delay_ms": 0}, "imu.noise_deg": 0}
    own = {f"predictor.{key}": value for key, value in LINE_KEYS.items()}
    line, _ = record(keys | own | {"predictor.name": str(network(LINE))})
    hold, _ = record(keys | {"predictor.name": "hold"})
    assert line.joints["knee_r"].forecast_rms_deg < 0.4 * hold.joints["knee_r"].forecast_rms_deg


def test_the_example_goes_from_gymnasium_through_check(tmp_path):
    example = Path(__file__).parents[3] / "examples/gym_to_onnx.py"
    printed = subprocess.check_output([sys.executable, example, tmp_path], text=True)
    assert printed.endswith("passes the check.\n")


def test_a_policy_that_reads_the_spread_needs_one(network, made, tick):
    path = network(picking("2", 0, 1))
    keys = {"inputs": ["reference_spread"]}
    contract = type("Contract", (ControllerContract,), {"controller": path, "settings": keys})()
    contract.test_gives_a_finite_torque_for_each_joint()
    with pytest.raises(InputError, match="the predictor gives none"):
        made(path, **keys).command(tick[0], tick[1]._replace(spread=None), tick[2])
