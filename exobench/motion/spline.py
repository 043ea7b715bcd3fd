"""Uniform cubic B-splines: twice differentiable, and each value rests on four coefficients."""

import numpy as np

from exobench.signals import Vector


def evaluate(coefficients: Vector, position: Vector) -> tuple[Vector, Vector, Vector]:
    """Value and first two derivatives by `position`, each of shape (positions, columns).

    Knots are one apart, and row k + 1 of `coefficients` is centred on position k. The arithmetic
    is elementwise, so a value does not depend on which other positions are asked for.
    """
    knot = position.astype(np.intp)
    u = (position - knot)[:, None]
    a, b, c, d = (coefficients.take(knot + shift, axis=0) for shift in range(4))
    slope = (c - a) / 2
    bend = a - 2 * b + c
    change = u * (d - a + 3 * (b - c))
    return (
        b + bend / 6 + u * (slope + u * (bend / 2 + change / 6)),
        slope + u * (bend + change / 2),
        bend + change,
    )
