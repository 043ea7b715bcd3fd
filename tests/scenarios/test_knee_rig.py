import re

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import exobench
from exobench import InputError
from exobench.scenarios.build import resolve
from exobench.sensors.emg import features
from exobench.stress.margin.probe import probe
from exobench.stress.worst_case.space import SearchSpace, default_bounds
from exobench.wearers.muscle import MODELS
from exobench.wearers.seated import PEOPLE, Shank

SHORT = {
    "duration_s": 2,
    "settle_s": 0.5,
    "predictor.name": "hold",
    "human.extensions.rest_s": [0, 0.1],
    "rates.control_hz": 250,
}


@pytest.fixture
def rig(record):
    return lambda changes=None: record(SHORT | (changes or {}), "knee-rig")


@pytest.mark.parametrize(("model", "tilt"), [*((model, 0) for model in MODELS), ("hill", 30)])
def test_activation_and_shank_agree_with_an_ode_solver(rig, model, tilt):
    _, data = rig({"wearer.model": model, "human.person": 4, "plant.thigh_tilt_deg": tilt})
    time, excitation = data["time"], data["human/excitation"]
    shank = Shank(PEOPLE[4], 75, 1.75, MODELS[model])
    mass, length = 1.05 * 0.061 * 75, 0.97 * 0.246 * 1.75

    def slope(t, state):
        angle, velocity, activation = state[0], state[1], state[2:]
        drive = excitation[max(int((t - 0.07) * 1000), 0)]
        muscles = np.array([m.torques(angle, velocity) for m in (shank.extensors, shank.flexors)])
        torque = activation @ muscles[:, 0] + muscles[:, 1].sum() - velocity
        torque += mass * 9.81 * 0.606 * length * np.cos(angle + np.radians(tilt))
        torque -= np.interp(t, time, data["straps/torque"][:, 0])
        rates = (drive - activation) / np.where(drive > activation, 0.015, 0.05)
        return [velocity, torque / (mass * length**2 * (0.606**2 + 0.416**2)), *rates]

    start = [data["human/angle"][0, 0], 0, *excitation[0]]
    solved = solve_ivp(slope, (0, 2), start, "RK23", time, max_step=0.002, atol=1e-5).y.T
    assert np.ptp(solved[:, 0]) > 0.3
    assert solved[:, :1] == approx(data["human/angle"], abs=0.003)
    assert solved[:, 2:] == approx(data["human/activation"], abs=0.002)


@pytest.mark.parametrize("tilt", [0, 30])
def test_the_exoskeleton_is_a_rod_below_the_thigh(rig, tilt):
    _, data = rig({"plant.thigh_tilt_deg": tilt})
    length, angle = 0.246 * 1.75, data["exo/angle"][:-1]
    torque = (data["exo/torque"] + data["straps/torque"])[:-1]
    torque += 1.11 * 9.81 * length / 2 * np.cos(angle + np.radians(tilt))
    inertia = 1.11 * (length**2 / 3 + 0.02**2 / 4)
    assert 1000 * np.diff(data["exo/velocity"], axis=0) == approx(torque / inertia, abs=1e-6)


def test_emg_leads_activation_torque_and_motion(rig):
    free = {"controller.name": "transparent", "rates.control_hz": 100, "rates.physics_hz": 500}
    _, data = rig(free | {"human.person": 4, "duration_s": 15})
    envelope = np.pad(data["emg/raw"], (10, 9), "edge").reshape(-1, 20).std(axis=1)

    def lead(early, late):
        return (
            max(range(1, 40), key=lambda k: np.corrcoef(early[:-k], late[5 * k :: 5])[0, 1]) / 100
        )

    # The electromechanical delay, plus up to the longer time constant of activation.
    assert 0.07 <= lead(envelope, data["human/activation"][:, 0]) < 0.07 + 0.05
    assert lead(envelope, -data["human/torque"][:, 0]) > 0.04
    assert lead(data["sensors/emg_rf"], -data["human/angle"][:, 0]) > 0.1


def test_the_wearer_answers_the_exoskeleton_and_force_shows_it(rig):
    quiet = {"noise_n": 0, "drift_n_per_sqrt_s": 0, "cutoff_hz": 45}
    (held, late), (ideal, timely) = rig({"force_sensor": quiet}), rig({"predictor.name": "oracle"})
    strays = [np.abs(run["human/angle"] - run["human/intended"]).max() for run in (late, timely)]
    assert strays[0] > 0.1 and strays[1] < 0.03
    assert ideal.joints["knee_r"].strap_rms_nm < held.joints["knee_r"].strap_rms_nm / 4
    force = late["straps/torque"][::10, 0] / 0.25
    assert late["sensors/force"] == approx(force, abs=0.06 * np.abs(force).max())


def test_forecast_error_is_against_the_real_angle(rig):
    result, data = rig({"reference.lead_ms": 100})
    error = data["forecast/angle"][500:-100:4] - data["human/angle"][600::4]
    assert result.joints["knee_r"].forecast_rms_deg == approx(np.degrees(np.mean(error**2) ** 0.5))


def test_seed_and_person_set_the_result(rig):
    first, again, seed, person = (
        rig({"duration_s": 1} | changes)[1]
        for changes in ({}, {}, {"seed": 1}, {"human.person": 5})
    )
    np.testing.assert_equal(first, again)
    assert not np.array_equal(first["human/intended"], seed["human/intended"])
    assert np.array_equal(first["human/intended"], person["human/intended"])
    assert person["sensors/emg_rf"][70:].mean() < 0.7 * first["sensors/emg_rf"][70:].mean()


@pytest.mark.parametrize(("changes", "age"), [({}, 0.004), ({"network.emg": None}, 0.1)])
def test_what_is_stored_reaches_the_predictor_late(rig, plugin, changes, age):
    name = plugin(
        "predictor",
        """assert self.setup.channels == ("knee_r", "emg_rf", "force")
  def observe(self, sample):
    if "force" in sample.values:
      self.told = {"stamp": sample.time, **sample.values}
  def indicators(self): return getattr(self, "told", {})""",
    )
    _, data = rig({"predictor.name": name, "duration_s": 1, "rates.control_hz": 500} | changes)
    stamps = data["indicators/stamp/value"]
    assert (data["indicators/stamp/time"] - stamps).min() == approx(age)
    rows = np.round(100 * stamps).astype(int)
    for channel in ("emg_rf", "force"):
        assert np.array_equal(data[f"indicators/{channel}/value"], data[f"sensors/{channel}"][rows])
    assert ("links/emg/sent" in data) != ("indicators/knee_r/value" in data)
    stored = np.array([data["sensors/time"], data["sensors/emg_rf"]])
    assert np.array(features(data["emg/raw"], 2000)) == approx(stored, abs=1e-12)


def test_sensors_do_not_see_physics_that_has_run_ahead(rig):
    """With no straps the wearer is the same, however many steps one control tick takes."""
    loose = {"straps": {"stiffness_nm_per_rad": 0, "damping_nms_per_rad": 0}, "duration_s": 1}
    fast, slow = (
        rig(loose | {"imu.rate_hz": 120, "rates.control_hz": rate})[1]["sensors/emg_rf"][:110]
        for rate in (1000, 20)
    )
    assert np.array_equal(fast, slow)


@pytest.mark.parametrize("name", ["hold", "takens", "mrls"])
def test_samples_without_an_angle_change_nothing_for_angle_predictors(rig, name):
    own, shared = (rig({"predictor.name": name} | link)[1] for link in ({}, {"network.emg": None}))
    assert own["exo/angle"] == approx(shared["exo/angle"], abs=1e-9)


def test_fresh_emg_does_not_hide_a_stale_angle(rig):
    outage = [{"start_s": 1, "duration_ms": 900}]
    result, _ = rig({"network.sensor.outages": outage, "network.emg.loss": 0.3})
    (stale,) = (event for event in result.events if event.kind == "stale_sensor")
    assert stale.time == approx(1.49, abs=0.005) and "ms old" in stale.detail
    assert result.links["emg"].loss == approx(0.3, abs=0.1)


@pytest.mark.parametrize(
    ("scenario", "key", "value"),
    [
        ("knee-rig", "human.stride_variability", 0),
        ("knee-rig", "human.person", 7),
        ("knee-rig", "wearer.stiffness_nm_per_rad", 1),
        ("knee-rig", "wearer.model", "yielding"),
        ("knee-rig", "plant.thigh_mass_kg", 1),
        ("knee-rig", "imu.mode", "raw"),
        ("knee-rig", "force_sensor.cutoff_hz", 50),
        ("knee-rig", "human.extensions.move_s", [2, 1]),
        ("walk", "emg.mains_hz", 60),
        ("walk", "network.emg", {}),
        ("walk", "wearer.model", "hill"),
    ],
)
def test_keys_that_do_not_fit_are_refused(scenario, key, value):
    with pytest.raises(InputError, match=re.escape(key.removeprefix("plant."))):
        resolve(exobench.load_scenario(scenario, {key: value}))


def test_other_commands_work_or_refuse(tmp_path):
    scenario = exobench.load_scenario("knee-rig", SHORT)
    written = exobench.init(tmp_path / "knee-rig.toml", "knee-rig")
    assert exobench.load_scenario(written, SHORT) == scenario
    exobench.run(scenario, out=tmp_path / "run")
    page = (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert "emg_rf (mV)" in page and "emg link: 4 ms" in page and "Average stride" not in page
    assert probe(scenario, "feedback", 4, resolve(scenario)[1]).stable
    SearchSpace(scenario, default_bounds(scenario), "sensor")
    with pytest.raises(InputError, match="knee rig has none"):
        SearchSpace(scenario, {"outage.phase": (0, 1)}, "sensor")
    with pytest.raises(InputError, match="no bench run"):
        exobench.run_bench(scenario, out=tmp_path / "bench", emulate=True)
