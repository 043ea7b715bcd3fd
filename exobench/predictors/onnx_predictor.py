"""A predictor that is a trained network in an ONNX file."""

import math
from bisect import bisect_left, bisect_right
from itertools import pairwise
from pathlib import Path
from typing import ClassVar

import numpy as np
from pydantic import Field, PositiveFloat, field_validator
from scipy.interpolate import CubicSpline

from exobench.errors import InputError, suggestion
from exobench.files.onnx_model import InputNames, OnnxModel
from exobench.predictors.base import Predictor, PredictorSetup
from exobench.settings import Settings
from exobench.signals import Forecast, Sample, Vector


class OnnxPredictorSettings(Settings):
    """The keys of a predictor in an ONNX file."""

    horizons_ms: tuple[PositiveFloat, ...] = Field(min_length=1)
    """How far past the newest sample each row of the output lies, in rising order."""
    inputs: InputNames | None = None
    """The joints and channels that it reads, in order, or a table of such lists by the network's
    inputs. Default: `joints`."""
    history: int = Field(1, ge=1, le=10_000)
    """How many samples each input holds, oldest first."""
    rate_hz: PositiveFloat | None = None
    """The rate of those samples. Default: that of the IMUs."""
    joints: tuple[str, ...] | None = None
    """The joint of each column of the output. Default: those that the plant drives."""
    output: str | None = None
    """The output that holds the angles, if there are several."""

    @field_validator("horizons_ms")
    @classmethod
    def _rising(cls, horizons: tuple[float, ...]) -> tuple[float, ...]:
        if any(later <= earlier for earlier, later in pairwise(horizons)):
            raise ValueError("each must be longer than the one before")
        return horizons


class OnnxPredictor(Predictor):
    """The network at `path` maps a window of samples to the angles at fixed horizons, in radians.

    A lost sample is interpolated between its neighbours. A cubic spline through the newest angle
    and the outputs gives the forecast at any time. Past the last horizon, the angle is held.
    """

    Settings = OnnxPredictorSettings
    path: ClassVar[Path]

    def __init__(
        self, setup: PredictorSetup, settings: OnnxPredictorSettings | None = None
    ) -> None:
        super().__init__(setup, settings)
        chosen = self.settings
        joints = chosen.joints or setup.joints
        self._model = OnnxModel(self.path, "predictor", chosen.output)
        self._signals = self._model.signals(joints if chosen.inputs is None else chosen.inputs)
        read = [name for names in self._signals.values() for name in names]
        self._check_names(read, joints)
        widths = {name: len(names) for name, names in self._signals.items()}
        self._shape = (len(chosen.horizons_ms), len(joints))
        try:
            self._check_output(self._model.prepare(widths, chosen.history))
        except InputError as error:
            if chosen.joints:
                raise
            raise InputError(f"{error} It is asked for {', '.join(joints)}.") from error
        self._columns = [joints.index(joint) for joint in setup.joints]
        period = 1 / chosen.rate_hz if chosen.rate_hz else setup.sample_period
        self._offsets = period * np.arange(1 - chosen.history, 1)
        self._traces = {name: _Trace(period * chosen.history) for name in (*read, *setup.joints)}
        self._knots = [0.0, *(horizon / 1000 for horizon in chosen.horizons_ms)]
        self._basis = CubicSpline(self._knots, np.eye(len(self._knots))).c
        self._newest = -math.inf
        self._cubics: Vector | None = None

    def observe(self, sample: Sample) -> None:
        """Keep the values that the network reads."""
        for name, trace in self._traces.items():
            value = sample.values.get(name, math.nan)
            if math.isfinite(value + sample.time):
                trace.add(sample.time, value)
                self._newest = max(self._newest, sample.time)
                self._cubics = None

    def forecast(self, time: float) -> Forecast | None:
        """None until each joint and each input has been observed."""
        if self._cubics is None:
            if not all(trace.times for trace in self._traces.values()):
                return None
            self._cubics = self._basis @ self._angles()
        knots = self._knots
        horizon = min(max(time - self._newest, 0.0), knots[-1])
        piece = min(bisect_right(knots, horizon), len(knots) - 1) - 1
        t = horizon - knots[piece]
        powers = np.array([[t**3, t**2, t, 1], [3 * t**2, 2 * t, 1, 0], [6 * t, 2, 0, 0]])
        if time - self._newest > knots[-1] + 1e-9:
            powers[1:] = 0
        return Forecast(*powers @ self._cubics[:, piece])

    def _angles(self) -> Vector:
        """A row for each knot: the newest angles, and then the network's."""
        times = self._newest + self._offsets
        windows = {
            tensor: np.column_stack([self._traces[name].at(times) for name in names])
            for tensor, names in self._signals.items()
        }
        ahead = self._model.run(windows).reshape(self._shape)[:, self._columns]
        return np.vstack([[self._traces[joint].values[-1] for joint in self.setup.joints], ahead])

    def _check_names(self, read: list[str], joints: tuple[str, ...]) -> None:
        for name in read:
            if name not in self.setup.channels:
                raise InputError(
                    f"predictor.inputs: the samples do not hold {name}."
                    f" {suggestion(name, self.setup.channels)}"
                )
        if missing := [joint for joint in self.setup.joints if joint not in joints]:
            raise InputError(
                f"predictor.joints lacks {', '.join(missing)}, which must be forecast."
            )

    def _check_output(self, shape: tuple[int, ...]) -> None:
        rows, columns = self._shape
        found = [size for size in shape if size != 1]
        if found != [rows, columns] and (found or [1]) != [rows * columns]:
            raise InputError(
                f"{self.path}: the output has the shape {list(shape)}, but {rows} horizons of"
                f" {columns} joints need [{rows}, {columns}] or [{rows * columns}]."
                " Check predictor.horizons_ms and predictor.joints."
            )


class _Trace:
    """One channel's values over the last `span` seconds, in the order of their times."""

    def __init__(self, span: float) -> None:
        self._span = span
        self.times: list[float] = []
        self.values: list[float] = []

    def add(self, time: float, value: float) -> None:
        index = bisect_left(self.times, time)
        if self.times[index : index + 1] != [time]:
            self.times.insert(index, time)
            self.values.insert(index, value)
            old = max(bisect_right(self.times, self.times[-1] - self._span) - 1, 0)
            del self.times[:old], self.values[:old]

    def at(self, times: Vector) -> Vector:
        return np.interp(times, self.times, self.values)
