"""The impedance that the wearer feels through the straps: torque over velocity, by frequency."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from exobench.scenarios.build import run_to_end
from exobench.scenarios.load import load_scenario
from exobench.scenarios.schema import Scenario
from exobench.signals import Motion, Vector
from exobench.stress.margin.analytic import in_steps
from exobench.stress.margin.limb import with_wearer
from exobench.stress.margin.linearise import linearise, tick_and_reading
from exobench.stress.margin.loop import Delays, SampledLoop
from exobench.stress.margin.probe import without_limits
from exobench.stress.margin.result import Passivity
from exobench.stress.margin.smooth import quiet_sensors, smooth_drives
from exobench.stress.margin.still import keeping_still

_PERIOD_S = 2.0
_TONES_HZ = (0.5, 1, 1.5, 2, 3, 4, 5, 6.5, 8, 10, 12, 15, 19, 24, 30)
_TREMOR_RAD_S = 1e-3
_CURVE_HZ = np.geomspace(0.1, 50, 250)
_NEGLIGIBLE_NMS_PER_RAD = 1e-3


class FeltImpedance(NamedTuple):
    """A matrix over the joints for each frequency, in N·m·s/rad."""

    hz: Vector
    values: NDArray[np.complex128]

    @property
    def damping(self) -> Vector:
        """The least over all ways to move the joints. Below 0, the leg gives the wearer energy."""
        hermitian: Any = (self.values + self.values.conj().swapaxes(1, 2)) / 2
        return np.asarray(np.linalg.eigvalsh(hermitian)[:, 0], float)

    @property
    def sizes(self) -> Vector:
        """By joint, the size of each joint's own impedance while the others keep still."""
        return np.abs(np.diagonal(self.values, axis1=1, axis2=2)).T


class Impedances(NamedTuple):
    """The felt impedance at one pose, as far as it could be found."""

    pose: Vector
    analytic: FeltImpedance | None
    drives_off: FeltImpedance | None
    simulated: FeltImpedance | None

    def passivity(self) -> Passivity | None:
        """Where the analysis, or else the simulation, finds that it is not passive."""
        felt = self.analytic or self.simulated
        if not felt:
            return None
        damping = felt.damping
        edges = np.flatnonzero(np.diff(np.r_[0, damping < -_NEGLIGIBLE_NMS_PER_RAD, 0]))
        bands = [(float(felt.hz[a]), float(felt.hz[b - 1])) for a, b in edges.reshape(-1, 2)]
        return Passivity(
            method="analytic" if self.analytic else "simulated",
            range_hz=(float(felt.hz[0]), float(felt.hz[-1])),
            not_passive_hz=tuple(bands),
            least_damping_nms_per_rad=float(damping.min()),
            least_damping_at_hz=float(felt.hz[damping.argmin()]),
        )


def analytic_impedances(
    scenario: Scenario, poses: Sequence[Vector], present_ms: Mapping[str, float]
) -> Impedances:
    """At the least passive of `poses`. The loop must be stable on a rigid wearer."""
    rigid = load_scenario(with_wearer(scenario, "rigid"), smooth_drives(scenario.actuator))
    delays = in_steps(scenario, present_ms)
    models = list(linearise(rigid, poses))
    curves = [_response(scenario, model, delays) for model in models]
    worst = int(np.argmin([curve.damping.min() for curve in curves]))
    return Impedances(poses[worst], curves[worst], _response(scenario, models[worst], None), None)


def simulated_impedance(scenario: Scenario, motion: Motion, pose: Vector) -> FeltImpedance | None:
    """From one run for each joint, in which the wearer trembles too faintly for the IMUs to see."""
    import h5py

    hz = np.array([tone for tone in _TONES_HZ if tone <= _highest_hz(scenario)])
    blind = {"predictor": {}, "predictor.name": "hold", "imu.resolution_deg": 1, "settle_s": 0}
    changes = without_limits(scenario) | quiet_sensors(scenario) | blind
    rigid = load_scenario(with_wearer(scenario, "rigid"), changes)
    whole_degrees = np.radians(np.degrees(pose).round())
    rows = round(_PERIOD_S * scenario.rates.physics_hz)
    bins = (hz * _PERIOD_S).round().astype(int)
    spectra = []
    for joint in np.eye(len(pose)):
        tremor = partial(_tremor, hz, joint)
        with (
            keeping_still(rigid, motion, whole_degrees, 2 * _PERIOD_S, tremor) as trembling,
            TemporaryDirectory() as folder,
        ):
            if run_to_end(trembling, Path(folder)):
                return None
            with h5py.File(Path(folder, "run.h5")) as file:
                signals = [file[name][-rows:] for name in ("straps/torque", "human/velocity")]
        spectra.append(np.fft.rfft(signals, axis=1)[:, bins])
    torque, velocity = np.stack(spectra, axis=-1)
    return FeltImpedance(hz, torque @ np.linalg.inv(velocity))


def _tremor(hz: Vector, joint: Vector, times: Vector) -> Vector:
    """Sines of equal speed, with Schroeder's phases to keep their sum small."""
    phases = math.pi * np.arange(len(hz)) ** 2 / len(hz)
    angle = np.sin(math.tau * np.outer(times, hz) + phases) @ (_TREMOR_RAD_S / (math.tau * hz))
    return np.outer(angle, joint)


def _response(scenario: Scenario, loop: SampledLoop, delays: Delays | None) -> FeltImpedance:
    """With `delays` None, the drives are off.

    The plant's straps are tied to a fixed point, so a wearer who moves adds the torque S q_h, both
    to the leg and to the force sensor. S is the straps' dynamic stiffness.
    """
    plant = loop.plant
    joints = plant.ninputs
    each = np.eye(joints)
    straps = scenario.straps
    hz = _CURVE_HZ[: np.searchsorted(_CURVE_HZ, _highest_hz(scenario))]
    assert loop.strap_input is not None
    inputs = np.hstack([plant.B, loop.strap_input])
    values = []
    for rad_s in math.tau * hz:
        z = np.exp(1j * rad_s * plant.dt)
        rate = (1 - 1 / z) / plant.dt  # Velocity is a backward difference in the physics.
        spring = straps.stiffness_nm_per_rad + straps.damping_nms_per_rad * rate
        response: Any = plant.C @ np.linalg.solve(z * np.eye(plant.nstates) - plant.A, inputs)
        driven, pulled = np.hsplit(response, 2)
        outputs = spring * (pulled + np.vstack([0 * each, each]))
        if delays:
            closed = np.eye(2 * joints) - driven @ loop.law_response(delays, rad_s)
            outputs = np.linalg.solve(closed, outputs)
        values.append(outputs[joints:] / rate)
    return FeltImpedance(hz, np.array(values))


def _highest_hz(scenario: Scenario) -> float:
    """A quarter of the slowest rate in the loop, above which aliases matter."""
    rate = scenario.rates.physics_hz / max(tick_and_reading(scenario))
    return max(min(rate, scenario.force_sensor.rate_hz or rate) / 4, 1.0)
