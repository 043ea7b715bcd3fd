"""What the generated wearer does, segment by segment."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from exobench.settings import Settings

_USUAL_SPEED = 1.2
_JOIN_S = 1.5
_QUICKEST_CHANGE_S = 0.5


class Segment(Settings):
    """One step of a protocol."""

    action: Literal["stand", "start", "walk", "change-speed", "stop"]
    """start, change-speed and stop take the whole segment; stand and walk join within 1.5 s."""
    duration_s: float = Field(gt=0, le=86400)
    """How long it lasts, up to a day; at least 0.5 s if the speed changes."""
    speed_m_s: float | None = Field(default=None, ge=0.3, le=2.0)
    """The speed to reach, from 0.3 to 2; by default the last walking speed, or 1.2."""

    @model_validator(mode="after")
    def _speed_fits_action(self) -> Self:
        if self.action in ("stand", "stop") and self.speed_m_s is not None:
            raise ValueError(f"{self.action} takes no speed_m_s")
        if self.action == "change-speed" and self.speed_m_s is None:
            raise ValueError("change-speed needs speed_m_s")
        return self


class Change(NamedTuple):
    """The speed goes from `before` to `after`, and then stays until the next change."""

    time: float
    duration: float
    before: float
    after: float


def speed_changes(protocol: Sequence[Segment]) -> list[Change]:
    """One change for each segment. Raises ValueError for one too abrupt for a person."""
    changes: list[Change] = []
    time, walking = 0.0, _USUAL_SPEED
    for segment in protocol:
        walking = segment.speed_m_s or walking
        after = 0.0 if segment.action in ("stand", "stop") else walking
        steady = segment.action in ("stand", "walk")
        if changes:
            before = changes[-1].after
        elif steady:
            before = after
        else:
            before = 0.0 if segment.action == "start" else _USUAL_SPEED
        if before != after and segment.duration_s < _QUICKEST_CHANGE_S:
            raise ValueError(
                f"segment {len(changes) + 1} changes the speed in {segment.duration_s:g} s:"
                f" give it at least {_QUICKEST_CHANGE_S} s"
            )
        duration = min(segment.duration_s, _JOIN_S) if steady else segment.duration_s
        changes.append(Change(time, duration, before, after))
        time += segment.duration_s
    return changes
