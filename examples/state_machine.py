"""A finite-state machine on foot switches, which pushes each ankle in late stance. Try it:

exobench run ankle-assist --set controller.name=examples/state_machine.py:PushOff \\
    --set sensors.foot-switch.name=foot-switch
"""

import math

import numpy as np

import exobench
from exobench import Feedback, Forecast, Vector


class PushOff(exobench.Controller):
    """Swing, early stance, push, and standing for a foot that stays down too long."""

    class Settings(exobench.Settings):
        torque_nm: float = 20.0
        wait_s: float = 0.3
        longest_push_s: float = 0.6
        lag_s: float = 0.05

    needs = ("contact_r", "contact_l")

    def __init__(self, setup: exobench.ControllerSetup, settings: Settings | None = None) -> None:
        super().__init__(setup, settings)
        self.states = dict.fromkeys("rl", "standing")
        self.since = dict.fromkeys("rl", 0.0)
        self.torque = np.zeros(len(setup.joints))

    def command(self, time: float, reference: Forecast, feedback: Feedback) -> Vector:
        for side, state in self.states.items():
            down = bool(feedback.channels[f"contact_{side}"])
            if (following := self.following(state, down, time - self.since[side])) != state:
                self.states[side] = following
                self.since[side] = time
        pushing = np.array([self.states[joint[-1]] == "push" for joint in self.setup.joints])
        smoothing = 1 - math.exp(-self.setup.period / self.settings.lag_s)
        self.torque = self.torque + smoothing * (-self.settings.torque_nm * pushing - self.torque)
        return self.torque

    def following(self, state: str, down: bool, elapsed: float) -> str:
        if not down:
            return "swing"
        if state == "swing":
            return "early stance"
        if state == "early stance" and elapsed > self.settings.wait_s:
            return "push"
        if state == "push" and elapsed > self.settings.longest_push_s:
            return "standing"
        return state
