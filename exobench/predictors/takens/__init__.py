"""Prediction by analogy with earlier strides, and the order of its stages (Duan et al. 2017)."""

import logging
import math
from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, ValidationInfo, field_validator, model_validator

from exobench.predictors.history import History
from exobench.predictors.stepwise import StepNumbers, Stepwise, Track
from exobench.predictors.takens.analogy import Analogy, Curve, feed_back
from exobench.predictors.takens.fusion import Fusion
from exobench.predictors.takens.newton import extrapolate, observer_taps
from exobench.predictors.takens.other_leg import opposite, unite
from exobench.signals import JOINTS, Sample, Vector

_LARGEST = {"embedding": 1000, "history": 100_000, "neighbours": 1000}
_MOST_COMPARED = 10_000_000
_Embedding = Annotated[int, Field(ge=1, le=_LARGEST["embedding"])]
_History = Annotated[int, Field(ge=1, le=_LARGEST["history"])]
_Neighbours = Annotated[int, Field(ge=1, le=_LARGEST["neighbours"])]
_Even = tuple[Vector, NDArray[np.bool_]]


class Takens(Stepwise):
    """What followed the most similar moments of the last few strides (Duan 2017).

    Its spread is the disagreement among those moments, and is not calibrated. It fails on motion
    that is not in its history: the first stride, a stop, a stumble.
    """

    class Settings(Stepwise.Settings):
        embedding: _Embedding | dict[str, _Embedding] = 20
        """Samples in the window that is compared (p): a number, or a table by joint."""
        history: _History | dict[str, _History] = 360
        """Past windows that are searched (l), one a sample; they should span several strides."""
        neighbours: _Neighbours | dict[str, _Neighbours] = 5
        """Similar moments that are averaged (M): a number, or a table by joint."""
        distance: Literal["euclidean", "manhattan", "pearson"] = "euclidean"
        """How windows are compared. Pearson's 1 − r sees their shape alone."""

        @field_validator(*_LARGEST, mode="before")
        @classmethod
        def _give_one_reason(cls, value: Any, info: ValidationInfo) -> Any:
            """Left to itself, pydantic would complain once for the number and once for a table."""
            largest = _LARGEST[str(info.field_name)]
            for joint, count in value.items() if isinstance(value, dict) else [(JOINTS[0], value)]:
                if joint not in JOINTS:
                    raise ValueError(f"{joint} is not one of the joints {', '.join(JOINTS)}")
                if isinstance(count, bool) or count not in range(1, largest + 1):
                    raise ValueError(
                        f"it is a whole number from 1 to {largest}, or a table of such by joint"
                    )
            return value

        @model_validator(mode="after")
        def _fits_in_memory(self) -> Self:
            for joint in JOINTS:
                if self.of(joint, "embedding") * self.of(joint, "history") > _MOST_COMPARED:
                    raise ValueError(f"embedding × history may be at most {_MOST_COMPARED}")
            return self

        def of(self, joint: str, key: str) -> int:
            """A joint's `embedding`, `history` or `neighbours`: the default, if not in a table."""
            value = getattr(self, key)
            default = type(self).model_fields[key].default
            return int(value.get(joint, default) if isinstance(value, dict) else value)

    has_spread = True

    offset_correction: ClassVar[bool] = False
    feedback: ClassVar[bool] = False
    other_leg: ClassVar[Literal["united", "fused"] | None] = None
    newton: ClassVar[bool] = False

    def observe(self, sample: Sample) -> None:
        if math.isfinite(sample.time):
            for name, track in self._borrowers.items():
                angle = sample.values.get(name, math.nan)
                if math.isfinite(angle) and track.add_other(sample.time, angle):
                    self._origin = None
        super().observe(sample)

    def indicators(self) -> Mapping[str, float]:
        """For a method that uses the other leg, `other_leg`: whether every joint has seen it."""
        if not self.other_leg:
            return {}
        return {"other_leg": float(all(track.has_other for track in self._borrowers.values()))}

    def _weights(self, embedding: int) -> Vector:
        return np.ones(embedding)

    def _new_tracks(self) -> Sequence[Track]:
        settings = self.settings
        tracks = {}
        for joint in self.setup.joints:
            analogy = Analogy(
                self._weights(settings.of(joint, "embedding")),
                settings.of(joint, "neighbours"),
                settings.distance,
                self.offset_correction,
            )
            length = settings.of(joint, "history") + len(analogy.weights)
            tracks[joint] = _Stages(type(self), analogy, length, self.setup.sample_period)
        self._borrowers = {opposite(j): t for j, t in tracks.items()} if self.other_leg else {}
        if missing := [name for name in self._borrowers if name not in self.setup.channels]:
            _warn_once(", ".join(missing))
        return list(tracks.values())


@cache
def _warn_once(missing: str) -> None:
    logging.getLogger(__name__).warning(
        "The -kc and -us predictors use the other leg, but nothing measures %s. "
        "They leave that stage out.",
        missing,
    )


class _Stages(History):
    """One joint: a first curve by analogy, into which any others are fused in turn."""

    def __init__(self, method: type[Takens], analogy: Analogy, length: int, period: float) -> None:
        super().__init__(length, period)
        self._method = method
        self._analogy = analogy
        self._other = History(length, period)
        self._with_leg = Fusion(period) if method.other_leg == "fused" else None
        self._with_newton = Fusion(period) if method.newton else None
        self._planned: float | None = None
        self._ready: tuple[int, Vector] | None = None
        """The first step and the rows of a forecast that learning has already paid for."""
        self.has_other = False

    def add_other(self, time: float, value: float) -> bool:
        """Take in a sample of the other leg, and tell whether it was new."""
        self._planned = None
        self.has_other = True
        return self._other.add(time, value)

    def add(self, time: float, value: float) -> bool:
        is_newest = time > self.newest
        if not super().add(time, value):
            return False
        self._planned = None
        # Fusions learn here and not in `plan`, so that asking changes no later answer.
        if is_newest and (any_fusion := self._with_leg or self._with_newton):
            self.plan(time)
            steps = any_fusion.steps
            rows = self._first(steps)
            for fusion, curve in self._fused:
                fusion.learn(time, value, rows, curve(steps))
            self._ready = int(steps[0]), rows
        return True

    def plan(self, end: float) -> None:
        if end == self._planned:
            return
        self._planned = end
        self._ready = None
        own = self.resample(end)
        other = self._other.resample(self._other.newest) if self.has_other else None
        self._first = self._curve(own, None if self._with_leg else other, self._length)
        self._fused: list[tuple[Fusion, Curve]] = []
        if self._with_leg and other:
            window = len(self._analogy.weights)
            self._fused.append((self._with_leg, self._curve(own, other, window)))
        if self._with_newton:
            self._fused.append((self._with_newton, partial(extrapolate, own[0], observer_taps())))

    def ahead(self, steps: StepNumbers) -> Vector:
        if self._ready:
            first, rows = self._ready
            start = steps.item(0) - first
            stop = steps.item(-1) - first + 1
            if start >= 0 and stop <= rows.shape[1] and stop - start == len(steps):
                return rows[:, start:stop].copy()
        rows = self._first(steps)
        for fusion, curve in self._fused:
            fusion.fuse(rows, curve(steps), steps)
        return rows

    def _curve(self, own: _Even, other: _Even | None, keep: int) -> Curve:
        """The analogy within any other leg's history and the last `keep` samples of its own."""
        curve = self._analogy.curve(*(unite(*own, *other, keep) if other else own))
        values, outage = own
        if not self._method.feedback or len(values) < 2 or outage[-2]:
            return curve
        before = values[:-1], outage[:-1]
        if other:
            end = max(len(other[0]) - 1, 1)
            before = unite(*before, other[0][:end], other[1][:end], keep)
        return feed_back(curve, self._analogy.curve(*before), values, self._period)
