"""Fits the kernels of `synergy`, by lowering the logarithm of the error of causal forecasts.

`python -m exobench.study.training.synergy_kernel GAIT_FOLDER` writes the one for steady walking,
which is used without the population network.
"""

import argparse
import json
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from exobench.predictors.synergy.features import PAST, WIDTH, features
from exobench.predictors.synergy.kernel import BUNDLED, NEIGHBOURS, YOUNGEST, Kernel
from exobench.signals import Vector
from exobench.study.series import read_series
from exobench.study.training.bundled_gait import CREDIT, WALKS
from exobench.study.training.optimiser import import_optax
from exobench.study.training.varied_motion import RecordedPerson

_HORIZONS = {2: 0.3, 5: 1.0, 10: 2.0, 15: 0.5}
_PARTS = np.array([1, 1, 0.3])
_VARIANTS = 16
_ROUNDS = 1500
_BATCH = 48
_RATE = 0.04
_START = np.log([0.1] * 2 * WIDTH + [1, 0.02, 0.4, 0.02, 0.1, 0.02, 0.02, 0.02])

KernelExamples = tuple[Vector, Vector]
"""Features and the changes that followed, with a row for each step and leg."""
KernelBatch = tuple[KernelExamples, np.ndarray]
"""Examples, and the rows at which to forecast."""


def fit_kernel(folder: Path, without: str | None = None) -> Kernel:
    """The kernel for steady walking.

    From the openly licensed walkers in `folder`, but for one.
    """
    random = np.random.default_rng(0)
    people = [
        [read_series(folder / f"{name}.csv").angles for name in names]
        for person, names in WALKS.items()
        if names and person != without
    ]
    variants = [
        _examples(_varied(walks[number % len(walks)], random))
        for number in range(_VARIANTS)
        for walks in people
    ]

    def draw() -> KernelBatch:
        examples = variants[random.integers(len(variants))]
        return examples, random.integers(4 * NEIGHBOURS, len(examples[0]), _BATCH)

    return _descend(draw)


def fit_varied_kernel(people: Sequence[RecordedPerson]) -> Kernel:
    """The kernel for any motion and for a short memory, which goes with the population network."""
    random = np.random.default_rng(0)
    weights = np.array([person.weight for person in people])

    def draw() -> KernelBatch:
        angles = np.empty(0)
        while len(angles) < NEIGHBOURS + 2 * YOUNGEST:
            person = people[random.choice(len(people), p=weights / weights.sum())]
            angles, recorded = person.draw(600, random)
        noise = np.radians(random.choice([0, 0, 0.1])) * random.normal(size=angles.shape)
        examples = _examples((angles + noise) * recorded)
        count = len(examples[0])
        first = max(NEIGHBOURS + 2 * YOUNGEST + 2, count // 3)
        return examples, random.integers(first, count, _BATCH)

    return _descend(draw)


def _descend(draw: Callable[[], KernelBatch]) -> Kernel:
    optax = import_optax()
    optimiser = optax.chain(
        optax.clip_by_global_norm(2.0),
        optax.adam(optax.linear_schedule(_RATE, 0.0, _ROUNDS), b2=0.998),
    )
    logs = _START.copy()
    state = optimiser.init(logs.astype(np.float32))
    for _ in range(_ROUNDS):
        change, state = optimiser.update(loss_and_slope(_kernel(logs), *draw())[1], state)
        logs += np.asarray(change)
    return _kernel(logs)


def save_kernel(kernel: Kernel, path: Path, credit: Sequence[str] = CREDIT) -> None:
    """Write a kernel as JSON, with the credit for its data."""
    stored = {name: [float(f"{x:.3g}") for x in each] for name, each in kernel._asdict().items()}
    path.write_text(json.dumps({"format_version": 1, "credit": credit, **stored}) + "\n")


def loss_and_slope(
    kernel: Kernel, examples: KernelExamples, queries: np.ndarray
) -> tuple[float, Vector]:
    """The loss of the forecasts at some moments, and its gradient.

    The slope is by the logarithms of the kernel's numbers, with the neighbours held fixed.
    """
    x, y = examples
    scaled = x * kernel.metric
    ages = queries[:, None] // 2 - np.arange(len(x)) // 2
    distances = (scaled**2).sum(axis=1) - 2 * scaled[queries] @ scaled.T + 1e9 * (ages < YOUNGEST)
    nearest = distances.argpartition(NEIGHBOURS, axis=1)[:, :NEIGHBOURS]
    points = np.column_stack([nearest, queries])
    ages = np.take_along_axis(ages, points, axis=1).astype(float)
    differences = x[points] - x[queries, None]
    c = kernel.constants
    z = differences * kernel.metric
    u = differences * kernel.slopes
    same = (points[:, None] + points[..., None] + 1) % 2
    squares = (z**2).sum(axis=2)
    near = np.exp(z @ z.mT - (squares[:, None] + squares[..., None]) / 2)
    linear = u @ u.mT
    covariance = c[0] + c[2] * near + linear + same * (c[1] + c[3] * near + c[4] * linear)
    np.einsum("qnn->qn", covariance)[...] += c[5] + c[6] * squares + c[7] * ages / 1000
    found = np.linalg.solve(covariance[:, :-1, :-1], covariance[:, :-1, -1:])[..., 0]
    errors = np.einsum("qn,qno->qo", found, y[nearest]) - y[queries]
    worth = np.outer(list(_HORIZONS.values()), _PARTS).ravel()
    power = (errors**2).sum(axis=0)
    pull = y[nearest] @ (worth * errors / (power + 1e-12))[..., None]
    # The loss changes by Σ by · d covariance.
    back = np.pad(np.linalg.solve(covariance[:, :-1, :-1], pull), ((0, 0), (0, 1), (0, 0)))
    by = back * np.pad(-found, ((0, 0), (0, 1)), constant_values=1)[:, None]
    by = (by + by.mT) / 2
    noise = np.einsum("qnn->qn", by)
    bell = by * near * (c[2] + c[3] * same)
    metric = 2 * (z * (bell @ z + z * (c[6] * noise - bell.sum(axis=2))[..., None])).sum(
        axis=(0, 1)
    )
    slopes = 2 * (u * (by * (1 + c[4] * same) @ u)).sum(axis=(0, 1))
    pairs = [(by * each).sum() for each in (1, same, near, same * near, same * linear)]
    singles = [(noise * each).sum() for each in (1, squares, ages / 1000)]
    loss = float(worth @ np.log(power + 1e-12)) / 2
    return loss, np.concatenate([metric, slopes, c * (pairs + singles)])


def _kernel(logs: Vector) -> Kernel:
    return Kernel(*np.split(np.exp(logs), [WIDTH, 2 * WIDTH]))


def _varied(angles: Vector, random: np.random.Generator) -> Vector:
    count = len(angles)
    centre = angles.mean(axis=0)
    rows = np.arange(random.uniform(0, count / 5), count - 1, np.exp(random.uniform(-0.25, 0.3)))
    swing = CubicSpline(np.arange(count), angles - centre)(rows)
    noise = random.normal(0, random.choice([0, 0, 0.1]), swing.shape) + random.normal(0, 2, 6)
    return centre + swing * np.tile(np.exp(random.normal(0, 0.15, 3)), 2) + np.radians(noise)


def _examples(angles: Vector) -> KernelExamples:
    rows: np.ndarray = np.arange(len(angles) - max(_HORIZONS))[:, None]
    changes = (angles[rows + list(_HORIZONS)] - angles[rows]).reshape(len(rows), -1, 2, 3)
    x = features(angles[np.maximum(rows - PAST, 0)]).reshape(-1, WIDTH)
    return x, changes.swapaxes(1, 2).reshape(len(x), -1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    save_kernel(fit_kernel(parser.parse_args().folder), BUNDLED)
