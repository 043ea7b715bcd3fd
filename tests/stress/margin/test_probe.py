import pytest

from exobench import load_scenario
from exobench.errors import InputError
from exobench.scenarios.build import resolve
from exobench.stress.margin.probe import probe

# By hand: 25.9 ms for the default gains, less about one 4 ms period for sampling.
QUICK = {"rates.physics_hz": 250, "rates.control_hz": 250, "predictor.name": "oracle"}
FREE = {"straps.stiffness_nm_per_rad": 0, "straps.damping_nms_per_rad": 0}
CLIPPED = (
    "return np.clip(self.setup.model.inverse_dynamics(feedback.angle, feedback.velocity,"
    " reference.acceleration + 50 * (reference.velocity - feedback.velocity)"
    " + 625 * (reference.angle - feedback.angle)), -40, 40)"
)


def verdict(delay_ms, overrides):
    trusting = load_scenario("walk", {"controller.trust": False, "reference.soft_start": False})
    scenario, motion = resolve(load_scenario(trusting, QUICK | overrides))
    return probe(scenario, "feedback", delay_ms, motion)


@pytest.mark.parametrize(
    ("delay_ms", "limits"),
    [
        (32, {"safety.enabled": False, "actuator.max_torque_nm": 15}),
        (32, {"safety.max_torque_rate_nm_per_s": 100}),
        (32, {"safety.max_torque_nm": 30, "plant.hip_stops_deg": [0, 2]}),
        (120, {}),  # The supervisor's timeout opens the loop.
    ],
)
def test_limits_do_not_hide_instability(record, delay_ms, limits):
    delay = {"network.feedback.delay_ms": delay_ms, "duration_s": 3}
    result, _ = record(QUICK | limits | delay)
    assert result.status == "complete"
    assert not verdict(delay_ms, limits).stable


def test_a_limit_inside_the_controller_does_not_hide_instability(plugin):
    mine = {"controller.name": plugin("controller", CLIPPED)}
    assert verdict(16, mine).stable
    assert not verdict(28, mine).stable


def test_following_badly_is_not_instability():
    assert verdict(20, FREE | {"predictor.name": "hold"}).stable


def test_a_loop_that_never_closes_is_refused():
    with pytest.raises(InputError, match="did not take over"):
        verdict(0, {"predictor.name": "hold", "network.sensor.loss": 1})


def test_a_short_recording_is_refused(tmp_path):
    file = tmp_path / "short.csv"
    file.write_text("time,hip_r,knee_r\n" + "".join(f"{k / 50},10,20\n" for k in range(100)))
    with pytest.raises(InputError, match="too short"):
        verdict(0, {"human.file": file})
