"""The cost of `walk` against a bare PyBullet set-torque, step, read loop on the same body."""

import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import pybullet

import exobench

REPEATS = 7
STEPS = 30_000


def walk(folder: Path) -> float:
    """Building, running, writing run.h5 and the metrics; not imports or the report."""
    start = time.perf_counter()
    exobench.run("walk", {"duration_s": STEPS / 1000}, out=folder, overwrite=True, report=False)
    return time.perf_counter() - start


def bare(urdf: Path) -> float:
    client = pybullet.connect(pybullet.DIRECT)
    pybullet.setGravity(0, 0, -9.81)
    pybullet.setTimeStep(0.001)
    body = pybullet.loadURDF(
        str(urdf), useFixedBase=True, flags=pybullet.URDF_USE_INERTIA_FROM_FILE
    )
    joints, torque = [0, 1], [1.0, 0.5]
    pybullet.setJointMotorControlArray(body, joints, pybullet.VELOCITY_CONTROL, forces=[0, 0])
    start = time.perf_counter()
    for _ in range(STEPS):
        pybullet.setJointMotorControlArray(body, joints, pybullet.TORQUE_CONTROL, forces=torque)
        pybullet.stepSimulation()
        pybullet.getJointStates(body, joints)
    elapsed = time.perf_counter() - start
    pybullet.disconnect(client)
    return elapsed


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        folder = Path(name)
        walk(folder)
        pairs = [(walk(folder), bare(folder / "plant.urdf")) for _ in range(REPEATS)]
    ours, baseline = (statistics.median(times) for times in zip(*pairs, strict=True))
    ratios = [a / b for a, b in pairs]
    print(f"bare loop: {baseline / STEPS * 1e6:.1f} µs a step")
    print(f"walk: {ours / STEPS * 1e6:.1f} µs a step, {STEPS / 1000 / ours:.0f} times real time")
    print(f"ratio: {statistics.median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f})")
