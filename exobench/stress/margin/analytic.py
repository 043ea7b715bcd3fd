"""The linear loop's margins, worst over the poses of the gait."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from exobench.scenarios.schema import Scenario
from exobench.signals import Motion, Vector
from exobench.stress.margin.linearise import linearise
from exobench.stress.margin.loop import Delays, Loci, SampledLoop
from exobench.stress.margin.result import PoseMargins

_POSES = 16
_CANDIDATES = 3000


class Analysis(NamedTuple):
    """The linear analysis at one pose: its margins, and the loci that they come from."""

    margins: PoseMargins
    loci: Loci
    """At the present delays."""


def tick_and_reading(scenario: Scenario) -> tuple[int, int]:
    """The physics steps between control ticks, and between encoder readings."""
    rates = scenario.rates
    encoder_hz = scenario.encoders.rate_hz or rates.control_hz
    return rates.physics_hz // rates.control_hz, rates.physics_hz // encoder_hz


def delay_step(scenario: Scenario, link: str) -> int:
    """The physics steps between those delays of `link` that the loop can tell apart."""
    tick, reading = tick_and_reading(scenario)
    return math.gcd(tick, reading) if link == "feedback" else tick


def analyse(
    scenario: Scenario, motion: Motion, link: str, present_ms: dict[str, float], limit_ms: float
) -> Iterator[Analysis]:
    """The margins at each pose."""
    steps_a_ms = scenario.rates.physics_hz / 1000
    present = Delays(**{name: math.ceil(ms * steps_a_ms - 1e-6) for name, ms in present_ms.items()})
    step = delay_step(scenario, link)
    limit = round(limit_ms * steps_a_ms)
    poses = _poses(scenario, motion)
    models = linearise(scenario, list(poses.values()))
    for (time, pose), (plant, gains) in zip(poses.items(), models, strict=True):
        loop = SampledLoop(plant, gains, *tick_and_reading(scenario))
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
