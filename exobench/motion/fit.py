"""Fits the gait generator's coefficients: `python -m exobench.motion.fit FOLDER`."""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np

from exobench.motion.person import COEFFICIENTS, harmonics
from exobench.signals import GRAVITY, Vector

_HARMONICS = 8
_MODES = 8
_CREDIT = (
    "Fitted to data of Fukuchi, Fukuchi and Duarte (2018), doi:10.6084/m9.figshare.5722711,"
    " CC BY 4.0."
)


def fit(folder: Path) -> dict[str, Any]:
    """The coefficients for `fukuchi_42_curves.csv` and `fukuchi_cadence_by_speed.csv`."""
    return {
        "format_version": 1,
        "credit": _CREDIT,
        **_fit_cadence(folder / "fukuchi_cadence_by_speed.csv"),
        **_fit_shapes(folder / "fukuchi_42_curves.csv"),
    }


def _fit_shapes(path: Path) -> dict[str, Any]:
    """Fourier series of each person's stride, then their mean and principal components."""
    table = np.genfromtxt(path, delimiter=",", names=True)
    people = []
    for subject in np.unique(table["subject"]):
        rows = table[table["subject"] == subject]
        # The model's pelvis is upright, and the source's tilts forward by about 10°.
        angles = np.column_stack([rows["hip"] - rows["pelvis_tilt"], rows["knee"], rows["ankle"]])
        people.append(np.linalg.lstsq(harmonics(rows["percent"] / 100, _HARMONICS), angles)[0])
    mean = np.mean(people, axis=0)
    _, sizes, modes = np.linalg.svd((people - mean).reshape(len(people), -1), full_matrices=False)
    modes *= (principal_signs(modes) * sizes / np.sqrt(len(people) - 1))[:, None]
    return {
        "mean_deg": mean.round(4).tolist(),
        "modes_deg": modes[:_MODES].reshape(_MODES, *mean.shape).round(4).tolist(),
    }


def principal_signs(modes: Vector) -> Vector:
    """Signs that make each row's largest entry positive. LAPACK builds differ in theirs."""
    return np.sign(modes[np.arange(len(modes)), np.abs(modes).argmax(axis=1)])


def _fit_cadence(path: Path) -> dict[str, float]:
    """A power law between stride rate and speed, both made dimensionless by height (Hof 1996)."""
    table = np.genfromtxt(path, delimiter=",", names=True)
    froude = table["Speed"] / np.sqrt(GRAVITY * table["Height"])
    rate = table["Cadence"] / 120 * np.sqrt(table["Height"] / GRAVITY)
    exponent, intercept = np.polyfit(np.log(froude), np.log(rate), 1)
    residual = np.log(rate) - intercept - exponent * np.log(froude)
    habits = [residual[table["Subject"] == one].mean() for one in np.unique(table["Subject"])]
    values = {
        "rate_factor": np.exp(intercept),
        "rate_exponent": exponent,
        "rate_log_spread": np.std(habits, ddof=1),
        "comfortable_froude": np.mean(table["SpeedComf"] / np.sqrt(GRAVITY * table["Height"])),
    }
    return {name: round(float(value), 5) for name, value in values.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the two population tables")
    COEFFICIENTS.write_text(json.dumps(fit(parser.parse_args().folder)) + "\n", encoding="utf-8")
