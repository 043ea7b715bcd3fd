"""The linear loop's margins, worst over the poses of the gait."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from exobench.scenarios.schema import Scenario
from exobench.signals import Motion, Vector
from exobench.stress.margin.limb import yielding_limb
from exobench.stress.margin.linearise import linearise, tick_and_reading
from exobench.stress.margin.loop import Delays, Loci
from exobench.stress.margin.result import PoseMargins

_POSES = 16
_CANDIDATES = 3000


class Analysis(NamedTuple):
    """The linear analysis at one pose: its margins, and the loci that they come from."""

    margins: PoseMargins
    loci: Loci
    """At the present delays."""

    @property
    def pose(self) -> Vector:
        """In radians."""
        return np.radians(list(self.margins.angles_deg.values()))

    @property
    def rank(self) -> tuple[bool, float, float]:
        """Sorts the pose that bears the least delay first."""
        pose = self.margins
        delay = math.inf if pose.delay_ms is None else pose.delay_ms
        return pose.stable_without_delay, delay, pose.phase_margin_deg or 0.0


def delay_step(scenario: Scenario, link: str) -> int:
    """The physics steps between those delays of `link` that the loop can tell apart."""
    tick, reading = tick_and_reading(scenario)
    return math.gcd(tick, reading) if link == "feedback" else tick


def step_ms(scenario: Scenario, link: str) -> float:
    """The same in milliseconds."""
    return 1000 * delay_step(scenario, link) / scenario.rates.physics_hz


def in_steps(scenario: Scenario, delays_ms: Mapping[str, float]) -> Delays:
    """The links' delays, rounded up to physics steps."""
    steps_a_ms = scenario.rates.physics_hz / 1000
    return Delays(**{name: math.ceil(ms * steps_a_ms - 1e-6) for name, ms in delays_ms.items()})


def analyse(
    scenario: Scenario, motion: Motion, link: str, present_ms: Mapping[str, float], limit_ms: float
) -> Iterator[Analysis]:
    """The margins at each pose."""
    steps_a_ms = scenario.rates.physics_hz / 1000
    present = in_steps(scenario, present_ms)
    step = delay_step(scenario, link)
    limit = round(limit_ms * steps_a_ms)
    poses = resting_poses(scenario, motion)
    loops = linearise(scenario, list(poses.values()))
    for (time, pose), loop in zip(poses.items(), loops, strict=True):
        starts_stable = loop.stable(present._replace(**{link: 0}))
        delay = loop.delay_margin(link, present, step, limit) if starts_stable else None
        stable = loop.stable(present)
        loci = loop.loci(present)
        margins = PoseMargins(
            time_s=time,
            angles_deg=dict(zip(scenario.plant.joints, np.degrees(pose).tolist(), strict=True)),
            stable_without_delay=starts_stable,
            delay_ms=None if delay is None else delay / steps_a_ms,
            stable_at_present=stable,
            gain_margin_db=loop.gain_margin_db(present) if stable else None,
            phase_margin_deg=loci.phase_margin_deg() if stable else None,
        )
        yield Analysis(margins, loci)


def resting_poses(scenario: Scenario, motion: Motion) -> dict[float, Vector]:
    """By time, poses that span the run, each as the wearer would hold it."""
    poses = _poses(scenario, motion)
    limb = yielding_limb(scenario)
    if not limb:
        return poses
    if not limb.strength:  # Whatever they intend, they hang.
        return {0.0: limb.resting_pose(np.zeros(len(scenario.plant.joints)))}
    return {time: limb.resting_pose(pose) for time, pose in poses.items()}


def _poses(scenario: Scenario, motion: Motion) -> dict[float, Vector]:
    """By time: each joint's extremes, then whichever pose is farthest from those chosen."""
    assert scenario.duration_s is not None
    times = np.linspace(0, scenario.duration_s, _CANDIDATES)
    columns = [motion.joints.index(joint) for joint in scenario.plant.joints]
    angles = motion.kinematics(times)[0][:, columns]
    chosen = {*angles.argmin(axis=0), *angles.argmax(axis=0)}
    for _ in range(_POSES - len(chosen)):
        distances = np.linalg.norm(angles[:, None] - angles[sorted(chosen)], axis=2)
        chosen.add(distances.min(axis=1).argmax())
    return {float(times[row]): angles[row] for row in sorted(chosen)}
