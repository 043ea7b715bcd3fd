import math

import numpy as np
import pytest
from pytest import approx

from exobench import ControllerSetup, Feedback, Forecast
from exobench.controllers.computed_torque import ComputedTorque, ComputedTorqueSettings
from exobench.controllers.own_acceleration import OwnAcceleration

PERIOD, ZERO = 0.002, np.zeros(1)


class Pendulum:
    def inverse_dynamics(self, angle, velocity, acceleration):
        return 0.5 * acceleration + 8 * np.sin(angle)


SETUP = ControllerSetup(("hip_r",), PERIOD, Pendulum(), strap_stiffness=100, strap_damping=2)


def play(controller, start, stop, reference, angle):
    for tick in range(round(start / PERIOD), round(stop / PERIOD)):
        time = tick * PERIOD
        torque = controller.command(time, reference, Feedback(time, np.array([angle]), ZERO))
    return torque[0]


@pytest.mark.parametrize(
    "surprise",
    [
        Forecast(np.array([0.9]), ZERO, np.array([4.0]), np.array([0.01])),
        Forecast(np.array([0.51]), ZERO, np.array([4.0]), np.array([1.5])),
        Forecast(np.array([0.51]), ZERO, np.array([4.0]), np.array([math.nan])),
    ],
    ids=["the encoders disagree", "the band is wide", "the band is unknown"],
)
def test_a_surprised_leg_gives_way_and_carries_its_weight(surprise):
    controller = ComputedTorque(SETUP, ComputedTorqueSettings(trust=True))
    weight, right = 8 * math.sin(0.5), Forecast(np.array([0.5]), ZERO, np.array([4.0]))
    assert play(controller, 0, PERIOD, right, 0.5) == approx(weight, abs=0.02)
    assert play(controller, PERIOD, 5, right, 0.5) == approx(weight + 0.5 * 4, abs=0.01)
    assert play(controller, 5, 5.5, surprise, 0.5) == approx(weight, abs=0.2)


@pytest.mark.parametrize(("age", "fraction"), [(0, 0.5), (0.034, 0.2)])
def test_less_inertia_is_hidden_behind_a_late_link(age, fraction):
    own = OwnAcceleration(SETUP, 0.5)
    for time in np.arange(100) * PERIOD:
        supplied = own.update(time + age, Feedback(time, ZERO, np.array([3 * time])))
    assert supplied == approx([3 * fraction])


def test_a_predictor_without_a_spread_is_doubted_by_its_errors(record, plugin):
    spy = "return reference.spread"
    name = plugin("controller", f"{spy}\n  weighs_trust = True")
    changes = {"controller.name": name, "predictor.name": "hold", "safety.enabled": False}
    _, data = record(changes | {"duration_s": 4})
    assert np.isnan(data["forecast/spread"]).all()
    wrong = np.sqrt(np.mean((data["reference/angle"] - data["human/angle"])[2000:] ** 2, axis=0))
    assert data["command/torque"][2000:].mean(axis=0) == approx(1.15 * wrong, rel=0.2)
