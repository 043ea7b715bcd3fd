"""The bench against the pure simulation, with the emulator in another process.

For each transport: RMS strap torque with 100 ms on the sensor link, an exact replay, and recovery
from an unplug.
"""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py

import exobench
from exobench.hil.replay import replay
from exobench.hil.run import run_bench

EMULATORS = {
    "pty": {"transport": "serial"},
    "slcan": {"transport": "can", "protocol": "xsens-can"},
    "udp": {"transport": "udp"},
}
UNPLUG = {"kind": "unplug", "start_s": 4, "duration_ms": 1500}
TOLERANCE = 0.2
PLAIN = {"controller.trust": False, "reference.soft_start": False, "predictor.population": False}


def contents(run: exobench.RunResult) -> dict[str, bytes]:
    with h5py.File(run.file) as file:
        names = []
        file.visit(names.append)
        return {n: file[n][()].tobytes() for n in names if isinstance(file[n], h5py.Dataset)}


def recovered(run: exobench.RunResult) -> bool:
    """It had the drives, gave them up altogether, and has them again at the end."""
    with h5py.File(run.file) as file:
        authority = file["safety/authority"][()]
    engaged = authority.argmax()
    return run.status == "complete" and authority[engaged:].min() == 0 and authority[-1] == 1


def check(name: str, changes: dict, simulated: exobench.RunResult, folder: Path) -> bool:
    changes = changes | {"hil.emulator": EMULATORS[name]}
    faulty = changes | {"duration_s": 10, "hil.emulator.faults": [UNPLUG]}
    steady = run_bench("bench", changes, emulate=True, out=folder / "steady", report=False)
    unplugged = run_bench("bench", faulty, emulate=True, out=folder / "unplugged", report=False)
    identical = all(
        contents(run) == contents(replay(run.folder, out=run.folder / "again", report=False))
        for run in (steady, unplugged)
    )
    agrees = steady.status == "complete"
    for joint, metrics in simulated.joints.items():
        ours, theirs = steady.joints[joint].strap_rms_nm, metrics.strap_rms_nm
        agrees &= abs(ours / theirs - 1) <= TOLERANCE
        print(f"{name} {joint}: {ours:.3f} against {theirs:.3f} N·m ({ours / theirs - 1:+.1%})")
    print(
        f"{name}: bus delay {steady.bench.bus_delay_mean_ms:.1f} ms, unmeasured"
        f" {steady.bench.unmeasured_s:g} s, identical replays {identical},"
        f" recovered {recovered(unplugged)}"
    )
    return agrees and identical and recovered(unplugged)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--only", choices=EMULATORS)
    arguments = parser.parse_args()
    changes = PLAIN | {"duration_s": arguments.seconds, "network.sensor.delay_ms": 100}
    with TemporaryDirectory() as scratch:
        simulated = exobench.run("bench", changes, out=Path(scratch, "simulated"), report=False)
        names = [arguments.only] if arguments.only else EMULATORS
        met = [check(name, changes, simulated, Path(scratch, name)) for name in names]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
