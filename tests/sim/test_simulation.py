import json

import h5py
import numpy as np
import pytest
from pytest import approx

import exobench

HOLD = {"predictor.name": "hold"}
LOSSY = {"delay_ms": 3, "jitter_ms": 1, "loss": 0.05}
SHORT = {"duration_s": 3, "network.feedback": LOSSY, "network.command": LOSSY}


def differing(first, second):
    return {name for name in first if first[name].tobytes() != second[name].tobytes()}


def test_one_seed_gives_one_result_and_the_saved_scenario_repeats_it(record):
    result, first = record(SHORT)
    assert not differing(first, record(SHORT)[1])
    assert not differing(first, record({}, result.folder / "scenario.toml")[1])
    changed = differing(first, record(SHORT | {"seed": 1})[1])
    assert {"human/angle", "exo/torque", "links/sensor/arrived"} <= changed


def test_two_predictors_meet_the_same_wearer_and_network(record):
    changed = differing(*(record(SHORT | {"predictor.name": n})[1] for n in ("takens", "mrls")))
    assert {"exo/torque", "human/torque"} <= changed
    changed.remove("human/torque")
    assert not [name for name in changed if name.startswith(("human", "links"))]


@pytest.mark.parametrize("predictor", ["hold", "takens", "mrls"])
def test_the_future_of_a_recording_changes_no_earlier_command(record, tmp_path, predictor):
    time = np.cumsum(np.random.default_rng(0).uniform(0.005, 0.015, 700))
    time -= time[0]
    logs = []
    for change in (0, 10):
        bend = change * np.clip(time - 5, 0, 1)
        table = [time, 20 * np.sin(6 * time) + bend, 30 + 25 * np.sin(6 * time + 1) + bend]
        path = tmp_path / f"{change}.csv"
        np.savetxt(path, np.transpose(table), "%.6f", ",", header="time,hip_r,knee_r", comments="")
        overrides = {"human.file": path, "predictor.name": predictor, "network.sensor": {}}
        logs.append(record(overrides)[1])
    moved = np.nan_to_num(logs[0]["command/torque"] - logs[1]["command/torque"]).any(axis=1)
    assert 4.93 < logs[0]["time"][moved][0] < 5.1


def test_a_predictor_sees_a_sample_when_it_arrives_and_no_sooner(record, plugin):
    body = "return Forecast(*np.full((3, 2), self.last.time if hasattr(self, 'last') else 0))"
    _, log = record({"duration_s": 1, "predictor.name": plugin("predictor", body)})
    sent, arrived = log["links/sensor/sent"], log["links/sensor/arrived"]
    for row in range(300, 1000, 2):
        here = np.where(arrived <= log["time"][row], arrived, -1)
        assert log["forecast/angle"][row, 0] == approx(sent[here.argmax()])
        assert log["links/sensor/age"][row] == approx(log["time"][row] - sent[here > 0].max())


@pytest.mark.parametrize("delay_ms", [0, 10])
def test_a_command_acts_after_exactly_the_links_delay(record, delay_ms):
    _, log = record(
        HOLD | {"duration_s": 2, "network.command.delay_ms": delay_ms, "safety.enabled": False}
    )
    assert np.array_equal(
        log["exo/torque"][1000:], log["command/torque"][1000 - delay_ms : 2000 - delay_ms]
    )


@pytest.mark.parametrize("recording", ["moore_start", "wang_walk_1.0"])
def test_takens_cuts_strap_torque_on_real_gait(record, shared, recording):
    overrides = {
        "human.file": shared / f"data/gait/{recording}.csv",
        "network.sensor": {"delay_ms": 200, "jitter_ms": 10, "loss": 0.05},
    }
    (_, hold), (_, takens) = (record(overrides | {"predictor.name": n}) for n in ("hold", "takens"))
    scored = hold["time"] >= 10
    rms = [np.sqrt(np.mean(log["straps/torque"][scored] ** 2, axis=0)) for log in (takens, hold)]
    assert hold["time"][-1] > 59
    assert (rms[0] / rms[1]).max() <= 0.3
    assert takens["events/time"].max() < 10


def test_the_run_file_has_its_fixed_layout(record):
    result, log = record(HOLD | {"duration_s": 2.501, "straps.stiffness_nm_per_rad": 70})
    assert log["time"] == approx(np.arange(2501) / 1000)
    with h5py.File(result.folder / "run.h5") as file:
        assert (file.attrs["format_version"], file.attrs["status"]) == (1, "complete")
        assert list(file.attrs["joints"]) == ["hip_r", "knee_r"]
        assert json.loads(file.attrs["scenario"])["controller"]["bandwidth_rad_s"] == 25
        assert all(file[name].attrs["unit"] for name in log)
    for name in ("human/angle", "reference/angle", "exo/angle", "exo/torque", "ground/force"):
        assert log[name].shape == (2501, 2)
        assert np.isfinite(log[name]).all()
    spring = 70 * (log["human/angle"] - log["exo/angle"])
    damper = 2 * (log["human/velocity"] - log["exo/velocity"])
    assert log["straps/torque"] == approx(spring + damper)


def test_only_the_torque_limited_actuator_saturates(record):
    weak = HOLD | {"duration_s": 3, "actuator.max_torque_nm": 4}
    limited, ideal = record(weak)[1], record(weak | {"actuator.model": "ideal"})[1]
    assert np.abs(limited["exo/torque"]).max() == 4 < np.abs(ideal["exo/torque"]).max()
    assert np.array_equal(limited["exo/saturated"], np.abs(limited["exo/torque"]) == 4)


@pytest.mark.parametrize("late", ["np.nan", "1e4"])
def test_a_diverging_run_stops_says_where_and_keeps_its_data(record, plugin, late):
    name = plugin("controller", f"return [0, {late} if time >= 1 else 0]")
    unguarded = HOLD | {"safety.enabled": False, "actuator.model": "ideal", "require": {}}
    result, log = record(unguarded | {"controller.name": name})
    assert (result.status, result.passed) == ("diverged", False)
    assert "Diverged at 1.00" in result.message
    assert "_r" in result.message
    assert 1000 <= len(log["time"]) < 1010
    assert np.isfinite(log["exo/angle"]).all()


def test_stepping_from_outside_gives_the_same_run(record, tmp_path):
    _, log = record(SHORT | HOLD, bundled=True)
    with exobench.simulate("walk", SHORT | HOLD, out=tmp_path / "stepped") as simulation:
        for _ in range(1100):
            assert simulation.step()
        assert simulation.time == 2.2
        assert np.array_equal(simulation.angle, log["exo/angle"][2200])
        assert np.array_equal(simulation.velocity, log["exo/velocity"][2200])
    assert exobench.load_result(simulation.folder).status == "incomplete"


def test_many_periods_at_once_cross_blocks_and_stop_at_the_end(tmp_path):
    with (
        exobench.simulate("walk", HOLD | {"duration_s": 2.5}, out=tmp_path / "a") as single,
        exobench.simulate("walk", HOLD | {"duration_s": 2.5}, out=tmp_path / "b") as many,
    ):
        for _ in range(1100):
            single.step()
        assert many.step(1100)
        assert (many.time, *many.angle) == (2.2, *single.angle)
        assert not many.step(1100)
        assert many.time == 2.5
