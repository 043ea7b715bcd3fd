"""Fits the estimate of joint moments: `python -m exobench.motion.fit_moments FOLDER`.

The folder holds plain tables, and an index.csv with the columns `file`, `person`, `activity`,
`mass_kg` and `may_fit`. Only walks with `may_fit = yes` and a mass are opened.
"""

import argparse
import csv
import json
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from exobench.motion.moment_model import FITTED_MOMENTS, MomentModel
from exobench.motion.reading import read_recording
from exobench.motion.recording import Recording
from exobench.signals import JOINTS, Vector, moment_channel

_FULL_WEIGHT_S = 30.0
"""A person with fewer seconds of moments counts for less, and one with more counts once."""
_LEAST_WEIGHT = 0.05
_RIDGE = 5e-4


class MomentSamples(NamedTuple):
    """One joint's measured moments per kg, with the model's features."""

    person: str
    part: str
    features: Vector
    moments: Vector
    weight: float


def folder_samples(folder: Path) -> list[MomentSamples]:
    """Of every recording in the index that may be fitted to."""
    samples: list[MomentSamples] = []
    with (folder / "index.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            walks = "walk" in row["activity"] and "turn" not in row["activity"]
            if row["may_fit"] == "yes" and row["mass_kg"] and walks:
                recording = read_recording(folder / row["file"], quiet=True)
                samples += _samples(row["person"], recording, float(row["mass_kg"]))
    return samples


def _samples(person: str, recording: Recording, mass: float) -> Iterable[MomentSamples]:
    times = recording.stamps - recording.stamps[0]
    model = MomentModel(recording, mass, {"unfitted": ()})
    cycle = model.cycle(times)
    for joint in (joint for joint in JOINTS if moment_channel(joint) in recording.columns):
        moments = recording.columns[moment_channel(joint)] / mass
        if (rows := np.isfinite(moments) & (cycle.walking == 1)).any():
            weight = np.clip(recording.duration * rows.mean() / _FULL_WEIGHT_S, _LEAST_WEIGHT, 1)
            features = model.features(joint, times, cycle)[rows]
            yield MomentSamples(person, joint[:-2], features, moments[rows], float(weight))


def fit_moments(samples: list[MomentSamples]) -> dict[str, list[float]]:
    """Ridge regression, scaled up to the people's own RMS, which a mean stride falls short of."""
    fitted = {}
    for part in ("hip", "knee", "ankle"):
        own = [each for each in samples if each.part == part]
        roots = np.concatenate(
            [np.full(len(s.moments), np.sqrt(s.weight / len(s.moments))) for s in own]
        )
        features = roots[:, None] * np.vstack([each.features for each in own])
        moments = roots * np.concatenate([each.moments for each in own])
        ridge = _RIDGE * (roots @ roots) * np.eye(features.shape[1])
        best = np.linalg.solve(features.T @ features + ridge, features.T @ moments)
        scale = np.linalg.norm(moments) / np.linalg.norm(features @ best)
        fitted[part] = (scale * best).round(4).tolist()
    return fitted


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    coefficients = fit_moments(folder_samples(parser.parse_args().folder))
    FITTED_MOMENTS.write_text(json.dumps(coefficients) + "\n", encoding="utf-8")
