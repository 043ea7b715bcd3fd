"""The public recordings: who is in each, and whether a bundled model may be fitted to it."""

import csv
from pathlib import Path
from typing import NamedTuple

from exobench.errors import InputError
from exobench.study.training.bundled_gait import CREDIT, WALKS

PEOPLE_CREDIT = (
    *CREDIT,
    "The data used in this project was obtained from mocap.cs.cmu.edu. The database was created"
    " with funding from NSF EIA-0196217.",
    "Stanford Neuromuscular Biomechanics Laboratory, stanfordnmbl/imu-fog-detection, BSD-3-Clause",
    "TUM Aries Lab, TUM-Aries-Lab/adaptive-oscillators, MIT",
    "McGill MOTION Lab, mcgillmotionlab/biomechzoo, MIT",
    "Uhlrich, Jackson, Seth, Kolesar and Delp (2022), doi:10.1038/s41598-022-13386-9, Apache-2.0",
)
_COPY = "wang_walk_moments.csv"
"""It has the angles of gait/wang_walk_1.0.csv."""


class PublicRecording(NamedTuple):
    """One file of the public data."""

    path: Path
    person: str
    may_fit: bool
    """Whether its licence lets fitted coefficients be published."""


def public_recordings(data: Path) -> list[PublicRecording]:
    """Every recording in the folders `people` and `gait` of `data`."""
    index = data / "people" / "index.csv"
    if not index.is_file():
        raise InputError(f"There is no {index}. Name the folder that holds people and gait.")
    with index.open(encoding="utf-8", newline="") as file:
        found = [
            PublicRecording(index.with_name(row["file"]), row["person"], row["may_fit"] == "yes")
            for row in csv.DictReader(file)
            if row["file"] != _COPY
        ]
    for path in sorted((data / "gait").glob("*.csv")):
        if not path.name.endswith(".events.csv"):
            person = path.stem.partition("_")[0]
            found.append(PublicRecording(path, person, bool(WALKS.get(person))))
    return found
