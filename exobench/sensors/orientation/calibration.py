"""How each sensor sits on its segment, and the file that keeps it."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Literal, Self

from pydantic import ValidationError, field_validator, model_validator

from exobench.devices.wire import SEGMENTS, Triple
from exobench.errors import InputError
from exobench.files.limits import LARGEST_SETTINGS_BYTES
from exobench.files.output import write_text
from exobench.files.text import read_text
from exobench.settings import Settings

_LEAST_IN_PLANE = math.cos(math.radians(70)) ** 2


class Mounting(Settings):
    """The segment's directions when standing, as unit vectors in the sensor's axes."""

    up: Triple
    forward: Triple
    gyro_bias: Triple | None = None
    """In rad/s."""

    @model_validator(mode="after")
    def _is_orthonormal(self) -> Self:
        lengths = math.hypot(*self.up), math.hypot(*self.forward)
        diagonal = math.dist(self.up, self.forward) / math.sqrt(2)
        if any(abs(length - 1) > 1e-3 for length in (*lengths, diagonal)):
            raise ValueError("up and forward must be unit vectors at a right angle")
        return self

    def pitch(self, up: Triple) -> float:
        """How far the segment's lower end has swung forwards. NaN if it lies on its side."""
        x, y, z = up
        ahead = x * self.forward[0] + y * self.forward[1] + z * self.forward[2]
        above = x * self.up[0] + y * self.up[1] + z * self.up[2]
        if ahead * ahead + above * above < _LEAST_IN_PLANE:
            return math.nan
        return math.atan2(ahead, above)


class Calibration(Settings):
    """It holds until a sensor is moved on its segment."""

    version: Literal[1] = 1
    segments: dict[str, Mounting]

    @field_validator("segments")
    @classmethod
    def _are_known(cls, segments: dict[str, Mounting]) -> dict[str, Mounting]:
        if not set(segments) <= set(SEGMENTS):
            raise ValueError(f"the segments are {', '.join(SEGMENTS)}")
        return segments

    def save(self, path: str | Path) -> None:
        write_text(Path(path), self.model_dump_json(indent=2) + "\n")

    @classmethod
    def load(cls, path: str | Path) -> Self:
        try:
            return cls.model_validate_json(read_text(path, LARGEST_SETTINGS_BYTES))
        except ValidationError as error:
            first = error.errors()[0]
            cause = f"{'.'.join(map(str, first['loc']))} {first['msg']}".strip()
            raise InputError(
                f"{path} is not a calibration of version 1 ({cause})."
                " Make one with `exobench hil calibrate`."
            ) from None


def joints_between(segments: Collection[str]) -> dict[str, tuple[str, str | None]]:
    """Each joint's angle is the first segment's pitch less the second's. None is the vertical."""
    pairs: dict[str, tuple[str, str | None]] = {}
    for side in "rl":
        thigh = f"thigh_{side}"
        shank = f"shank_{side}"
        foot = f"foot_{side}"
        pairs[f"hip_{side}"] = thigh, "pelvis" if "pelvis" in segments else None
        pairs[f"knee_{side}"] = thigh, shank
        pairs[f"ankle_{side}"] = foot, shank
    return {
        joint: pair
        for joint, pair in pairs.items()
        if all(segment is None or segment in segments for segment in pair)
    }
