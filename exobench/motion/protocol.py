"""What the generated wearer does, segment by segment."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from exobench.settings import Settings
from exobench.signals import MotionSegment

_USUAL_SPEED = 1.2
_JOIN_S = 1.5
_QUICKEST_CHANGE_S = 0.5
_SHORTEST_MANOEUVRE_S = 1.0
_AT_CHAIR = ("sit-down", "sit", "stand-up")
_STILL = ("stand", "stop", "halt", *_AT_CHAIR)
_STEADY = ("stand", "walk", "sit")
_GRADUAL = ("start", "change-speed", "stop")
_SIDED = ("start", "turn", "turn-around", "stumble")
STAIRS = ("stairs-up", "stairs-down")
_SHORTEST_STAIRS_S = 2.0


class ProtocolEntry(Settings):
    """One entry of a protocol: an action, and how long it takes."""

    action: Literal[
        "stand",
        "start",
        "walk",
        "change-speed",
        "stop",
        "halt",
        "sit-down",
        "sit",
        "stand-up",
        "turn",
        "turn-around",
        "stairs-up",
        "stairs-down",
        "step-on",
        "step-off",
        "stumble",
    ]
    """start, change-speed and stop change speed over the whole segment; others within 1.5 s."""
    duration_s: float = Field(gt=0, le=86400)
    """How long it lasts, up to a day; at least 0.5 s if the speed changes."""
    speed_m_s: float | None = Field(default=None, ge=0.25, le=2.0)
    """The speed to reach, from 0.25 to 2; by default the last walking speed, or 1.2."""
    side: Literal["left", "right"] | None = None
    """Which way a turn goes, or which foot is caught in a stumble. Default: right.
    In a start from standing, the foot that steps first. Default: whichever is due."""
    label: str | None = Field(default=None, min_length=1, max_length=40)
    """Its name in the results. Default: the action. Neighbours given one label count as one."""
    irregular: bool | None = None
    """Default: true, unless it is stand, walk or sit at an unchanged speed."""

    @model_validator(mode="after")
    def _speed_fits_action(self) -> Self:
        if self.action in _STILL and self.speed_m_s is not None:
            raise ValueError(f"{self.action} takes no speed_m_s")
        if self.action == "change-speed" and self.speed_m_s is None:
            raise ValueError("change-speed needs speed_m_s")
        if self.side and self.action not in _SIDED:
            raise ValueError(f"{self.action} takes no side")
        shortest = _SHORTEST_STAIRS_S if self.action in STAIRS else _SHORTEST_MANOEUVRE_S
        if self.action not in _STEADY + _GRADUAL and self.duration_s < shortest:
            raise ValueError(f"{self.action} needs at least {shortest:g} s")
        return self


class Change(NamedTuple):
    """The speed goes from `before` to `after`, and then stays until the next change."""

    time: float
    duration: float
    before: float
    after: float


def speed_changes(protocol: Sequence[ProtocolEntry]) -> list[Change]:
    """One change for each segment. Raises ValueError for one that a person could not follow."""
    changes: list[Change] = []
    time = 0.0
    walking = _USUAL_SPEED
    seated = False
    for segment in protocol:
        walking = segment.speed_m_s or walking
        after = 0.0 if segment.action in _STILL else walking
        steady = segment.action not in _GRADUAL
        if changes:
            before = changes[-1].after
        elif steady:
            before = after
        else:
            before = 0.0 if segment.action == "start" else _USUAL_SPEED
        which = f"segment {len(changes) + 1} is {segment.action}"
        if seated != (segment.action in ("sit", "stand-up")):
            state, cure = ("seated", "stand-up") if seated else ("not seated", "sit-down")
            raise ValueError(f"{which}, but the wearer is {state}: put {cure} before it")
        if before and segment.action == "sit-down":
            raise ValueError(f"{which}, but the wearer is walking: put stop before it")
        if not before and segment.action in STAIRS:
            raise ValueError(f"{which}, but the wearer is standing: put start before it")
        if segment.action == "halt" and not (changes and before):
            raise ValueError(f"{which}, but the wearer is not walking: put walk before it")
        if before and segment.action == "start" and segment.side:
            raise ValueError(f"{which} with a side, but the wearer is walking: put stop before it")
        seated = segment.action in ("sit-down", "sit")
        if before != after and segment.duration_s < _QUICKEST_CHANGE_S:
            raise ValueError(
                f"segment {len(changes) + 1} changes the speed in {segment.duration_s:g} s:"
                f" give it at least {_QUICKEST_CHANGE_S} s"
            )
        duration = min(segment.duration_s, _JOIN_S) if steady else segment.duration_s
        changes.append(Change(time, duration, before, after))
        time += segment.duration_s
    return changes


def motion_segments(protocol: Sequence[ProtocolEntry]) -> tuple[MotionSegment, ...]:
    """The labelled segments. What follows the protocol is steady, and has no end."""
    found: list[MotionSegment] = []
    previous = None
    for segment, change in zip(protocol, speed_changes(protocol), strict=True):
        irregular = segment.irregular
        if irregular is None:
            irregular = segment.action not in _STEADY or change.before != change.after
        start = change.time
        if segment.label and previous == (segment.label, irregular):
            start = found.pop().start
        previous = segment.label, irregular
        stop = change.time + segment.duration_s
        found.append(MotionSegment(start, stop, segment.label or segment.action, irregular))
    if segment.action in _STEADY and not irregular:
        return (*found[:-1], found[-1]._replace(stop=math.inf))
    rest = "walk" if change.after else "sit" if segment.action in ("sit-down", "sit") else "stand"
    return (*found, MotionSegment(stop, math.inf, rest, False))
