"""The table of docs/predictors.md: the built-in predictors on seven people's recordings.

Usage: python benchmarks/predictor_table.py GAIT_FOLDER [PREDICTOR...]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from exobench.predictors import FOR_GAIT
from exobench.study.scoring.predict import predict

PEOPLE = (
    "moore_stop",
    "wang_walk_1.0",
    "fukuchi19_slow",
    "fukuchi42_slow",
    "vanderzee",
    "darmstadt_fast",
    "stanford_disturbed_a",
)
JOINTS = ("hip_r", "knee_r", "hip_l", "knee_l")


def row(folder: Path, name: str) -> str:
    # Most of these people are in the training of synergy's network.
    changes = {"predictor.population": False} if name == "synergy" else {}
    result = predict([folder / f"{person}.csv" for person in PEOPLE], [name], [100, 200], changes)
    errors = np.array(
        [
            [[card.joints[joint]["rmse_deg"] for joint in JOINTS] for card in each.scores]
            for each in result.recordings
        ]
    ).mean(axis=2)
    cells = (f"{near:.2f} / {far:.2f}" for near, far in (errors.mean(axis=0), *errors))
    return f"| `{name}` | {' | '.join(cells)} |"


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    names = sys.argv[2:] or FOR_GAIT
    print(f"| Predictor | Mean | {' | '.join(person.split('_')[0] for person in PEOPLE)} |")
    print("|---" * (len(PEOPLE) + 2) + "|", flush=True)
    with ProcessPoolExecutor() as pool:
        for line in pool.map(partial(row, Path(sys.argv[1])), names):
            print(line, flush=True)


if __name__ == "__main__":
    main()
