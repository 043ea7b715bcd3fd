"""A scenario's CPU time against a bare PyBullet set-torque, step, read loop on the same body."""

import argparse
import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np
import pybullet

import exobench
from exobench.scenarios.build import resolve
from exobench.scenarios.rig import fit_rig

STEPS = 30_000
# Without limits there is no second run with the drives off.
TAKENS: dict[str, object] = {"predictor.name": "takens", "require": {}}


def ours(name: str, folder: Path, seconds: float = STEPS / 1000) -> float:
    """Building, running, writing run.h5 and the metrics; not imports or the report."""
    start = time.process_time()
    exobench.run(name, TAKENS | {"duration_s": seconds}, out=folder, overwrite=True, report=False)
    return time.process_time() - start


def bare(name: str, folder: Path) -> float:
    """The same world, with its belt and rotors. On the treadmill it also reads the contacts."""
    scenario, motion = resolve(exobench.load_scenario(name, TAKENS))
    rig, walking = fit_rig(scenario, motion), scenario.plant.on_treadmill
    with h5py.File(folder / "run.h5") as run:
        torques = (run["exo/torque"][:] + run["straps/torque"][:]).tolist()
        angles, velocities = run["exo/angle"][:], run["exo/velocity"][:]
        if walking:
            pelvis = run["pelvis/position"][:]
            angles = np.hstack([angles, pelvis])
            velocities = np.hstack([velocities, np.gradient(pelvis, 1e-3, axis=0)])
            torques = np.hstack([torques, run["harness/force"][:]]).tolist()
    elapsed = 0.0
    with rig.body() as plant:
        rig.drives(plant)
        client, body = plant._client, plant._body
        joints = plant._all if walking else plant._joints
        if walking:
            plant._drive_belt()
        # Replayed torques drift, so the logged state is put back ten times a second, untimed.
        for first in range(0, STEPS, 100):
            count = len(plant.angle)
            plant.place(angles[first, :count].tolist(), velocities[first, :count].tolist())
            for joint, q, v in zip(joints, angles[first], velocities[first], strict=True):
                pybullet.resetJointState(body, joint, q, v, client)
            start = time.process_time()
            for torque in torques[first : first + 100]:
                pybullet.setJointMotorControlArray(
                    body, joints, pybullet.TORQUE_CONTROL, forces=torque, physicsClientId=client
                )
                pybullet.stepSimulation(client)
                pybullet.getJointStates(body, joints, client)
                if walking:
                    pybullet.getContactPoints(body, physicsClientId=client)
            elapsed += time.process_time() - start
    return elapsed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="walk", choices=["walk", "treadmill"])
    parser.add_argument("--pairs", type=int, default=7)
    options = parser.parse_args()
    name = options.scenario
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        ours(name, folder, seconds=3)
        pairs = [(ours(name, folder), bare(name, folder)) for _ in range(options.pairs)]
    full, baseline = (statistics.median(times) for times in zip(*pairs, strict=True))
    ratios = [a / b for a, b in pairs]
    print(f"bare loop: {baseline / STEPS * 1e6:.1f} µs a step")
    print(f"{name}: {full / STEPS * 1e6:.1f} µs a step, {STEPS / 1000 / full:.0f} times real time")
    print(f"ratio: {statistics.median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f})")
