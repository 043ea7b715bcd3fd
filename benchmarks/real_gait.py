"""RMS strap torque on recordings behind `walk`'s link: python real_gait.py FILE.csv ..."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import exobench

CASES = {
    "`hold`": {"predictor.name": "hold"},
    "`hold`, no blend": {"predictor.name": "hold", "reference.blend_ms": 0},
    "`mrls`": {"predictor.name": "mrls"},
    "`takens`": {"predictor.name": "takens"},
    "`synergy`": {"predictor.name": "synergy"},
    "`oracle`": {"predictor.name": "oracle"},
    "`oracle`, no limits": {
        "predictor.name": "oracle",
        "safety.enabled": False,
        "actuator.model": "ideal",
    },
}


def cell(recording: Path, overrides: dict[str, object]) -> str:
    with TemporaryDirectory() as folder:
        result = exobench.run(
            "walk", {"human.file": recording} | overrides, out=folder, report=False
        )
    torques = " / ".join(f"{joint.strap_rms_nm:.1f}" for joint in result.joints.values())
    return f"{torques} ({result.safety_events})"


if __name__ == "__main__":
    print("Hip / knee in N·m (safety events), after settling")
    print("| Recording |", " | ".join(CASES), "|")
    for path in map(Path, sys.argv[1:]):
        print(f"| {path.stem} |", " | ".join(cell(path, case) for case in CASES.values()), "|")
