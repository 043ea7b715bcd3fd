"""The Gaussian process that weighs a moment's nearest neighbours."""

import json
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from exobench.errors import InputError
from exobench.files.text import read_text
from exobench.jit import njit
from exobench.predictors.synergy.features import WIDTH
from exobench.signals import Vector

BUNDLED = Path(__file__).with_name("kernel.json")
BUNDLED_VARIED = Path(__file__).with_name("varied_kernel.json")
"""Fitted to all kinds of motion. It goes with the population network."""
NEIGHBOURS = 64
YOUNGEST = 10
"""Steps after which a moment may be a neighbour."""


class Kernel(NamedTuple):
    """The constants of the covariance function.

    k(a, b) = c₀ + c₁ s + (c₂ + c₃ s) exp(−|metric (a − b)|² / 2) + (1 + c₄ s) ã · b̃.

    s is 1 within one leg, and ã = slopes (a − query). A neighbour's noise is
    c₅ + c₆ distance² + c₇ age, with the age in thousands of steps.
    """

    metric: Vector
    slopes: Vector
    constants: Vector

    @classmethod
    def load(cls, path: Path) -> "Kernel":
        try:
            stored = json.loads(read_text(path))
            kernel = cls(*(np.array(stored[name], float) for name in cls._fields))
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path} is no kernel of synergy: {error}") from error
        fits = [each.shape for each in kernel] == [(WIDTH,), (WIDTH,), (8,)]
        if not (fits and all(((each > 0) & (each < 1e6)).all() for each in kernel)):
            raise InputError(f"{path} is damaged: its numbers do not fit synergy.")
        return kernel


@njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})
def weigh(scaled: Vector, sloped: Vector, own_leg: Vector, ages: Vector, c: Vector) -> Vector:
    """Each neighbour's weight, and last the variance that is left at the query.

    A row of `scaled` or `sloped` is a point's difference from the query, times `metric` or
    `slopes`. The last point is the query itself.
    """
    last = len(scaled) - 1
    products = np.dot(scaled, scaled.T)
    root = np.dot(sloped, sloped.T)
    for a in range(last + 1):
        row = root[a]
        for b in range(a + 1):
            near = math.exp(products[a, b] - (products[a, a] + products[b, b]) / 2)
            total = c[0] + c[2] * near + row[b]
            if own_leg[a] == own_leg[b]:
                total += c[1] + c[3] * near + c[4] * row[b]
            row[b] = total
        row[a] += c[5] + c[6] * products[a, a] + c[7] * ages[a] / 1000
    # Cholesky, in place. Within a column, no entry has to wait for the one before.
    for b in range(last + 1):
        for a in range(b, last + 1):
            total = root[a, b]
            for k in range(b):
                total -= root[a, k] * root[b, k]
            root[a, b] = total / root[b, b] if b < a else math.sqrt(max(total, 1e-12))
    found = root[last]
    for a in range(last - 1, -1, -1):
        found[a] /= root[a, a]
        for b in range(a):
            found[b] -= root[a, b] * found[a]
    found[last] **= 2
    return found
