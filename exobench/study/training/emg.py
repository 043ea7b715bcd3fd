"""Training `gp-ssm` and `bpnn`. Every choice is made on the training trials alone."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from exobench.errors import InputError, suggestion
from exobench.predictors.emg.activation import activate
from exobench.predictors.emg.models import (
    FORCE,
    EmgInputs,
    NetworkModel,
    Noises,
    StateSpaceModel,
)
from exobench.predictors.emg.network import Network, respond
from exobench.predictors.gp_ssm import gp_filter
from exobench.signals import Vector
from exobench.study.series import Series
from exobench.study.training.gp_fit import fit_process
from exobench.study.training.network_fit import fit_network

RATE_HZ = 100
POINTS = 4000
_SMOOTHINGS_S = (0.02, 0.08, 0.25)
_FORCE_FACTORS = (1, 4, 16, 64, 256)
"""The force's residual is correlated in time, so a sample counts for less than its variance."""
_STRAYS = (0.0, 0.2, 0.5)
_RETURN_RAD_S = 8.0
_DERIVATIVE_S = 0.11
_SHORTEST_S = 5.0


class _Trial(NamedTuple):
    state: Vector
    """Angle and velocity, of shape (samples, 2). NaN near a missing angle."""
    force: Vector
    features: Vector


def train_gp_ssm(
    trials: Sequence[Series], emg: Sequence[str], force: bool, points: int = POINTS
) -> StateSpaceModel:
    """The model whose estimate from EMG and force alone best follows the training trials."""
    inputs, data = _prepare(trials, emg, force)
    states = np.vstack([each.state for each in data])
    accelerations = np.concatenate(
        [np.diff(each.state[:, 1], append=np.nan) / inputs.period for each in data]
    )
    network = Network(np.zeros((1, 3)), np.zeros((1, 2)))
    inertia = 0.0
    variance = 0.0
    if force:
        forces = np.concatenate([each.force for each in data])
        network, inertia, variance = _force_model(states, accelerations, forces)
    start = np.array([np.nanmean(states, axis=0), np.nanvar(states, axis=0)])
    models = []
    origin = _origin(trials)
    for smoothing in _SMOOTHINGS_S if emg else _SMOOTHINGS_S[:1]:
        inputs = inputs._replace(smoothing=smoothing)
        activations = np.vstack([_activations(inputs, each) for each in data])
        x, y = _complete(np.hstack([states, activations]), accelerations)
        for stray in _STRAYS:
            process = fit_process(*_strayed(x, y, stray), points)
            misses = y - process.sparse(48).means(x)
            left = float(misses.var()), _memory(misses) * inputs.period
            for factor in _FORCE_FACTORS if force else (0,):
                noises = Noises(*left, factor * variance)
                models.append(
                    StateSpaceModel(inputs, process, network, inertia, noises, start, origin)
                )
    return min(models, key=lambda model: _blind_error(model, data))


def train_bpnn(trials: Sequence[Series], emg: Sequence[str], force: bool) -> NetworkModel:
    """The network, with the same choice of smoothing as `gp-ssm` has."""
    inputs, data = _prepare(trials, emg, force)
    fits = []
    for smoothing in _SMOOTHINGS_S if emg else _SMOOTHINGS_S[:1]:
        inputs = inputs._replace(smoothing=smoothing)
        x = np.vstack([np.column_stack([_activations(inputs, each), each.force]) for each in data])
        x, y = _complete(x if force else x[:, :-1], np.vstack([each.state for each in data]))
        network = fit_network(x, y)
        error = np.square(y[:, 0] - [respond(network, row, 0) for row in x]).mean()
        fits.append((error, NetworkModel(inputs, network, _origin(trials))))
    return min(fits, key=lambda fit: fit[0])[1]


def _prepare(
    trials: Sequence[Series], emg: Sequence[str], force: bool
) -> tuple[EmgInputs, list[_Trial]]:
    if not (emg or force):
        raise InputError("There is nothing to learn from: it needs EMG, force, or both.")
    first = trials[0]
    for trial in trials:
        if len(trial.joints) != 1 or trial.joints != first.joints:
            raise InputError(
                f"{trial.name} holds {', '.join(trial.joints)}, but a model is of one joint:"
                f" {first.joints[0]} here. Choose it with --joint."
            )
        if trial.elapsed[-1] < _SHORTEST_S:
            raise InputError(f"{trial.name} is shorter than the {_SHORTEST_S:g} s that it needs.")
        for name in (*emg, FORCE) if force else emg:
            if name not in trial.channels:
                hint = suggestion(name, trial.channels)
                raise InputError(f"{trial.name} has no channel {name}. {hint}")
            if not np.nanmax(np.append(abs(trial.values[name]), 0)) > 0:
                raise InputError(f"{name} is empty or zero throughout {trial.name}.")
    data = [_trial(each, emg, force) for each in trials]
    if np.nanstd(np.concatenate([each.state[:, 0] for each in data])) < math.radians(1):
        raise InputError(f"{first.joints[0]} hardly moves, so there is nothing to learn.")
    peaks = np.array([np.nanmax(each.features, axis=0) for each in data])
    for muscle, name in enumerate(emg):
        _check_feature(name, trials, peaks[:, muscle])
    ceiling = peaks.max(axis=0)
    return EmgInputs(first.joints[0], tuple(emg), 1 / first.rate_hz, 0.0, ceiling), data


def _check_feature(name: str, trials: Sequence[Series], peaks: Vector) -> None:
    for trial in trials:
        if np.mean(trial.values[name] < 0) > 0.1:
            raise InputError(
                f"{name} is often negative in {trial.name}, so it is no envelope. Raw EMG needs"
                " 400 Hz and a name that starts with emg, as with"
                f" --set human.read.columns.emg_rf={name}."
            )
        if np.nanmin(trial.values[name]) == np.nanmax(trial.values[name]):
            raise InputError(f"{name} is constant throughout {trial.name}.")
    if not 0 < peaks.max() < 50 * peaks.min():
        low = trials[int(peaks.argmin())].name
        high = trials[int(peaks.argmax())].name
        raise InputError(
            f"{name} peaks at {peaks.min():.3g} in {low} and at {peaks.max():.3g} in {high}."
            " Give it in one unit."
        )


def _trial(series: Series, emg: Sequence[str], force: bool) -> _Trial:
    """The derivative looks both ways in time, which only training may do."""
    from scipy.signal import savgol_coeffs

    width = 2 * max(round((_DERIVATIVE_S * series.rate_hz - 1) / 2), 2) + 1
    angle = np.pad(series.angles[:, 0], width // 2, constant_values=np.nan)
    taps = (savgol_coeffs(width, 2, order, 1 / series.rate_hz) for order in (0, 1))
    count = len(series.times)
    return _Trial(
        np.column_stack([np.convolve(angle, each, "valid") for each in taps]),
        series.values[FORCE] if force else np.full(count, np.nan),
        np.array([series.values[name] for name in emg]).reshape(len(emg), count).T.copy(),
    )


def _activations(inputs: EmgInputs, trial: _Trial) -> Vector:
    held, activation = np.zeros((2, len(inputs.emg)))
    found = np.empty_like(trial.features)
    for row, features in enumerate(trial.features):
        activate(features, inputs.ceiling, inputs.period / inputs.smoothing, held, activation)
        found[row] = activation
    return found


def _complete(x: Vector, y: Vector) -> tuple[Vector, Vector]:
    kept = ~np.isnan(np.column_stack([x, y])).any(axis=1)
    if kept.sum() < 100:
        raise InputError("Fewer than 100 samples hold the angle and every channel.")
    return x[kept], y[kept]


def _force_model(
    states: Vector, accelerations: Vector, forces: Vector
) -> tuple[Network, float, float]:
    """force = network(angle, velocity) + inertia × acceleration, and the variance that is left."""
    x, y = _complete(np.column_stack([states, accelerations]), forces)
    inertia = float(np.linalg.lstsq(x - x.mean(axis=0), y)[0][2])
    rest = y - inertia * x[:, 2]
    network = fit_network(x[:, :2], rest[:, None])
    variance = float(np.var(rest - [respond(network, row, 0) for row in x]))
    return network, inertia, max(variance, 1e-9)


def _strayed(x: Vector, y: Vector, share: float) -> tuple[Vector, Vector]:
    """States moved off their path by a `share` of their spread, and accelerations that return.

    A model of true states alone has never seen its own errors, and can drift without end.
    """
    off = np.random.default_rng(0).normal(0, share * x[:, :2].std(axis=0), (len(x), 2))
    back = off @ [_RETURN_RAD_S**2, 2 * _RETURN_RAD_S]
    return np.hstack([x[:, :2] + off, x[:, 2:]]), y - back


def _memory(misses: Vector) -> int:
    """The steps after which the autocorrelation has fallen to 1/e."""
    centred = misses - misses.mean()
    fallen = (
        lag for lag in range(1, 99) if centred[lag:] @ centred[:-lag] < centred @ centred / math.e
    )
    return next(fallen, 99)


def _blind_error(model: StateSpaceModel, data: Sequence[_Trial]) -> float:
    gp = model.process.sparse(24)
    fixed = gp_filter.constants(model, None)
    error = 0.0
    for state, force, features in data:
        values = np.column_stack([np.full(len(force), np.nan), force, features])
        states = np.tile(gp_filter.first_state(model, fixed), (len(values), 1))
        gp_filter.run(gp, model.force, fixed, model.inputs.ceiling, values, values, states)
        error += np.nansum((states[:, 0] - state[:, 0]) ** 2)
    return error


def _origin(trials: Sequence[Series]) -> dict[str, Any]:
    return {
        "trials": [
            {"name": each.name, "duration_s": float(each.elapsed[-1]), "simulated": each.generated}
            for each in trials
        ]
    }
