"""Whether the full simulation is stable at one delay: does a push on the leg die away?

Two runs are alike but for the push. Their difference holds no gait, noise or tracking error, so a
loop that follows badly does not look unstable.
"""

import math
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from exobench.controllers import BUILT_IN
from exobench.errors import InputError
from exobench.scenarios.build import scratch_simulation
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.signals import Motion, Vector
from exobench.stress.margin.result import Probe
from exobench.stress.margin.smooth import UNLIMITED, smooth_drives

_PUSH_RAD_S = 1e-3
_START_S = 2.0
_WINDOW_S = 2.0
_DELAYS_A_WINDOW = 16
_SHORTEST_S = 4.0
_WALK_S = 10.0
_LARGE = 10.0
_DECAY = 0.7
_ROUNDING = 1e-7


class PushResponse(NamedTuple):
    """How the simulated leg answered a push, and why the run failed, if it did."""

    velocity: Vector
    """At each physics step, from the push on."""
    failure: str


def probe(scenario: Scenario, link: str, delay_ms: float, motion: Motion) -> Probe:
    """The verdict with a constant `delay_ms` on `link`. `motion` is the scenario's own."""
    if motion.duration < _SHORTEST_S:
        raise InputError(
            f"{scenario.human.file} lasts {motion.duration:.3g} s, which is too short to tell"
            f" whether the loop is stable. A margin needs {_SHORTEST_S:g} s."
        )
    start = min(_START_S + scenario.network.sensor.delay_ms / 1000, motion.duration / 2)
    window = max(_WINDOW_S, _DELAYS_A_WINDOW * delay_ms / 1000)
    changes: dict[str, Any] = {
        f"network.{link}": {},
        f"network.{link}.delay_ms": delay_ms,
        "duration_s": min(start + 3 * window, motion.duration),
        "settle_s": 0,
    }
    unlimited = load_scenario(scenario, _without_limits(scenario) | changes)
    traces = []
    for push in (0.0, _PUSH_RAD_S):
        velocity, failure = _run(unlimited, start, push)
        if failure:
            return Probe(delay_ms, False, None, failure)
        traces.append(velocity)
    verdict = _judge(delay_ms, _sizes(traces[1] - traces[0]))
    ours = scenario.controller.name in BUILT_IN
    if verdict.stable and not ours and _shakes_at_rest(unlimited, motion, start):
        return Probe(delay_ms, False, None, "the leg shakes while the wearer keeps still")
    return verdict


def walking_fault(scenario: Scenario) -> str:
    """On the treadmill, where a push tells nothing: whether a plain walk diverges or falls."""
    assert scenario.duration_s is not None
    short = {"duration_s": min(scenario.duration_s, _WALK_S), "settle_s": 0}
    with TemporaryDirectory() as folder:
        walk = load_scenario(scenario, short)
        with scratch_simulation(walk, Path(folder)) as simulation:
            while simulation.step() and not simulation.fault:
                pass
            return simulation.fault


def _sizes(velocity: Vector) -> list[float]:
    """The RMS in each of three windows, as a multiple of the push."""
    return [math.sqrt(np.mean(part**2)) / _PUSH_RAD_S for part in np.array_split(velocity, 3)]


def _judge(delay_ms: float, sizes: Sequence[float]) -> Probe:
    """A limit cycle keeps a push for ever as a shift in phase, so not growing is not enough."""
    first, middle, last = sizes
    if last < _ROUNDING:
        return Probe(delay_ms, True, None, "the push died away")
    growth = last / middle
    if max(sizes) > _LARGE:
        return Probe(delay_ms, False, growth, f"the push grew {max(sizes):.0f}-fold")
    if last < 0.01 * first and growth < 1.2:  # An integrator leaves a faint, slow tail.
        return Probe(delay_ms, True, growth, "the push died away")
    if growth < _DECAY and last < 0.5 * first:
        return Probe(delay_ms, True, growth, "the push is dying away")
    return Probe(delay_ms, False, growth, "the push grows" if growth > 1 else "the push persists")


def _shakes_at_rest(scenario: Scenario, motion: Motion, start: float) -> bool:
    """Whether the loop oscillates by itself, with the wearer frozen in the gait's mean pose.

    A limit inside a user's controller cannot be lifted. Gait can entrain the limit cycle that it
    leaves, and then the twin runs converge although both are shaking.
    """
    assert scenario.duration_s is not None
    times = np.arange(0, scenario.duration_s, 0.02)
    pose = np.degrees(motion.kinematics(times)[0].mean(axis=0))
    channels = np.nan_to_num(motion.channel_values(times)).mean(axis=0)
    with TemporaryDirectory() as folder:
        file = Path(folder, "still.csv")
        rows = [[time, *pose, *channels] for time in (*times, times[-1] + 0.02, times[-1] + 0.04)]
        header = ",".join(("time", *(f"{j} (deg)" for j in motion.joints), *motion.channels))
        np.savetxt(file, rows, "%.6f", ",", header=header, comments="", encoding="utf-8")
        quiet: dict[str, Any] = {
            "human.file": file,
            "human.read": {},
            "imu.mode": "angles",
            "imu.noise_deg": 0,
            "imu.drift_deg_per_sqrt_s": 0,
        }
        if scenario.plant.seated:
            # EMG is noise even in a still pose, and a predictor could pass that on as shaking.
            quiet = {
                "human.extensions.range_deg": 2 * pose.tolist(),
                "wearer.motor_noise": 0,
                "predictor.name": "oracle",
            }
        velocity, failure = _run(load_scenario(scenario, quiet), start, _PUSH_RAD_S)
    if failure:
        return True
    _, middle, last = _sizes(velocity)
    return last > max(_LARGE, _DECAY * middle)


def _without_limits(scenario: Scenario) -> dict[str, Any]:
    """Lifts all that could bound an unstable loop, or open it.

    The supervisor's soft start stays, lest a violent start pass for instability. Quantisation goes,
    because it would swallow the push.
    """
    stops = [key for key, _ in scenario.plant if key.endswith("_stops_deg")]
    # The seated wearer gives way, so the push also passes through the IMU's quantisation.
    seated = {"imu.resolution_deg": 0} if scenario.plant.seated else {}
    bounds = [
        key for key, _ in scenario.safety if key.startswith("max_") or key.endswith("_timeout_ms")
    ]
    return {
        **{f"plant.{key}": [-1e6, 1e6] for key in (["knee_stops_deg"] if seated else stops)},
        **seated,
        **{f"safety.{key}": UNLIMITED for key in bounds},
        "safety.enabled": True,
        "safety.ramp_s": 0.5,
        **smooth_drives(scenario.actuator),
        "encoders.resolution_deg": 0,
    }


def _run(scenario: Scenario, start: float, push: float) -> PushResponse:
    import h5py

    with TemporaryDirectory() as folder:
        with scratch_simulation(scenario, Path(folder)) as simulation:
            while simulation.time < start and simulation.step():
                pass
            # Unequal fractions, so that no mode of the leg is left out.
            fractions = np.cos(2.0 * np.arange(len(simulation.joints)))
            simulation.push(push * fractions)
            while simulation.step():
                pass
        with h5py.File(Path(folder, "run.h5")) as file:
            rows = slice(math.ceil(start * scenario.rates.physics_hz), None)
            velocity = file["exo/velocity"][rows]
            authority = file["safety/authority"][:]
            if file.attrs["status"] == "diverged":
                return PushResponse(velocity, f"the run diverged at {simulation.time:.2f} s")
    if authority[rows].max() < 1:
        raise InputError(
            f"{scenario.name}: the controller did not take over in {simulation.time:.1f} s, so"
            " there is no loop to measure. `exobench run` shows why."
        )
    if authority[rows].min() < 1:
        return PushResponse(velocity, "the controller lost the leg")
    return PushResponse(velocity, "")
