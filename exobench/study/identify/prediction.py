"""Open-loop predictions of a log by the PyBullet plant, from measured states."""

import math
from typing import NamedTuple

import numpy as np

from exobench.errors import InputError
from exobench.plants.actuator import LONGEST_DELAY_MS, DriveFigures
from exobench.plants.body import Body
from exobench.plants.drives import ElasticDrives, RigidDrives
from exobench.plants.straps import Straps
from exobench.signals import JointState, Vector
from exobench.study.identify.dynamics import Indices, PlanarMachine, swing
from exobench.study.identify.trial import RigTrial, resampled

_PAST_S = 0.1
_PAST_SAMPLES = 8
_DEGREE = 2
_SPACING_S = (0.02, 0.25)
_WINDOWS_A_WORLD = 200


class OpenLoopPlant(NamedTuple):
    """A fitted plant. Its URDF has the logged joints alone, and no stops."""

    urdf: str
    drives: DriveFigures
    straps: Straps
    machine: PlanarMachine
    """The same, as the fit's own equations."""


class OpenLoopPaths(NamedTuple):
    """Simulations that each start from a measured state, and last one horizon."""

    starts: Indices
    """Rows of the trial."""
    ends: Vector
    """The angles one horizon later."""
    paths: Vector
    """(starts, steps + 1, joints)."""
    disagreement: float
    """The RMS angle between PyBullet and the fit's own equations, at the ends."""


def open_loop(
    plant: OpenLoopPlant, trial: RigTrial, horizon: float, wearer: Vector | None = None
) -> OpenLoopPaths:
    """`wearer` holds angle and velocity at each step, and is NaN at a joint without straps."""
    step = trial.step
    steps = math.ceil(horizon / step - 1e-9)
    past = round(max(_PAST_S, _PAST_SAMPLES * trial.log.duration / len(trial.log.times)) / step)
    spacing = min(np.clip(horizon / 2, *_SPACING_S), horizon)
    starts = np.arange(past, len(trial.times) - steps, max(int(spacing / step + 1e-9), 1))
    starts = starts[trial.is_usable(starts, horizon)]
    if not len(starts):
        raise InputError(f"{trial.log.path} is too short for a horizon of {1000 * horizon:g} ms.")
    states = measured_states(plant.machine, trial, starts, past)
    batches = (slice(k, k + _WINDOWS_A_WORLD) for k in range(0, len(starts), _WINDOWS_A_WORLD))
    paths = np.concatenate(
        [_simulated(plant, trial, starts[each], states[each], steps, wearer) for each in batches]
    )
    disagreement = 0.0
    if wearer is None:
        own = swing(plant.machine, trial.command, trial.external, starts, states, steps, step)
        disagreement = float(np.sqrt(np.mean((own[:, -1] - paths[:, -1]) ** 2)))
    ends = paths[:, -1] + (horizon / step - steps) * (paths[:, -1] - paths[:, -2])
    return OpenLoopPaths(starts, ends, paths, disagreement)


def measured_states(machine: PlanarMachine, trial: RigTrial, rows: Indices, past: int) -> Vector:
    """Angle and velocity at these rows, from the samples of the `past` steps and no later ones.

    One sample's velocity is too noisy, and a filter lags. So the model runs through the past
    steps, and a polynomial through its errors corrects where it ends.
    """
    log = trial.log
    step = trial.step
    stamps = log.times - log.times[0]
    first = np.searchsorted(stamps, trial.times[rows - past] - 1e-9)
    last = np.searchsorted(stamps, trial.times[rows] + 1e-9)
    # After a gap, reach back to the samples before it.
    spans = [slice(max(min(a, b - 4), 0), b) for a, b in zip(first, last, strict=True)]
    trust = _velocity_weights(log.angle, log.velocity)
    begins = trial.times[rows - past]
    ages = step * np.arange(past + 1, dtype=np.float64)

    def errors(path: Vector, span: slice, begin: float) -> tuple[Vector, Vector, Vector]:
        at = stamps[span] - begin
        angle = log.angle[span] - resampled(at, ages, path)
        rate = resampled(at, ages[1:] - step / 2, np.diff(path, axis=0) / step)
        return at, angle, log.velocity[span] - rate

    # The first round starts from no model, and the second mends what a fast motion made of that.
    paths = np.zeros((len(rows), past + 1, len(log.joints)))
    starts = np.zeros((len(rows), 2 * len(log.joints)))
    for _ in range(2):
        windows = zip(paths, spans, begins, strict=True)
        starts += [_fitted_state(*errors(*window), trust, _DEGREE + 1) for window in windows]
        paths = swing(machine, trial.command, trial.external, rows - past, starts, past, step)
        paths = np.nan_to_num(paths)
    states = []
    for path, span, begin in zip(paths, spans, begins, strict=True):
        at, angle, velocity = errors(path, span, begin)
        correction = _fitted_state(at - ages[-1], angle, velocity, trust, _DEGREE)
        states.append(np.append(path[-1], (path[-1] - path[-2]) / step) + correction)
    return np.nan_to_num(states)


def _velocity_weights(angle: Vector, velocity: Vector) -> Vector:
    """Each angle's noise over its velocity's, in seconds, as third differences show it."""
    noise = [np.diff(each, 3, axis=0).std(axis=0) for each in (angle, velocity)]
    return np.nan_to_num(np.minimum(noise[0] / (noise[1] + 1e-12), 0.05))


def _fitted_state(
    times: Vector, angle: Vector, velocity: Vector, trust: Vector, degree: int
) -> Vector:
    """Value and slope at time 0 of a polynomial through each joint's angles and velocities."""
    degree = min(degree, len(times) - 1)
    powers = np.vander(times, max(degree, 1) + 1, increasing=True)
    rates = np.roll(powers, 1, axis=1) * np.arange(powers.shape[1])
    fits = [
        np.linalg.lstsq(np.vstack([powers, weight * rates]), np.append(q, weight * v))[0][:2]
        for q, v, weight in zip(angle.T, np.nan_to_num(velocity.T), trust, strict=True)
    ]
    return np.transpose(fits).ravel()


def _simulated(
    plant: OpenLoopPlant,
    trial: RigTrial,
    starts: Indices,
    states: Vector,
    steps: int,
    wearer: Vector | None,
) -> Vector:
    figures = plant.drives
    history = math.ceil(LONGEST_DELAY_MS / 1000 / trial.step) + 1
    limit = figures.max_torque_nm
    paths = []
    with Body(plant.urdf, trial.step, trial.log.joints) as body:
        rigid = RigidDrives(figures, body, trial.step) if figures.rigid else None
        for start, state in zip(starts, states, strict=True):
            body.place(*state.reshape(2, -1).tolist())
            drives = rigid or ElasticDrives(figures, body, trial.step)
            rows = np.arange(start - history, start + steps).clip(0)
            commands = trial.logged[rows].clip(-limit, limit).tolist()
            drives.preload(commands[:history])
            path = [body.angle]
            for row, command in enumerate(commands[history:], start):
                torque = drives.step(command, body.angle, body.velocity)
                if wearer is not None:
                    exo = JointState(body.angle, body.velocity)
                    pull = plant.straps.torque(JointState(*wearer[:, row].tolist()), exo)
                    torque = [
                        a if math.isnan(b) else a + b for a, b in zip(torque, pull, strict=True)
                    ]
                body.step(torque)
                path.append(body.angle)
            paths.append(path)
    return np.array(paths)
