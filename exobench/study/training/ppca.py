"""Learns a gait model from strides: the weighted PPCA of Tanghe et al. (2020), eq. 1 to 15."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from exobench.errors import InputError
from exobench.predictors.ppca_mhe.gait_model import GaitModel, fourier_basis
from exobench.signals import Vector
from exobench.study.series import Series
from exobench.study.strides import KINDS, PHASES, Cut, Stride, cut_strides

_HARMONICS = 10
_EVENT_WEIGHT = 50.0
_LEAST_STRIDES = 6
_FULL_PERSON = 5
"""A person weighs as many strides as they gave, up to this many."""
_LEG_CORRELATION = 0.7
_STEP_SPREAD = 0.015
"""In strides: how far left initial contact is from halfway."""
_OFFSET_SPREAD = np.radians(15)
_LEAST_RESIDUAL = np.radians(0.3)
_EM_ROUNDS = 30


class Ppca(NamedTuple):
    """A probabilistic principal component model.

    y = mean + x @ modes + ε, with x ~ N(0, I) and ε ~ N(0, noise I).
    """

    mean: Vector
    modes: Vector
    noise: float
    latents: Vector
    """The expected x of each row."""


def fit_ppca(rows: Vector, weights: Vector, count: int) -> Ppca:
    """The most likely model of weighted rows (Tipping and Bishop 1999), by EM if some hold NaN."""
    weights = weights / weights.sum()
    absent = np.isnan(rows)
    filled = np.where(absent, weights @ np.nan_to_num(rows) / (weights @ ~absent), rows)
    groups = {row.tobytes(): row for row in absent}.values()
    patterns = [(lacks, (absent == lacks).all(axis=1)) for lacks in groups]
    doubt = np.zeros((rows.shape[1],) * 2)
    latents = np.zeros((len(rows), count))
    for _ in range(_EM_ROUNDS if absent.any() else 1):
        mean = weights @ filled
        centred = filled - mean
        values, vectors = np.linalg.eigh(centred.T * weights @ centred + doubt)
        values = values[::-1]
        vectors = vectors.T[::-1][:count]
        noise = max(float(values[count:].mean()), 1e-12)
        # The sign of an eigenvector differs between LAPACK builds.
        signs = np.sign(vectors[np.arange(count), np.abs(vectors).argmax(axis=1)])
        modes = vectors * (signs * np.sqrt(np.maximum(values[:count] - noise, 0)))[:, None]
        doubt[:] = 0
        for lacks, members in patterns:
            seen = modes[:, ~lacks]
            unseen = modes[:, lacks]
            inverse = np.linalg.inv(seen @ seen.T + noise * np.eye(count))
            latents[members] = centred[members][:, ~lacks] @ seen.T @ inverse
            filled[np.ix_(members, lacks)] = mean[lacks] + latents[members] @ unseen
            spread = noise * (unseen.T @ inverse @ unseen + np.eye(lacks.sum()))
            doubt[np.ix_(lacks, lacks)] += weights[members].sum() * spread
    return Ppca(mean, modes, noise, latents)


def train_gait_model(
    recordings: Sequence[Series | Cut], modes: int = 14, stance_change: float = 0.04
) -> GaitModel:
    """A model of the steady strides in `recordings`, with up to `modes` modes of one leg.

    Each stride is also used with a stance longer and shorter by `stance_change` strides, as at
    other speeds. Otherwise an estimator takes an unusual stance for a shift of phase.
    """
    if not 1 <= modes <= 2 * _HARMONICS:
        raise InputError(f"{modes} modes were asked for. Choose from 1 to {2 * _HARMONICS}.")
    cuts = [each if isinstance(each, Cut) else cut_strides(each) for each in recordings]
    strides = [stride for cut in cuts for stride in cut.strides]
    if len(strides) < _LEAST_STRIDES:
        dropped = sum((Counter(cut.left_out) for cut in cuts), Counter[str]())
        causes = ", ".join(f"{count} {cause}" for cause, count in dropped.items()) or "none"
        raise InputError(
            f"Training needs {_LEAST_STRIDES} strides of steady walking, and there are"
            f" {len(strides)} (left out: {causes}). Give longer recordings of walking."
        )
    people = [cut.person for cut in cuts for _ in cut.strides]
    counts = Counter(people)
    weights = np.repeat([min(1, _FULL_PERSON / counts[person]) for person in people], 3)
    varied = [_retimed(stride, sign * stance_change) for stride in strides for sign in (-1, 0, 1)]
    angles = np.array([stride.angles.T for stride in varied])
    events = np.array([stride.events for stride in varied])
    kinds = np.isfinite(angles[:, :, 0]).any(axis=0)
    timed = np.isfinite(events).any(axis=0)
    leg = _fit_leg(angles[:, kinds], events[:, timed], weights, min(modes, len(strides) - 2))
    files = [cut._asdict() | {"strides": len(cut.strides)} for cut in cuts]
    return _both_legs(
        leg,
        np.array(KINDS)[kinds].tolist(),
        ["ic", *np.array(["ff", "ho", "to"])[timed].tolist()],
        {"people": len(counts), "strides": len(strides), "recordings": files},
    )


def _retimed(stride: Stride, change: float) -> Stride:
    """Stance and swing stretched evenly, so that toe off comes later by `change`."""
    before, after = ([0, stride.events[-1] + shift, 1] for shift in (0, change))
    phases = np.interp(PHASES, after, before)
    angles = np.column_stack([np.interp(phases, PHASES, angle) for angle in stride.angles.T])
    return Stride(angles, np.interp(stride.events, before, after))


class _LegModel(NamedTuple):
    """Over the leg's own phase. Row 0 of `series` and `events` is the mean, the rest are modes."""

    series: Vector
    events: Vector
    residual: Vector
    event_residual: Vector


def _fit_leg(angles: Vector, events: Vector, weights: Vector, count: int) -> _LegModel:
    """`angles` has the shape (strides, joints, PHASES)."""
    shape, slope = (fourier_basis(PHASES[:-1], _HARMONICS, order) for order in (0, 1))
    # Without its drift a stride is periodic, and its velocity has no mean, as eq. 11 requires.
    closed = angles - (angles[..., -1:] - angles[..., :1]) * (PHASES - 0.5)
    series = closed[..., :-1] @ np.linalg.pinv(shape).T
    velocity = (series @ slope.T).reshape(len(angles), -1)
    fit = fit_ppca(np.hstack([velocity, _EVENT_WEIGHT * events]), weights, count)
    curves, timing = np.hsplit(np.vstack([fit.mean, fit.modes]), [velocity.shape[1]])
    model = curves.reshape(count + 1, angles.shape[1], -1) @ np.linalg.pinv(slope).T
    timing = timing / _EVENT_WEIGHT
    amounts = np.insert(fit.latents, 0, 1, axis=1)
    errors = angles[..., :-1] - series[..., :1] - np.tensordot(amounts, model @ shape.T, 1)
    model[0, :, 0] = _average(series[..., 0], weights)
    return _LegModel(
        model,
        np.insert(timing, 0, 0, axis=1),
        np.maximum(np.sqrt(_average(errors**2, weights)), _LEAST_RESIDUAL),
        np.insert(np.sqrt(_average((events - amounts @ timing) ** 2, weights)), 0, 0),
    )


def _average(values: Vector, weights: Vector) -> Vector:
    """The weighted mean over the first axis, of the values that are there."""
    total = np.tensordot(weights, np.nan_to_num(values), 1)
    return total / np.tensordot(weights, np.isfinite(values), 1)


def _both_legs(
    leg: _LegModel, kinds: list[str], events: list[str], trained_on: dict[str, object]
) -> GaitModel:
    """Each mode once with the legs alike and once opposed, and one mode for uneven steps."""
    shape, slope = (fourier_basis(PHASES[:-1], _HARMONICS, order) for order in (0, 1))
    left = leg.series * (-1.0) ** ((np.arange(shape.shape[1]) + 1) // 2)
    late = -_STEP_SPREAD * left[0] @ slope.T @ np.linalg.pinv(shape).T
    modes = [np.vstack([np.zeros_like(late), late])[None]]
    timing = [np.repeat([0, _STEP_SPREAD], len(events))[None]]
    for sign in (1, -1):
        share = np.sqrt((1 + sign * _LEG_CORRELATION) / 2)
        modes.append(share * np.hstack([leg.series[1:], sign * left[1:]]))
        timing.append(share * np.hstack([leg.events[1:], sign * leg.events[1:]]))
    order = np.argsort(-np.sum(np.vstack(modes) ** 2, axis=(1, 2)), kind="stable")
    return GaitModel(
        joints=tuple(f"{kind}_{side}" for side in "rl" for kind in kinds),
        mean=np.vstack([leg.series[0], left[0]]),
        modes=np.vstack(modes)[order],
        offset_spread=np.full(2 * len(kinds), _OFFSET_SPREAD),
        residual=np.vstack([leg.residual, np.roll(leg.residual, len(shape) // 2, axis=1)]),
        events=tuple(f"{event}_{side}" for side in "rl" for event in events),
        event_mean=np.hstack([leg.events[0], leg.events[0] + 0.5]) % 1,
        event_modes=np.vstack(timing)[order],
        event_residual=np.tile(leg.event_residual, 2),
        trained_on=trained_on,
    )
