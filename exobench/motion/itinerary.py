"""A random protocol: walking, broken up by stops, turns, stairs, sitting and stumbles.

How often each comes and how long it takes are assumed, as for someone who moves about indoors.
"""

from typing import Any

import numpy as np

from exobench.motion.person import Person

Entries = list[dict[str, Any]]

_CHANCES = {
    "stop": 0.2,
    "turn": 0.13,
    "turn-around": 0.13,
    "change-speed": 0.14,
    "stairs": 0.2,
    "sit": 0.1,
    "stumble": 0.1,
}
_ON_A_BELT = ("stop", "change-speed", "stumble")
_SPEEDS_M_S = (0.3, 1.8)
_SHORTEST_WALK_S = 0.5
_SHORTEST_STRIDE_S = 0.8
"""For planning, so that every manoeuvre has the second that a protocol asks for."""
_STUMBLE_STRIDES = 2.8
"""The wait for the foot to lift and the recovery take up to 1.8 strides, which may be slow ones."""
_HALT_STRIDES = 1.3
_ATTEMPTS = 4
_CONFORMITY = 6
"""The Dirichlet concentration of a person's chances. Lower makes people differ more."""


class Itinerary:
    """Draws the protocol of `person`, whose usual walking speed is `speed`."""

    def __init__(
        self, person: Person, speed: float, level_only: bool, rng: np.random.Generator
    ) -> None:
        self._person = person
        self._usual = speed
        self._rng = rng
        self._activities = list(_ON_A_BELT if level_only else _CHANCES)
        chances = np.array([_CHANCES[activity] for activity in self._activities])
        self._chances = rng.dirichlet(_CONFORMITY * chances / chances.sum())

    def protocol(self, duration_s: float, walk_s: float, from_standing: bool) -> Entries:
        """Whole activities that end within `duration_s`, with about `walk_s` of walk between."""
        speed = self._speed(0.95, 1.05)
        entries = self._set_off(speed, min(2.0, duration_s / 4)) if from_standing else []
        if _length(entries) + _SHORTEST_WALK_S > duration_s:
            entries = []
        left = duration_s - _length(entries)
        while True:
            walk = self._entry("walk", walk_s * 0.5, walk_s * 1.5, speed_m_s=speed)
            drawn = (self._activity(speed) for _ in range(_ATTEMPTS))
            room = left - walk["duration_s"] - _SHORTEST_WALK_S
            activity = next((each for each in drawn if _length(each) <= room), None)
            if activity is None:
                return [*entries, walk | {"duration_s": round(left, 9)}]
            entries += [walk, *activity]
            left -= _length([walk, *activity])
            speed = activity[-1]["speed_m_s"]

    def _activity(self, speed: float) -> Entries:
        """Entries that begin in a walk at `speed`, and end in a walk at the last one's speed."""
        activity = str(self._rng.choice(self._activities, p=self._chances))
        onward = self._speed(0.85, 1.15)
        stride_s = max(1 / self._person.stride_rate(speed), _SHORTEST_STRIDE_S)
        halt = self._entry("halt", _HALT_STRIDES * stride_s, _HALT_STRIDES * stride_s)
        match activity:
            case "stop":
                return [halt, *self._set_off(onward, 2.0)]
            case "sit":
                return [
                    halt,
                    self._entry("sit-down", 1.3, 2.4),
                    self._entry("sit", 0.5, 3.0),
                    self._entry("stand-up", 1.1, 2.0),
                    *self._set_off(onward, 0.6),
                ]
            case "change-speed":
                return [self._entry(activity, 0.8, 2.0, speed_m_s=self._speed(0.55, 1.35))]
            case "stumble":
                length = _STUMBLE_STRIDES * stride_s
                return [self._entry(activity, length, length, speed_m_s=speed, side=self._side())]
            case "stairs":
                action = str(self._rng.choice(["stairs-up", "stairs-down"]))
                slowed = self._entry(action, 2.5, 5.5, speed_m_s=self._speed(0.55, 0.85))
            case _:
                slower = self._speed(0.75, 0.95) if activity == "turn" else self._speed(0.4, 0.7)
                slowed = self._entry(
                    activity, 1.5 * stride_s, 3 * stride_s, speed_m_s=slower, side=self._side()
                )
        return [slowed, self._entry("change-speed", 0.6, 1.2, speed_m_s=onward)]

    def _set_off(self, speed: float, longest_wait_s: float) -> Entries:
        return [
            self._entry("stand", longest_wait_s / 4, longest_wait_s),
            self._entry("start", 0.6, 1.1, speed_m_s=speed, side=self._side()),
        ]

    def _entry(self, action: str, shortest: float, longest: float, **keys: Any) -> dict[str, Any]:
        duration = max(round(self._rng.uniform(shortest, longest), 2), 0.01)
        return {"action": action, "duration_s": duration, **keys}

    def _speed(self, lowest: float, highest: float) -> float:
        """A speed between two fractions of the usual one."""
        return round(
            float(np.clip(self._usual * self._rng.uniform(lowest, highest), *_SPEEDS_M_S)), 2
        )

    def _side(self) -> str:
        return str(self._rng.choice(["left", "right"]))


def _length(entries: Entries) -> float:
    return float(sum(entry["duration_s"] for entry in entries))
