"""Sitting, turning, stairs, stepping on and off a treadmill, and stumbling, over generated gait.

Every shape and size here is an assumption. None is fitted to a recording.
"""

from collections.abc import Sequence

import numpy as np

from exobench.errors import InputError
from exobench.motion.generator import GeneratedGait
from exobench.motion.impairment import Impairment
from exobench.motion.person import Person
from exobench.motion.protocol import STAIRS, ProtocolEntry
from exobench.motion.pulses import Pulse, add_up
from exobench.motion.stairs import stair_spline
from exobench.motion.variation import Variation
from exobench.signals import JOINTS, Vector

# Hip, knee and ankle. In the first two, hip − knee + ankle = 0, so the feet stay flat.
_SEATED = np.radians([80, 90, 10])
_KNEES_FORWARD = np.radians([0, 10, 10])
_LIFT = {
    "step-on": np.radians([25, 30, 5]),
    "step-off": np.radians([8, 15, -15]),
    "stumble": np.radians([20, 25, 10]),
}
_CAUGHT = np.radians([-8, 8, -12])
_STUMBLE_LAG = np.array([0.08])
"""Strides by which the landing is late. The next step makes them up."""
_TURN_LOSS = {"turn": (0.45, 0.15), "turn-around": (0.7, 0.55)}
"""The fraction of its range that the inner and the outer leg lose at mid-turn."""
_ONTO_STAIRS_S = 0.7
_LONGEST_WAIT_S = 10.0

MANOEUVRES = ("sit-down", "stand-up", *_TURN_LOSS, *STAIRS, *_LIFT)


class ManoeuvringGait(GeneratedGait):
    """angle = (1 − loss(t)) · gait + added(t). Each manoeuvre stays within its own segment."""

    def __init__(
        self,
        person: Person,
        protocol: Sequence[ProtocolEntry],
        variation: Variation,
        impairment: Impairment,
        first_phase: float = 0.0,
    ) -> None:
        self._lags: list[Pulse] = []
        self._losses: list[Pulse] = []
        self._added: list[Pulse] = []
        self._flights: dict[str, list[Pulse]] = {}
        super().__init__(person, protocol, variation, impairment, first_phase)
        start = 0.0
        for number, segment in enumerate(protocol, start=1):
            try:
                self._plan(segment, start, start + segment.duration_s)
            except ValueError as error:
                raise InputError(f"human.protocol: segment {number} {error}.") from None
            start += segment.duration_s
        self._stairs = {action: stair_spline(action, self._contacts) for action in self._flights}

    def kinematics(self, times: Vector) -> tuple[Vector, Vector, Vector]:
        """Angle, velocity and acceleration, each of shape (times, joints)."""
        gait, gait_d, gait_dd = super().kinematics(times)
        loss, loss_d, loss_dd = add_up(self._losses, times, len(JOINTS))
        added, added_d, added_dd = add_up(self._added, times, len(JOINTS))
        for action, flights in self._flights.items():
            weight, weight_d, weight_dd = add_up(flights, times, 1)
            stair, stair_d, stair_dd = self._varied(self._stairs[action], *self._schedule(times)[2])
            added += weight * stair
            added_d += weight * stair_d + weight_d * stair
            added_dd += weight * stair_dd + 2 * weight_d * stair_d + weight_dd * stair
        return (
            (1 - loss) * gait + added,
            (1 - loss) * gait_d - loss_d * gait + added_d,
            (1 - loss) * gait_dd - 2 * loss_d * gait_d - loss_dd * gait + added_dd,
        )

    def _schedule(self, times: Vector) -> tuple[np.ndarray, tuple[Vector, ...], tuple[Vector, ...]]:
        change, ramp, strides = super()._schedule(times)
        return change, ramp, tuple(strides - add_up(self._lags, times, 1)[:, :, 0])

    def _plan(self, segment: ProtocolEntry, start: float, stop: float) -> None:
        action = segment.action
        side = (segment.side or "right")[0]
        if action in ("sit-down", "stand-up"):
            sign = 1 if action == "sit-down" else -1
            self._added.append(Pulse(start, stop, sign * np.tile(_SEATED, 2), stays=True))
            self._added.append(Pulse(start, stop, np.tile(_KNEES_FORWARD, 2)))
        elif action in _TURN_LOSS:
            inner, outer = (np.full(3, loss) for loss in _TURN_LOSS[action])
            self._losses.append(Pulse(start, stop, _legs(side, inner, outer)))
        elif action in STAIRS:
            flight = [
                Pulse(start, start + _ONTO_STAIRS_S, np.ones(1), stays=True),
                Pulse(stop - _ONTO_STAIRS_S, stop, -np.ones(1), stays=True),
            ]
            self._losses += flight
            self._flights.setdefault(action, []).extend(flight)
        elif action == "stumble":
            lift, land = self._swing(side, start, stop, swings=2)
            self._lags.append(Pulse(lift, 2 * land - lift, _STUMBLE_LAG))
            land = self._swing(side, start, stop)[1]
            self._added.append(Pulse(lift, (lift + land) / 2, _legs(side, _CAUGHT)))
            self._added.append(Pulse(0.8 * lift + 0.2 * land, land, _legs(side, _LIFT[action])))
        elif action in _LIFT:
            for leg in "rl":
                self._added.append(Pulse(*self._swing(leg, start, stop), _legs(leg, _LIFT[action])))

    def _swing(self, side: str, start: float, stop: float, swings: int = 1) -> tuple[float, float]:
        """The leg's first toe off after `start`, and its landing. `swings` such times must fit."""
        events = self.events(start, min(stop, start + _LONGEST_WAIT_S))
        lift = next((time for time, name in events if name == f"to_{side}"), stop)
        land = next((t for t, name in events if name == f"ic_{side}" and t > lift), np.inf)
        if lift + swings * (land - lift) > stop:
            raise ValueError("ends before its steps do. Give it the time of two strides")
        return lift, land


def _legs(side: str, own: Vector, other: Vector | None = None) -> Vector:
    pair = own, np.zeros(3) if other is None else other
    return np.concatenate(pair if side == "r" else pair[::-1])
