"""SHA-256 digests, by which a study that resumes knows that its inputs are the same.

Sweeps and envelopes store them, so a change here makes their earlier folders unusable.
"""

import hashlib
import json
from pathlib import Path

from exobench.scenarios.schema import Scenario
from exobench.stress.workers.files import scenario_files


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def scenario_digest(scenario: Scenario) -> str:
    """Of the settings, and of the contents of the files that they name."""
    digest = hashlib.sha256(json.dumps(scenario.to_dict() | {"name": ""}, sort_keys=True).encode())
    for path in sorted(scenario_files(scenario), key=str):
        digest.update(bytes.fromhex(file_digest(path)))
    return digest.hexdigest()
