"""What a set of residuals says about parameters, in a form that is small and linear."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from exobench.signals import Vector

_NO_RANK = 1e-5
_MOST_LEVERAGE = 0.8


class LinearEvidence(NamedTuple):
    """`matrix` times the parameters equals `target`, with errors of about 1."""

    matrix: Vector
    target: Vector
    noise: Vector
    """Times a vector of standard normal numbers, it gives an error of `target`."""
    unit: float
    """The size of residual that counts as 1."""

    @classmethod
    def none(cls, parameters: int) -> "LinearEvidence":
        return cls(np.zeros((0, parameters)), np.zeros(0), np.zeros((0, 1)), 1.0)


def weigh(jacobian: Vector, residual: Vector, point: Vector) -> LinearEvidence:
    """The evidence of `residual` (blocks, rows), whose `jacobian` was taken at `point`.

    Errors within a block may be related in any way. Their size comes from how much the blocks
    disagree: a jackknife, which leaves out one block at a time.
    """
    blocks, rows, count = jacobian.shape
    flat = jacobian.reshape(-1, count)
    norms = np.linalg.norm(flat, axis=0)
    basis, sizes, directions = np.linalg.svd(flat / np.where(norms, norms, 1), full_matrices=False)
    rank = int((sizes > _NO_RANK * sizes[0]).sum())
    if not rank:
        return LinearEvidence.none(count)
    explained = residual.ravel() @ basis[:, :rank]
    basis = basis[:, :rank].reshape(blocks, rows, rank)
    scores = np.einsum("brk,br->bk", basis, residual - basis @ explained)
    leverage, axes = np.linalg.eigh(basis.swapaxes(1, 2) @ basis)
    gain = 1 / (1 - np.minimum(leverage, _MOST_LEVERAGE))
    scores = np.einsum("bki,bi,bli,bl->kb", axes, gain, axes, scores)
    unit = max(float(np.sqrt(np.sum(scores**2) / rank)), 1e-3)
    matrix = sizes[:rank, None] * directions[:rank] * norms / unit
    student = stdtrit(max(blocks - 1, 1), 0.975) / ndtri(0.975)
    return LinearEvidence(matrix, matrix @ point - explained / unit, student * scores / unit, unit)


def slopes(function: Callable[[Vector], Vector], point: Vector, nudges: Vector) -> Vector:
    """The Jacobian by forward differences, in a new last axis. It is zero where a nudge is."""
    value = function(point)
    jacobian = np.zeros((*value.shape, len(point)))
    for index in np.flatnonzero(nudges):
        moved = point.copy()
        moved[index] += nudges[index]
        jacobian[..., index] = (function(moved) - value) / nudges[index]
    return jacobian


def in_blocks(rows: Vector, size: int) -> Vector:
    """(rows, joints, ...) as (blocks, size × joints, ...), less the rows that are left over."""
    blocks = len(rows) // size
    return rows[: blocks * size].reshape(blocks, size * rows.shape[1], *rows.shape[2:])


def mirrored_normals(rng: np.random.Generator, count: int, size: int) -> Vector:
    """`count` rows of standard normal numbers. The second half mirrors the first."""
    half = rng.standard_normal((count // 2, size))
    return np.vstack([half, -half])
