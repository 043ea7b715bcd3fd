"""Whether the full simulation is stable at one delay: does a push on the leg die away?

Two runs are alike but for the push. Their difference holds no gait, noise or tracking error, so a
loop that follows badly does not look unstable.
"""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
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
from exobench.stress.margin.ends import is_coupled
from exobench.stress.margin.limb import tolerated_growth, yielding_limb
from exobench.stress.margin.result import Probe
from exobench.stress.margin.smooth import UNLIMITED, quiet_sensors, smooth_drives, smooth_sensors
from exobench.stress.margin.still import keeping_still, mean_pose

_PUSH_RAD_S = 1e-3
_START_S = 2.0
_WINDOW_S = 2.0
_DELAYS_A_WINDOW = 16
_SHORTEST_S = 4.0
_WALK_S = 10.0
_LARGE = 10.0
_DECAY = 0.7
_STILL_DECAY = 0.98
_TAIL = 0.01
_REMEMBERED_TAIL = 0.1
_ROUNDING = 1e-7
_GROWS = "the push grows"
_PERSISTS = "the push persists"


class PushResponse(NamedTuple):
    """How the simulated leg answered a push, and why the run failed, if it did."""

    velocity: Vector
    """At each physics step, from the push on."""
    failure: str


def probe(
    scenario: Scenario, link: str, delay_ms: float, motion: Motion, pose: Vector | None = None
) -> Probe:
    """The verdict with a constant `delay_ms` on `link`. `motion` is the scenario's own.

    With a `pose`, the wearer keeps still in it instead.
    """
    if motion.duration < _SHORTEST_S:
        raise InputError(
            f"{scenario.human.file} lasts {motion.duration:.3g} s, which is too short to tell"
            f" whether the loop is stable. A margin needs {_SHORTEST_S:g} s."
        )
    # At rest the loop has no gait to settle into, and only a free swing needs long windows.
    waiting = _START_S if pose is None else _START_S / 4
    start = min(waiting + scenario.network.sensor.delay_ms / 1000, motion.duration / 2)
    tolerated = tolerated_growth(scenario)
    shortest = _WINDOW_S if pose is None or tolerated else _WINDOW_S / 2
    window = max(shortest, _DELAYS_A_WINDOW * delay_ms / 1000)
    changes: dict[str, Any] = {
        f"network.{link}": {},
        f"network.{link}.delay_ms": delay_ms,
        "duration_s": min(start + 3 * window, motion.duration),
        "settle_s": 0,
    }
    unlimited = load_scenario(scenario, without_limits(scenario) | changes)
    with ExitStack() as files:
        if pose is not None:
            unlimited = files.enter_context(
                keeping_still(unlimited, motion, pose, start + 3 * window)
            )
        verdict = _compare_twins(unlimited, delay_ms, start)
    if pose is not None:
        verdict = _judge_still(verdict, tolerated * window)
    ours = scenario.controller.name in BUILT_IN
    if verdict.stable and not ours and _shakes_at_rest(unlimited, motion, start, pose):
        return Probe(
            delay_ms, False, None, "the leg shakes while the wearer keeps still", pose is not None
        )
    return verdict


def _compare_twins(scenario: Scenario, delay_ms: float, start: float) -> Probe:
    traces = []
    for push in (0.0, _PUSH_RAD_S):
        velocity, failure = _run(scenario, start, push)
        if failure:
            return Probe(delay_ms, False, None, failure)
        traces.append(velocity)
    # A predictor that learns sees the push in a yielding wearer, and is slow to forget it.
    remembered = yielding_limb(scenario) and scenario.predictor.name not in ("oracle", "hold")
    tail = _REMEMBERED_TAIL if remembered else _TAIL
    return _judge(delay_ms, _sizes(traces[1] - traces[0]), tail)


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


def _judge(delay_ms: float, sizes: Sequence[float], tail: float) -> Probe:
    """A limit cycle keeps a push for ever as a shift in phase, so not growing is not enough."""
    first, middle, last = sizes
    if last < _ROUNDING:
        return Probe(delay_ms, True, None, "the push died away")
    growth = last / middle
    if max(sizes) > _LARGE:
        return Probe(delay_ms, False, growth, f"the push grew {max(sizes):.0f}-fold")
    if last < tail * first and growth < 1.2:  # An integrator leaves a faint, slow tail.
        return Probe(delay_ms, True, growth, "the push died away")
    if growth < _DECAY and last < 0.5 * first:
        return Probe(delay_ms, True, growth, "the push is dying away")
    return Probe(delay_ms, False, growth, _GROWS if growth > 1 else _PERSISTS)


def _judge_still(verdict: Probe, tolerated: float) -> Probe:
    """At rest nothing varies, so any steady decay tells. `tolerated` is a growth's logarithm."""
    verdict = replace(verdict, wearer_still=True)
    if verdict.growth is None or verdict.detail not in (_GROWS, _PERSISTS):
        return verdict
    if verdict.growth < _STILL_DECAY:
        return replace(verdict, stable=True, detail="the push is dying away slowly")
    if tolerated and verdict.growth < math.exp(tolerated):
        return replace(verdict, stable=True, detail="the undamped limb swings on")
    return verdict


def _shakes_at_rest(scenario: Scenario, motion: Motion, start: float, pose: Vector | None) -> bool:
    """Whether the loop oscillates by itself, with the wearer still, by default in the mean pose.

    A limit inside a user's controller cannot be lifted. Gait can entrain the limit cycle that it
    leaves, and then the twin runs converge although both are shaking.
    """
    assert scenario.duration_s is not None
    pose = mean_pose(scenario, motion) if pose is None else pose
    with ExitStack() as files:
        if scenario.plant.seated:
            # EMG is noise even in a still pose, and a predictor could pass that on as shaking.
            seated = {
                "human.extensions.range_deg": 2 * np.degrees(pose).tolist(),
                "wearer.motor_noise": 0,
                "predictor.name": "oracle",
            }
            still = load_scenario(scenario, seated)
        else:
            still = files.enter_context(keeping_still(scenario, motion, pose, scenario.duration_s))
        velocity, failure = _run(load_scenario(still, quiet_sensors(still)), start, _PUSH_RAD_S)
    if failure:
        return True
    _, middle, last = _sizes(velocity)
    return last > max(_LARGE, _DECAY * middle)


def without_limits(scenario: Scenario) -> dict[str, Any]:
    """Lifts all that could bound an unstable loop, or open it.

    The supervisor's soft start stays, lest a violent start pass for instability. Quantisation goes,
    because it would swallow the push.
    """
    stops = [key for key, _ in scenario.plant if key.endswith("_stops_deg")]
    seated = scenario.plant.seated
    # Through a wearer who gives way, the push also meets the IMU's quantisation.
    yields = seated or is_coupled(scenario)
    bounds = [
        key for key, _ in scenario.safety if key.startswith("max_") or key.endswith("_timeout_ms")
    ]
    return {
        **{f"plant.{key}": [-1e6, 1e6] for key in (["knee_stops_deg"] if seated else stops)},
        **({"imu.resolution_deg": 0} if yields else {}),
        **{f"safety.{key}": UNLIMITED for key in bounds},
        "safety.enabled": True,
        "safety.ramp_s": 0.5,
        **smooth_drives(scenario.actuator),
        **smooth_sensors(scenario),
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
