"""Fits how strides vary: `python -m exobench.motion.fit_variation FOLDER`.

The folder holds plain tables, and an index.csv with the columns `file`, `person`, `activity` and
`may_fit`. Only walks with `may_fit = yes` are opened, and each person counts once.
"""

import argparse
import csv
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import find_peaks

from exobench.motion.fit import principal_signs
from exobench.motion.person import Person, harmonics
from exobench.motion.variation import FITTED_VARIATION
from exobench.signals import JOINTS, Vector

_POINTS = 50
_HARMONICS = 6
_SHAPES = 20
_RATE_HZ = 500
_LEAST_SWING_DEG = 15
_USUAL_STRIDE = (0.7, 1.4)
"""Times the median. Any other stride holds a pause or a missed step."""
_FEWEST_STRIDES = 4
"""For a person, beyond the one that each mean takes."""
_LONG_WALK = 20
"""Strides, to tell how much one resembles the next."""
_HIPS_AND_KNEES = [0, 1, 3, 4]
_CREDIT = (
    "Fitted to data of mocap.cs.cmu.edu (funded by NSF EIA-0196217);"
    " stanfordnmbl/imu-fog-detection (BSD-3-Clause); TUM-Aries-Lab/adaptive-oscillators (MIT);"
    " mcgillmotionlab/biomechzoo (MIT); Wang, Basu, Durandau and Sartori,"
    " doi:10.5281/zenodo.6457662 (Apache-2.0); Uhlrich, Jackson, Seth, Kolesar and Delp (2022),"
    " doi:10.1038/s41598-022-13386-9 (Apache-2.0)."
)


class Departures(NamedTuple):
    """How the strides of one leg in one recording depart from their mean."""

    timing: Vector
    """Stride time over its mean, less 1."""
    angles: Vector
    """In degrees, of shape (strides, points, joints), that leg first. NaN for a missing joint."""


def fit_variation(folder: Path) -> dict[str, Any]:
    """The sizes of variation over people, its shapes, and its memory from stride to stride."""
    walks: dict[str, list[Departures]] = defaultdict(list)
    with (folder / "index.csv").open(encoding="utf-8", newline="") as index:
        for row in csv.DictReader(index):
            activity = row["activity"]
            if row["may_fit"] == "yes" and "walk" in activity and "run" not in activity:
                table = np.genfromtxt(folder / row["file"], delimiter=",", names=True)
                angles = {name: table[name] for name in table.dtype.names or () if name in JOINTS}
                walks[row["person"]] += departures(table["time"], angles)
    people = [own for own in walks.values() if _freedom(own) >= _FEWEST_STRIDES]
    logs = np.log([variability(own) for own in people])
    return {
        "format_version": 1,
        "credit": _CREDIT,
        "people": len(people),
        "strides": sum(len(walk.timing) for own in people for walk in own),
        "log_mean": logs.mean(axis=0).round(4).tolist(),
        "log_spread": logs.std(axis=0, ddof=1).round(4).tolist(),
        "log_correlation": round(float(np.corrcoef(logs.T)[0, 1]), 4),
        "timing_memory": _memory([[walk.timing for walk in own] for own in people]),
        "shape_memory": _memory(
            [[walk.angles[..., _HIPS_AND_KNEES] for walk in own] for own in people]
        ),
        "shapes": _shapes(people).round(4).tolist(),
    }


def departures(times: Vector, angles: dict[str, Vector]) -> Iterator[Departures]:
    """Each leg's strides, from one peak of knee flexion in swing to the next. In degrees."""

    def at(joint: str, when: Vector) -> Vector:
        if joint not in angles:
            return np.full(when.shape, np.nan)
        known = np.isfinite(angles[joint])
        return np.interp(when, times[known], angles[joint][known])

    grid = np.arange(times[0], times[-1], 1 / _RATE_HZ)
    for joints in (JOINTS, JOINTS[3:] + JOINTS[:3]):
        knee = at(joints[1], grid)
        swing = max(_LEAST_SWING_DEG, np.ptp(np.percentile(knee, [2, 98])) / 2)
        marks = grid[find_peaks(knee, prominence=swing)[0]]
        if len(marks) < 3:
            continue
        lengths = np.diff(marks)
        relative = lengths / np.median(lengths)
        usual = (_USUAL_STRIDE[0] < relative) & (relative < _USUAL_STRIDE[1])
        if usual.sum() < 2:
            continue
        when = marks[:-1][usual, None] + np.outer(lengths[usual], np.linspace(0, 1, _POINTS))
        strides = np.stack([at(joint, when) for joint in joints], axis=-1)
        yield Departures(lengths[usual] / lengths[usual].mean() - 1, strides - strides.mean(axis=0))


def variability(walks: Sequence[Departures]) -> tuple[float, float]:
    """One person's `stride_variability` and `shape_variability_deg`."""
    timing = sum(np.sum(walk.timing**2) for walk in walks)
    shape = sum(
        np.mean(walk.angles[..., _HIPS_AND_KNEES] ** 2, axis=(1, 2)).sum() for walk in walks
    )
    return float(np.sqrt(timing / _freedom(walks))), float(np.sqrt(shape / _freedom(walks)))


def _freedom(walks: Sequence[Departures]) -> int:
    return sum(len(walk.timing) - 1 for walk in walks)


def _memory(people: list[list[Vector]]) -> float:
    """The correlation between one stride and the next, as the mean over people with long walks."""
    found = []
    for walks in people:
        if long := [walk for walk in walks if len(walk) >= _LONG_WALK]:
            together = sum(np.sum(walk[1:] * walk[:-1]) for walk in long)
            found.append(together / sum(np.sum(walk**2) for walk in long))
    return round(float(np.mean(found)), 4)


def _shapes(people: list[list[Departures]]) -> Vector:
    """Principal components as Fourier series in the generator's phase, with an RMS of 1 in all."""
    phase = np.linspace(0, 1, _POINTS)
    fine = np.arange(1000) / 1000
    knee_peak = fine[Person(0, 1.75).stride(fine)[:, 1].argmax()]
    # Each stride is taken once as it is, and once with the legs exchanged, half a stride later.
    fits = [np.linalg.pinv(harmonics(phase + knee_peak + lag, _HARMONICS)) for lag in (0, 0.5)]
    rows = []
    for walks in people:
        whole = [walk.angles for walk in walks if np.isfinite(walk.angles).all()]
        if not whole:
            continue
        angles = np.concatenate(whole)
        # A stride ends elsewhere than it began because the scores change, which no shape holds.
        angles -= (phase - 0.5)[:, None] * (angles[:, -1:] - angles[:, :1])
        angles /= np.linalg.norm(angles[..., _HIPS_AND_KNEES])
        rows += [fits[0] @ angles, fits[1] @ np.roll(angles, 3, axis=-1)]
    # With these weights, the norm of a series is the RMS of its curve.
    weights = np.sqrt([1] + [0.5] * 2 * _HARMONICS)[:, None]
    series = np.concatenate(rows) * weights
    _, sizes, modes = np.linalg.svd(series.reshape(len(series), -1), full_matrices=False)
    modes *= (principal_signs(modes) * sizes)[:, None]
    shapes = modes[:_SHAPES].reshape(_SHAPES, *series.shape[1:])
    return shapes / weights / np.sqrt(np.sum(shapes[..., _HIPS_AND_KNEES] ** 2) / 4)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the recordings and their index.csv")
    coefficients = fit_variation(parser.parse_args().folder)
    FITTED_VARIATION.write_text(json.dumps(coefficients) + "\n", encoding="utf-8")
