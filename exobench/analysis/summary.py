"""Figures that are gathered block by block, for several columns at once."""

import math

import numpy as np
from numpy.typing import NDArray

from exobench.signals import Vector

LAG_RANGE_S = 0.4
_STILL_RAD = math.radians(0.5)


class Summary:
    """Sums of each column. One value that is not finite voids that column's figures."""

    def __init__(self, columns: int) -> None:
        self._count, self._total, self._squares = np.zeros((3, columns))
        self._least = np.full(columns, np.inf)
        self._most = np.full(columns, -np.inf)

    def add(self, values: Vector, counted: NDArray[np.bool_] | None = None) -> None:
        """`values` has the shape (columns, rows). What is not `counted` is left out."""
        where = True if counted is None else counted
        self._least = np.minimum(self._least, values.min(axis=1, where=where, initial=np.inf))
        self._most = np.maximum(self._most, values.max(axis=1, where=where, initial=-np.inf))
        if counted is not None:
            values = np.where(counted, values, 0.0)
        self._count += values.shape[1] if counted is None else counted.sum(axis=1)
        self._total += values.sum(axis=1)
        self._squares += np.einsum("ij,ij->i", values, values)

    def total(self, column: int = 0) -> float | None:
        return self._known(self._total, column)

    def mean(self, column: int = 0) -> float | None:
        return self._known(self._total / np.maximum(self._count, 1), column)

    def rms(self, column: int = 0) -> float | None:
        return self._known(np.sqrt(self._squares / np.maximum(self._count, 1)), column)

    def highest(self, column: int = 0) -> float | None:
        return self._known(self._most, column)

    def peak(self, column: int = 0) -> float | None:
        """The largest magnitude."""
        return self._known(np.maximum(np.abs(self._most), np.abs(self._least)), column)

    def _known(self, figures: Vector, column: int) -> float | None:
        known = self._count[column] and math.isfinite(self._squares[column])
        return float(figures[column]) if known else None


class Lag:
    """The shift of the wearer's angle that correlates best with the exoskeleton's, over `rows`."""

    def __init__(self, rows: slice, rate: int, columns: int) -> None:
        self._rate = rate
        self._reach = min(round(LAG_RANGE_S * rate), (rows.stop - rows.start) // 4)
        self._first, self._last = rows.start + self._reach, rows.stop - self._reach
        self._sums = np.zeros((columns, 5, 2 * self._reach + 1))

    def add(self, exo: Vector, exo_row: int, human: Vector, human_row: int) -> None:
        """Blocks that begin at these rows. The wearer's overhangs by LAG_RANGE_S on each side."""
        first = max(self._first, exo_row)
        last = min(self._last, exo_row + exo.shape[1])
        if last <= first:
            return
        exo = exo[:, first - exo_row : last - exo_row]
        human = human[:, first - self._reach - human_row : last + self._reach - human_row]
        for sums, e, h in zip(self._sums, exo, human, strict=True):
            running = np.cumulative_sum([h, h**2], axis=1, include_initial=True)
            sums[0] += e.sum()
            sums[1] += e @ e
            sums[2:4] += running[:, len(e) :] - running[:, : -len(e)]
            sums[4] += np.correlate(h, e)

    def milliseconds(self, column: int) -> float | None:
        """How far the exoskeleton lags the wearer at one joint. None if that cannot be told."""
        if self._reach < 2:
            return None
        e, ee, h, hh, he = self._sums[column] / (self._last - self._first)
        exo_variance = ee - e**2
        human_variance = hh - h**2
        if not (human_variance.min() > _STILL_RAD**2 and exo_variance.min() > 1e-12):
            return None
        correlation = (he - h * e) / np.sqrt(exo_variance * human_variance)
        best = int(correlation.argmax())
        if not 0 < best < 2 * self._reach:
            return None
        before, peak, after = correlation[best - 1 : best + 2]
        vertex = best + (before - after) / (2 * (before - 2 * peak + after))
        return float(self._reach - vertex) * 1000 / self._rate if math.isfinite(vertex) else None
