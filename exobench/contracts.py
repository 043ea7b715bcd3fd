"""Tests that every predictor and controller should pass, ours and users'.

    class TestMine(PredictorContract):
        predictor = Mine

The class may also be the path of a shared library, an FMU or an ONNX network.
pytest collects the inherited tests. Nothing here needs pytest, PyBullet or SimPy.
"""

import gc
import math
import sys
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, ClassVar

import numpy as np

from exobench import controllers, predictors
from exobench.controllers.base import (
    FEEDBACK_FIELDS,
    REFERENCE,
    Controller,
    ControllerSetup,
    needs_of,
)
from exobench.plugins import Catalogue
from exobench.predictors.base import Predictor, PredictorSetup
from exobench.settings import Settings
from exobench.signals import JOINTS, PRESSURES, Feedback, Forecast, Sample, Vector

__all__ = ["ControllerContract", "PredictorContract"]

_SAMPLE_PERIOD = 0.02
_CONTROL_PERIOD = 0.002
_PREDICTORS = Catalogue("predictor", Predictor, predictors.BUILT_IN, predictors.BY_ENDING)
_CONTROLLERS = Catalogue("controller", Controller, controllers.BUILT_IN, controllers.BY_ENDING)


def _require(condition: Any, message: str) -> None:
    if not condition:
        raise AssertionError(message)


def _require_vector(value: Any, size: int, what: str) -> None:
    _require(
        isinstance(value, np.ndarray) and value.shape == (size,),
        f"{what} must be a NumPy array with one entry for each of {size} joints, not {value!r}.",
    )
    _require(np.isfinite(value).all(), f"{what} must be finite, not {value}.")


class _Contract:
    settings: ClassVar[Settings | Mapping[str, Any] | None] = None
    """An instance of the class's Settings, or its keys and values. None for the defaults."""
    joints: ClassVar[tuple[str, ...]] = ("hip_r", "knee_r")

    def _build(self, kind: Any, setup: Any, catalogue: Catalogue) -> Any:
        if isinstance(kind, str | Path):
            kind = catalogue.find(str(kind))
        if isinstance(self.settings, Settings):
            return kind(setup, self.settings)
        return kind(setup, kind.Settings(**(self.settings or {})))


class PredictorContract(_Contract):
    """Subclass it as `TestMine`, and set `predictor` and optionally `settings` and `joints`."""

    predictor: ClassVar[type[Predictor] | str | Path]
    extra_channels: ClassVar[tuple[str, ...]] = ("grf_r",)
    """Channels that samples hold besides the six joints."""
    memory_seconds: ClassVar[tuple[int, int]] = (60, 90)
    """When its memory must be full, and when that is measured again."""

    def test_gives_nothing_until_every_joint_is_seen(self) -> None:
        predictor = self._fed([])
        _require(predictor.forecast(0.0) is None, "Before any sample, forecast must give None.")
        predictor.observe(Sample(0.0, dict.fromkeys(self.joints[1:], 0.1)))
        _require(predictor.forecast(0.1) is None, "With a joint unseen, forecast must give None.")

    def test_forecasts_from_the_first_sample_on(self) -> None:
        predictor = self._fed([])
        for sample in self._walk(100):
            predictor.observe(sample)
            for horizon in (0.0, 0.013, 0.25):
                self._ask(predictor, sample.time + horizon)

    def test_instances_agree_and_share_nothing(self) -> None:
        walk = self._walk(150)
        alone = self._ask(self._fed(walk), 3.2)
        predictor = self._fed([])
        other = self._fed([])
        for sample, different in zip(walk, self._walk(150, start=0.51), strict=True):
            predictor.observe(sample)
            other.observe(different)
            other.forecast(different.time + 0.2)
        same = np.array_equal(self._ask(predictor, 3.2), alone)
        _require(same, "The same samples gave another forecast. Is state shared or unseeded?")

    def test_is_causal(self) -> None:
        """No future can reach a forecast, not even by way of an instance that has seen it."""
        past = self._walk(60, start=500.0)
        forecasts = []
        for shift in (0.3, -0.3, 0.0):
            predictor = self._fed(past)
            forecasts.append(self._ask(predictor, 501.3))
            for time, values in self._walk(15, start=501.2):
                predictor.observe(Sample(time, {name: y + shift for name, y in values.items()}))
        same = all(np.array_equal(forecast, forecasts[0]) for forecast in forecasts)
        _require(same, "A forecast depends on samples that came after it.")

    def test_tells_finite_indicators(self) -> None:
        predictor = self._fed([])
        for sample in self._walk(300):
            for name, value in predictor.indicators().items():
                _require(name.isidentifier(), f"An indicator must not be named {name!r}.")
                _require(math.isfinite(value), f"The indicator {name} is {value}.")
            predictor.observe(sample)

    def test_asking_changes_nothing(self) -> None:
        walk = self._walk(150)
        asked = self._fed([])
        for k, sample in enumerate(walk):
            asked.observe(sample)
            asked.indicators()
            if k % 3 == 2:
                asked.forecast(sample.time + 0.9)
                asked.forecast(sample.time + 0.1)
        same = np.allclose(self._ask(asked, 3.2), self._ask(self._fed(walk), 3.2), 1e-9, 1e-9)
        _require(same, "A forecast depends on which forecasts were asked for before.")

    def test_leaves_returned_arrays_alone(self) -> None:
        walk = self._walk(160)
        predictor = self._fed(walk[:150])
        copy = self._ask(predictor, 3.2)
        kept = predictor.forecast(3.2)
        for sample in walk[150:]:
            predictor.observe(sample)
            predictor.forecast(sample.time + 0.3)
        same = kept is not None and np.allclose(kept[:3], copy, 1e-9, 1e-9)
        _require(same, "A forecast's arrays changed after they were returned.")

    def test_ignores_repeated_samples(self) -> None:
        walk = self._walk(150)
        repeated = [walk[i] for k in range(150) for i in (k, k, max(k - 7, 0))]
        same = np.allclose(self._ask(self._fed(repeated), 3.2), self._ask(self._fed(walk), 3.2))
        _require(same, "Repeated samples changed the forecast.")

    def test_copes_with_reordered_samples(self) -> None:
        walk = self._walk(200)
        late = [*walk[:185], *walk[186:], walk[185]]
        change = self._ask(self._fed(late), 4.0)[0] - self._ask(self._fed(walk), 4.0)[0]
        _require(abs(change).max() < 0.05, "One late sample moved the forecast by over 0.05 rad.")
        ordered = self._fed([])
        swapped = self._fed([])
        errors = []
        for k in range(0, 194, 2):
            for step in (0, 1):
                ordered.observe(walk[k + step])
                swapped.observe(walk[k + 1 - step])
            if k >= 150:
                time, values = walk[k + 6]
                angles = np.array([self._ask(each, time)[0] for each in (ordered, swapped)])
                errors.append(abs(angles - [values[joint] for joint in self.joints]))
        usual, harmed = np.mean(errors, axis=(0, 2))
        _require(harmed < usual + 0.03, f"Swapped samples took {usual:.3f} rad to {harmed:.3f}.")

    def test_copes_with_missing_and_extra_channels(self) -> None:
        random = np.random.default_rng(0)
        walk = self._walk(200)
        for k, (time, values) in enumerate(walk[1:], start=1):
            kept = {name: value for name, value in values.items() if random.random() > 0.2}
            walk[k] = Sample(time, {} if k % 50 == 0 else {**kept, "battery_v": 48.0})
        self._follow(walk)

    def test_copes_with_any_clock_origin(self) -> None:
        for start in (-100.003, 1.7e9):
            self._follow(self._walk(100, start))

    def test_stands_still_with_the_wearer(self) -> None:
        pose = {name: 0.1 * (k + 1) for k, name in enumerate(JOINTS + self.extra_channels)}
        predictor = self._fed(Sample(k * _SAMPLE_PERIOD, pose) for k in range(600))
        angle, velocity, _ = self._ask(predictor, 12.2)
        error = abs(angle - [pose[joint] for joint in self.joints]).max()
        _require(error < 0.02 and abs(velocity).max() < 0.1, "A constant input gave motion.")

    def test_stays_bounded_over_a_five_second_gap(self) -> None:
        predictor = self._fed(self._walk(250))
        for time in np.arange(5.0, 10.0, 0.13):
            self._ask(predictor, time)
        for sample in self._walk(50, start=10.0):
            predictor.observe(sample)
            self._ask(predictor, sample.time + 0.2)

    def test_memory_does_not_grow(self) -> None:
        """Between the two `memory_seconds` it may gain 2 % and 2 kB."""
        first, last = self.memory_seconds
        predictor = self._fed([])
        sizes = []
        for second in range(1, last + 1):
            for sample in self._walk(round(1 / _SAMPLE_PERIOD), start=second - 1.0):
                predictor.observe(sample)
            predictor.forecast(second + 0.2)
            if second in (first, last):
                sizes.append(_bytes_held(predictor))
        _require(sizes[1] < 1.02 * sizes[0] + 2000, f"It grew from {sizes[0]} to {sizes[1]} bytes.")

    def _walk(self, count: int, start: float = 0.0) -> list[Sample]:
        names = JOINTS + self.extra_channels
        times = start + _SAMPLE_PERIOD * np.arange(count)
        phase = 2 * math.pi * times[:, None] / 1.13 + np.arange(len(names))
        angles = 0.2 + 0.4 * np.sin(phase) + 0.1 * np.sin(2 * phase)
        return [
            Sample(time, dict(zip(names, row, strict=True)))
            for time, row in zip(times.tolist(), angles.tolist(), strict=True)
        ]

    def _fed(self, samples: Iterable[Sample]) -> Predictor:
        setup = PredictorSetup(self.joints, JOINTS + self.extra_channels, _SAMPLE_PERIOD)
        predictor: Predictor = self._build(self.predictor, setup, _PREDICTORS)
        for sample in samples:
            predictor.observe(sample)
        return predictor

    def _follow(self, samples: Iterable[Sample]) -> Predictor:
        predictor = self._fed([])
        newest = -math.inf
        for k, sample in enumerate(samples):
            predictor.observe(sample)
            newest = max(newest, sample.time)
            if k % 3 == 0:
                self._ask(predictor, newest + 0.2)
        return predictor

    def _ask(self, predictor: Predictor, time: float) -> Vector:
        """A checked copy of the forecast, with the rows angle, velocity and acceleration."""
        forecast = predictor.forecast(time)
        if not isinstance(forecast, Forecast):
            raise AssertionError(f"Every joint was observed, but forecast gave {forecast!r}.")
        for name in ("angle", "velocity", "acceleration"):
            _require_vector(getattr(forecast, name), len(self.joints), f"The {name}")
        if forecast.spread is not None:
            _require_vector(forecast.spread, len(self.joints), "The spread")
            _require((forecast.spread >= 0).all(), "The spread must not be negative.")
        _require(abs(forecast.angle).max() < math.pi, f"The angle ran away to {forecast.angle}.")
        return np.array(forecast[:3])


def _bytes_held(root: object) -> int:
    """The size of everything that an object refers to, apart from code."""
    seen: dict[int, object] = {}
    waiting = [root]
    while waiting:
        item = waiting.pop()
        if id(item) not in seen and not isinstance(item, type | ModuleType | FunctionType):
            seen[id(item)] = item
            waiting += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
    return sum(map(sys.getsizeof, seen.values()))


class _Pendulums:
    """Uncoupled pendulums of 0.3 kg·m², each needing 5 N·m to be held level."""

    def inverse_dynamics(self, angle: Vector, velocity: Vector, acceleration: Vector) -> Vector:
        return 0.3 * acceleration + 5.0 * np.sin(angle)


def _feedback(time: float, angle: Vector, velocity: Vector, needs: tuple[str, ...]) -> Feedback:
    """With a made-up reading of each sensor that is needed. A channel is 0 or 1."""
    level = float(velocity[0] > 0)
    return Feedback(
        time,
        angle,
        velocity,
        np.full(len(PRESSURES), 200 * level) if "pressure" in needs else None,
        0.5 * velocity if "strap_torque" in needs else None,
        5.0 * np.sin(angle),
        {name: level for name in needs if name not in (REFERENCE, *FEEDBACK_FIELDS)},
    )


class ControllerContract(_Contract):
    """Subclass it as `TestMine`, and set `controller` and optionally `settings` and `joints`."""

    controller: ClassVar[type[Controller] | str | Path]

    def test_gives_a_finite_torque_for_each_joint(self) -> None:
        self._torques(self._ticks())

    def test_instances_agree_and_share_nothing(self) -> None:
        alone = self._torques(self._ticks())
        with closing(self._new()) as controller, closing(self._new()) as other:
            for tick, different, torque in zip(self._ticks(), self._ticks(25), alone, strict=True):
                other.command(*different)
                same = np.array_equal(controller.command(*tick), torque)
                _require(same, "The same inputs gave another torque. Is state shared or unseeded?")

    def test_leaves_its_inputs_alone(self) -> None:
        ticks = self._ticks()
        self._torques(ticks)
        for (_, reference, feedback), (_, wanted, measured) in zip(
            ticks, self._ticks(), strict=True
        ):
            same = np.array_equal(reference[:3] + feedback[1:3], wanted[:3] + measured[1:3])
            for name in (*FEEDBACK_FIELDS, "channels"):
                same = same and np.array_equal(getattr(feedback, name), getattr(measured, name))
            _require(same, "It changed the reference or the feedback in place.")

    def test_pushes_towards_the_reference(self) -> None:
        """This holds only for a controller that needs the reference."""
        needs = self._needs()
        if REFERENCE not in needs:
            return

        def torque(target: Vector) -> Vector:
            rest = np.zeros((4, len(self.joints)))
            reference = Forecast(target, rest[0], rest[1], self._spread())
            times = (_CONTROL_PERIOD * np.arange(25)).tolist()
            ticks = [(t, reference, _feedback(t, rest[2], rest[3], needs)) for t in times]
            return self._torques(ticks)[-1]

        for joint, unit in zip(self.joints, np.eye(len(self.joints)), strict=True):
            below, level, above = (torque(shift * unit) @ unit for shift in (-0.1, 0.0, 0.1))
            _require(below < level < above, f"The torque at {joint} does not follow the reference.")

    def test_copes_with_old_and_repeated_feedback(self) -> None:
        ticks = self._ticks(50)
        self._torques(ticks)
        self._torques([(*tick[:2], ticks[k - k % 40][2]) for k, tick in enumerate(ticks)])

    def _new(self) -> Controller:
        setup = ControllerSetup(self.joints, _CONTROL_PERIOD, _Pendulums())
        controller: Controller = self._build(self.controller, setup, _CONTROLLERS)
        return controller

    def _spread(self) -> Vector | None:
        """A class must cope without one. An FMU or a network that reads it cannot."""
        return None if isinstance(self.controller, type) else np.full(len(self.joints), 0.02)

    def _needs(self) -> tuple[str, ...]:
        with closing(self._new()) as controller:
            return needs_of(controller)

    def _ticks(self, age: int = 0) -> list[tuple[float, Forecast, Feedback]]:
        """A swing that the exoskeleton trails, with feedback that is `age` ticks old."""
        needs = self._needs()
        ticks = []
        for k in range(200):
            time = k * _CONTROL_PERIOD
            measured = max(k - age, 0) * _CONTROL_PERIOD
            a, b = (5 * t + np.arange(len(self.joints)) for t in (time, measured - 0.02))
            reference = Forecast(0.4 * np.sin(a), 2 * np.cos(a), -10 * np.sin(a), self._spread())
            feedback = _feedback(measured, 0.4 * np.sin(b), 2 * np.cos(b), needs)
            ticks.append((time, reference, feedback))
        return ticks

    def _torques(self, ticks: Iterable[tuple[float, Forecast, Feedback]]) -> list[Vector]:
        torques = []
        with closing(self._new()) as controller:
            for tick in ticks:
                torque = controller.command(*tick)
                _require_vector(torque, len(self.joints), "The torque")
                torques.append(torque.copy())
        return torques
