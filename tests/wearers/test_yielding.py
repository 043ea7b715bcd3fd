import h5py
import numpy as np
import pytest
from pytest import approx
from scipy.optimize import fsolve

import exobench
from exobench.errors import InputError
from exobench.plants.body import Body
from exobench.signals import JOINTS
from exobench.wearers.limbs import Limbs
from exobench.wearers.yielding import YieldingWearer

YIELDING = {"wearer.model": "yielding", "predictor.name": "hold", "duration_s": 1}
FREE = {"straps.stiffness_nm_per_rad": 0, "straps.damping_nms_per_rad": 0}
EXACT = {
    "imu": {"noise_deg": 0, "drift_deg_per_sqrt_s": 0, "resolution_deg": 0, "rate_hz": 120},
    "network.sensor": {"delay_ms": 0, "jitter_ms": 0, "loss": 0},
}


@pytest.mark.parametrize("joints", [JOINTS[:2], JOINTS[3:], JOINTS])
def test_bulk_torque_is_bullets_inverse_dynamics(joints):
    limbs = Limbs(80, 1.8, joints)
    state = np.random.default_rng(0).normal(size=(3, 5, len(joints)))
    with Body(limbs.urdf, 0.001, joints) as body:
        expected = [body.inverse_dynamics(*row) for row in state.swapaxes(0, 1)]
    assert limbs.torque(*state) == approx(np.array(expected), abs=1e-4)


def test_a_weak_wearer_settles_where_the_statics_say(record, tmp_path):
    path = tmp_path / "still.csv"
    path.write_text("time,hip_r,knee_r\n" + "".join(f"{k / 50},30,40\n" for k in range(151)))
    settings = {"human.file": path, "duration_s": 3, "wearer.strength": 0.4}
    _, log = record(
        YIELDING | settings | {"controller.name": "pd", "wearer.damping_nms_per_rad": 80}
    )
    intended, straps = np.radians([30, 40]), log["straps/torque"][-1]

    def gravity(q):
        thigh, shank = 0.245 * 1.75, 0.246 * 1.75
        lower = 9.81 * 75 * 0.061 * 0.606 * shank * np.sin(q[0] - q[1])
        return np.array([9.81 * 75 * (0.1 * 0.433 + 0.061) * thigh * np.sin(q[0]) + lower, -lower])

    def effort(q):
        return 0.4 * (gravity(intended) + 300 * (intended - q))

    rest = fsolve(lambda q: effort(q) - gravity(q) - straps, intended)
    assert abs(rest - intended).max() > 0.05 and abs(straps).max() > 1
    assert log["human/angle"][-1] == approx(rest, abs=1e-3)
    assert log["human/torque"][-1] == approx(effort(rest), abs=0.1)
    assert log["human/intended"][-1] == approx(intended)
    assert log["human/pose"] == approx(log["human/angle"])
    assert log["straps/force"] == approx(log["straps/torque"] / 0.25)


@pytest.mark.parametrize("plant", ["two-link", "single-leg", "full-leg"])
def test_without_straps_the_wearer_moves_as_intended(record, plant):
    _, log = record(YIELDING | FREE | {"plant.model": plant, "duration_s": 0.5})
    assert len(log["time"]) == 500
    assert log["human/angle"] == approx(log["human/intended"], abs=np.radians(0.2))


def test_a_stiff_wearer_works_as_hard_as_a_prescribed_one(record):
    stiff = {"wearer.stiffness_nm_per_rad": 5000, "wearer.damping_nms_per_rad": 200}
    yielding = record(YIELDING | stiff)[1]["human/torque"]
    prescribed = record(YIELDING | {"wearer.model": "prescribed"})[1]["human/torque"]
    assert np.std(yielding - prescribed) < 0.1 * np.std(prescribed)


@pytest.mark.parametrize(("mount", "source"), [("wearer", "human"), ("exoskeleton", "exo")])
def test_imus_measure_their_mount_and_live_channels_when_stamped(
    record, monkeypatch, mount, source
):
    samples = []
    monkeypatch.setattr(
        "exobench.runtime.arrivals.Arrivals.receive", lambda *call: samples.append(call[-1])
    )
    channels = {"imu.mount": mount, "imu.channels": ["toe_l", "effort_knee_r"], "duration_s": 0.5}
    _, log = record(YIELDING | EXACT | channels, "treadmill")
    times = np.array([sample.time for sample in samples])
    seen = {name: [sample.values[name] for sample in samples] for name in samples[0].values}
    assert seen["knee_r"] == approx(np.interp(times, log["time"], log[f"{source}/angle"][:, 1]))
    before = (times[1:] * 1000 + 1e-6).astype(int) - 1
    assert seen["toe_l"][1:] == approx(log["ground/pressure"][before, 3])
    assert seen["effort_knee_r"][1:] == approx(log["human/torque"][before, 1])
    assert max(seen["toe_l"]) > 20


def test_an_interrupted_step_leaves_datasets_of_one_length(tmp_path, monkeypatch):
    feel, calls = YieldingWearer.step, iter(range(99, -1, -1))

    def interrupted(self, straps):
        if not next(calls):
            raise KeyboardInterrupt
        feel(self, straps)

    monkeypatch.setattr(YieldingWearer, "step", interrupted)
    with pytest.raises(KeyboardInterrupt):
        exobench.run("treadmill", YIELDING, out=tmp_path)
    with h5py.File(tmp_path / "run.h5") as file:
        names = ("time", "human/angle", "human/torque", "straps/force", "ground/force")
        assert {len(file[name]) for name in names} == {99}


def test_settings_that_would_do_nothing_are_refused(record):
    with pytest.raises(InputError, match='needs model = "yielding"'):
        record({"wearer.strength": 0.5})
    with pytest.raises(InputError, match="heel_r"):
        record({"imu.channels": ["heel_r"]})
