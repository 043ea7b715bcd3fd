"""Uniform cubic B-splines: twice differentiable, and each value rests on four coefficients."""

from collections.abc import Callable

import numpy as np

from exobench.signals import Vector

_STRIDE_KNOTS = 128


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


def periodic_spline(curve: Callable[[Vector], Vector]) -> Vector:
    """The coefficients of a curve that repeats every stride, given as a function of the phase."""
    values = curve(np.arange(-2, _STRIDE_KNOTS + 4) / _STRIDE_KNOTS)
    # Undo the B-spline's smoothing, so that it passes through the curve.
    return values[1:-1] - np.diff(values, 2, axis=0) / 6


def along_phase(
    spline: Vector, strides: Vector, drift: tuple[Vector, Vector, Vector]
) -> tuple[Vector, Vector, Vector]:
    """A periodic spline at the phase `strides` + drift, with its derivatives by `strides`."""
    gained, gained_d, gained_dd = drift
    value, slope, bend = evaluate(spline, (strides + gained[:, 0]) % 1 * _STRIDE_KNOTS)
    pace = (1 + gained_d) * _STRIDE_KNOTS
    return value, slope * pace, bend * pace**2 + slope * (gained_dd * _STRIDE_KNOTS)
