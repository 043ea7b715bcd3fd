"""The seated wearer whose knee is driven by muscle."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import count

import numpy as np

from exobench.events import DIVERGED_RAD_S, Divergence
from exobench.signals import Datasets, JointState, Vector
from exobench.wearers.base import Wearer
from exobench.wearers.intention import Intention
from exobench.wearers.muscle import ACTIVATION_S, DEACTIVATION_S, activation_law
from exobench.wearers.seated import Shank
from exobench.wearers.settings import WearerSettings

_COMMAND_S = 0.005
_FEEDBACK_DELAY_S = 0.1
_FEEDBACK_NM_PER_RAD = 4.0
_FEEDBACK_NMS_PER_RAD = 1.0
_NOISE_S = 0.05
_BLOCK = 400


class MuscularWearer(Wearer):
    """One whose knee goes from intention to excitation, delay, activation, torque and motion.

    The wanted torque is what would move the bare shank as intended a moment from now, plus feedback
    of the error 100 ms ago. It excites the extensors or the flexors, with noise in proportion.
    """

    def __init__(
        self,
        settings: WearerSettings,
        intent: Intention,
        shank: Shank,
        delay: float,
        step: float,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(intent)
        self._shank = shank
        self._step = step
        self._strength = settings.strength
        self._steps_a_command = max(round(_COMMAND_S / step), 1)
        period = self._steps_a_command * step
        lead = delay + (ACTIVATION_S + DEACTIVATION_S) / 2
        self._plan = _planned(intent, lead, period)
        self._noise = _motor_noise(settings.motor_noise, period, rng)
        self._errors = deque([0.0] * round(_FEEDBACK_DELAY_S / period))
        self._angle, self._velocity = intent.states(np.zeros(1))[0, :2, 0].tolist()
        self._effort = 0.0
        self._activation = self._excitation = self._excite(self._angle, 0.0, 0.0, 0.0, 1.0)
        self._under_way = deque([self._excitation] * round(delay / step))
        self._activate = activation_law(step)
        self._steps = 0
        self._log: list[float] = []
        self.felt = [self._excitation[0], self._velocity, 0.0]
        """The extensors' excitation, velocity and strap torque: at the start, then in each step.
        The sensors take away what they have read."""

    @property
    def state(self) -> JointState:
        return JointState([self._angle], [self._velocity])

    def effort(self, row: int, strap_torque: list[float]) -> list[float]:
        return [self._effort]

    def step(self, strap_torque: list[float]) -> None:
        angle = self._angle
        velocity = self._velocity
        shank = self._shank
        if not abs(velocity) < DIVERGED_RAD_S:
            raise Divergence(
                f"the wearer's knee moves at {velocity:.0f} rad/s. The loop is unstable,"
                " or rates.physics_hz is too low for the straps"
            )
        if self._steps % self._steps_a_command == 0:
            meant, meant_velocity, *ahead = next(self._plan)
            self._errors.append(
                _FEEDBACK_NM_PER_RAD * (meant - angle)
                + _FEEDBACK_NMS_PER_RAD * (meant_velocity - velocity)
            )
            self._excitation = self._excite(
                ahead[0], ahead[1], ahead[2], self._errors.popleft(), next(self._noise)
            )
        self._steps += 1
        front, back = self._activation
        extending, flexing, rest = shank.torques(angle, velocity)
        effort = self._effort = self._strength * (front * extending + back * flexing)
        self._log += (effort, *self._excitation, front, back)
        self.felt += (self._excitation[0], velocity, strap_torque[0])
        self._under_way.append(self._excitation)
        arrived = self._under_way.popleft()
        self._activation = self._activate(front, arrived[0]), self._activate(back, arrived[1])
        # Semi-implicit Euler, as PyBullet steps the exoskeleton.
        self._velocity += self._step * (effort + rest - strap_torque[0]) / shank.inertia
        self._angle += self._step * self._velocity

    def drain(self, times: Vector, angle: Vector, strap_torque: Vector) -> Datasets:
        rows = np.fromiter(self._log, float).reshape(-1, 5)
        self._log.clear()
        return {
            "human/torque": (rows[:, 0:1], "N*m"),
            "human/excitation": (rows[:, 1:3], "1"),
            "human/activation": (rows[:, 3:5], "1"),
            **self._beside_intention(times, angle),
        }

    def _excite(
        self, angle: float, velocity: float, acceleration: float, feedback: float, noise: float
    ) -> tuple[float, float]:
        """Of extensors and flexors, for an intended state and a corrective torque."""
        extending, flexing, rest = self._shank.torques(angle, velocity)
        wanted = self._shank.inertia * acceleration - rest + feedback
        able = abs(extending if wanted < 0 else flexing)
        level = min(noise * abs(wanted) / able, 1.0) if able else 1.0
        return (level, 0.0) if wanted < 0 else (0.0, level)


def _planned(intent: Intention, lead: float, period: float) -> Iterator[list[float]]:
    """For each command: the intended angle and velocity, then the whole state `lead` later."""
    for first in count(0, _BLOCK):
        times = np.arange(first, first + _BLOCK, dtype=np.float64) * period
        now = intent.states(times)[:, :2, 0]
        ahead = intent.states(times + lead)[:, :, 0]
        yield from np.hstack([now, ahead]).tolist()


def _motor_noise(spread: float, period: float, rng: np.random.Generator) -> Iterator[float]:
    """Factors about 1, from an Ornstein-Uhlenbeck process."""
    memory = math.exp(-period / _NOISE_S)
    state = 0.0
    while True:
        for kick in rng.normal(0, spread * math.sqrt(1 - memory**2), _BLOCK).tolist():
            state = memory * state + kick
            yield max(1 + state, 0.0)
