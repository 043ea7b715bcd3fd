"""Voluntary knee extensions of a seated person, with no period and no end."""

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field, field_validator

from exobench.settings import Settings
from exobench.signals import GaitEvent, MotionSegment, Vector

_Angle = Annotated[float, Field(ge=0, le=110)]
_Move = Annotated[float, Field(ge=0.2, le=60)]
_Pause = Annotated[float, Field(ge=0, le=60)]
_SMALLEST_SHARE = 0.3
_ADJUSTED = 0.3
"""The chance of going on to another angle instead of back to rest."""


class ExtensionSettings(Settings):
    """What the wearer of the "knee" plant intends. Each time is drawn evenly from its range."""

    range_deg: tuple[_Angle, _Angle] = (10.0, 85.0)
    """Flexion at the fullest extension, and at rest. An extension covers 30 to 100 % of it."""
    move_s: tuple[_Move, _Move] = (0.6, 1.5)
    """How long one movement takes, up or down."""
    hold_s: tuple[_Pause, _Pause] = (0.0, 0.8)
    """How long the shank is held up."""
    rest_s: tuple[_Pause, _Pause] = (0.1, 1.2)
    """How long it hangs between extensions."""

    @field_validator("*")
    @classmethod
    def _ordered(cls, span: tuple[float, float]) -> tuple[float, float]:
        if span[0] > span[1]:
            raise ValueError("the lower end must come first")
        return span


class Extensions:
    """A Motion of one joint: minimum-jerk movements between random angles, and pauses."""

    channels: tuple[str, ...] = ()
    duration = math.inf
    segments: tuple[MotionSegment, ...] = ()

    def __init__(self, settings: ExtensionSettings, joint: str, rng: np.random.Generator) -> None:
        self.joints: tuple[str, ...] = (joint,)
        self._coming = _moves(settings, rng)
        self._drawn = np.array([next(self._coming)])

    def kinematics(self, times: Vector) -> tuple[Vector, Vector, Vector]:
        while self._drawn[-1, 0] <= times.max(initial=0):
            self._drawn = np.vstack([self._drawn, *(next(self._coming) for _ in self._drawn)])
        current = (self._drawn[:, 0].searchsorted(times, "right") - 1).clip(0)
        start, length, origin, change = self._drawn[current].T
        s = ((times - start) / length).clip(0, 1)
        angle = origin + change * s**3 * (10 - 15 * s + 6 * s**2)
        velocity = change / length * 30 * (s * (1 - s)) ** 2
        acceleration = change / length**2 * 60 * s * (1 - s) * (1 - 2 * s)
        return angle[:, None], velocity[:, None], acceleration[:, None]

    def channel_values(self, times: Vector) -> Vector:
        return np.empty((len(times), 0))

    def events(self, start: float, stop: float) -> list[GaitEvent]:
        return []


def _moves(settings: ExtensionSettings, rng: np.random.Generator) -> Iterator[tuple[float, ...]]:
    """Start, duration, first angle and change of angle."""
    fullest, rest = map(math.radians, settings.range_deg)
    # The first pause lets the drives take over, and the muscles' delays fill.
    time = 0.5
    angle = rest
    resting = True
    while True:
        time += rng.uniform(*(settings.rest_s if resting else settings.hold_s))
        resting = not resting and rng.random() > _ADJUSTED
        target = rest if resting else rest + rng.uniform(_SMALLEST_SHARE, 1) * (fullest - rest)
        length = rng.uniform(*settings.move_s)
        yield time, length, angle, target - angle
        time = time + length
        angle = target
