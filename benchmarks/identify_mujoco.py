"""How well `identify` recovers random two-link machines from noisy logs that MuJoCo simulates.

Usage: python benchmarks/identify_mujoco.py [MACHINES] [PHYSICS_HZ]
"""

import sys
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import mujoco
import numpy as np

import exobench

JOINTS = ("hip_r", "knee_r")
RATE_HZ = 500
ENCODER_RAD = 2 * np.pi / 2**14
TORQUE_NM = 0.02
RANGES = {
    "mass_kg": [(2, 5), (1, 2.5)],
    "centre_down_m": [(0.12, 0.25), (0.12, 0.25)],
    "centre_forward_m": [(-0.02, 0.02), (-0.02, 0.02)],
    "inertia_kg_m2": [(0.02, 0.06), (0.01, 0.04)],
    "distance_m": [(0, 0), (0.3, 0.45)],
    "rotor_inertia_kg_m2": [(0.02, 0.15), (0.02, 0.15)],
    "viscous_friction_nms_per_rad": [(0.2, 0.8), (0.1, 0.4)],
    "coulomb_friction_nm": [(0.5, 1.5), (0.3, 0.8)],
    "torque_scale": [(1, 1), (0.8, 1.2)],
    "delay_ms": [(2, 12), (2, 12)],
}
Machine = dict[str, np.ndarray]


def random_machine(seed: int) -> Machine:
    """Each parameter at the hip and at the knee, under the names that a fit gives them."""
    rng = np.random.default_rng(seed)
    machine = {name: rng.uniform(*np.transpose(ranges)) for name, ranges in RANGES.items()}
    machine["delay_ms"] = machine["delay_ms"].round()
    model = _model(machine, 1000)
    data = mujoco.MjData(model)
    mujoco.mj_forward(model, data)
    inertia = np.zeros(2)
    for joint, unit in enumerate(np.eye(2)):
        column = np.zeros(2)
        mujoco.mj_mulM(model, data, column, unit)
        inertia[joint] = column[joint]
    moment = model.body_subtreemass[1:, None] * (data.subtree_com[1:] - data.xpos[1:])
    return machine | {
        "total_inertia_kg_m2": inertia,
        "total_moment_down_kg_m": -moment[:, 2],
        "total_moment_forward_kg_m": moment[:, 0],
    }


def _model(machine: Machine, physics_hz: int) -> mujoco.MjModel:
    bodies = ""
    for joint, axis in enumerate((-1, 1)):
        own = {name: values[joint] for name, values in machine.items()}
        bodies += f"""<body pos="0 0 {-own["distance_m"]}">
          <joint axis="0 {axis} 0" armature="{own["rotor_inertia_kg_m2"]}"
            damping="{own["viscous_friction_nms_per_rad"]}"
            frictionloss="{own["coulomb_friction_nm"]}"
            solreffriction="{2 / physics_hz} 1" solimpfriction="0.9999 0.9999 0.001"/>
          <inertial pos="{own["centre_forward_m"]} 0 {-own["centre_down_m"]}"
            mass="{own["mass_kg"]}" diaginertia="{f"{own['inertia_kg_m2']} " * 3}"/>"""
    return mujoco.MjModel.from_xml_string(
        f"""<mujoco><option timestep="{1 / physics_hz}"><flag eulerdamp="disable"/></option>
        <worldbody>{bodies}</body></body></worldbody></mujoco>"""
    )


def write_log(
    path: Path, machine: Machine, seed: int, seconds: float = 10, physics_hz: int = 1000
) -> Path:
    """A soft spring pulls each joint along a sum of sines. Angle and torque are logged with noise:
    one count of a 14-bit encoder, and 0.1 N·m in steps of 0.02."""
    rng = np.random.default_rng([seed, 1])
    times = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    hertz = np.array([0.23, 0.61, 1.13, 1.9])[:, None] * rng.uniform(0.85, 1.15, (4, 2))
    waves = np.sin(2 * np.pi * (times[:, None, None] * hertz + rng.random((4, 2))))
    targets = np.array([0.2, 0.7]) + (waves * np.array([0.45, 0.25, 0.15, 0.08])[:, None]).sum(
        axis=1
    )
    model = _model(machine, physics_hz)
    data = mujoco.MjData(model)
    data.qpos = targets[0]
    late = (machine["delay_ms"] * physics_hz / 1000).round().astype(int)
    commands = [np.zeros(2)] * late.max()
    rows = []
    for target in targets:
        command = [40, 15] * (target - data.qpos) - [3, 1] * data.qvel
        rows.append([*data.qpos, *command])
        for _ in range(physics_hz // RATE_HZ):
            commands.append(command)
            delayed = [commands[-1 - late[joint]][joint] for joint in range(2)]
            data.qfrc_applied = machine["torque_scale"] * delayed
            mujoco.mj_step(model, data)
    steps = np.repeat([ENCODER_RAD, TORQUE_NM], 2)
    noisy = rows + np.repeat([ENCODER_RAD, 0.1], 2) * rng.standard_normal((len(rows), 4))
    logged = steps * np.round(noisy / steps) * np.repeat([180 / np.pi, 1], 2)
    header = ",".join(["time", *JOINTS, *(f"torque_{joint}" for joint in JOINTS)])
    np.savetxt(path, np.column_stack([times, logged]), "%.6f", ",", header=header, comments="")
    return path


def main(count: int = 20, physics_hz: int = 1000) -> None:
    found = defaultdict(list)
    for seed in range(200, 200 + count):  # The method was developed on lower seeds.
        machine = random_machine(seed)
        with TemporaryDirectory() as folder:
            log = write_log(Path(folder, "log.csv"), machine, seed, 10, physics_hz)
            test = write_log(Path(folder, "test.csv"), machine, 1000 + seed, 2, physics_hz)
            result = exobench.identify(log, test=test, out=folder)
        for each in result.parameters:
            joint = JOINTS.index(each.part)
            truth = machine[each.name][joint]
            # A forward moment may be zero, so its error is a fraction of the whole moment.
            size = machine[each.name.replace("forward", "down")][joint]
            size = 1.0 if each.name == "delay_ms" else size
            if each.interval:
                held = each.interval[0] <= truth <= each.interval[1]
                row = (abs(each.value - truth) / size, held, each.certainty == "determined")
                found[each.part, each.name].append((*row, each.certainty == "not determined"))
    for (joint, name), rows in found.items():
        error, held, determined, _ = np.transpose(rows)
        unit, factor = ("ms", 1) if name == "delay_ms" else ("%", 100)
        print(
            f"{joint} {name}: determined in {determined.mean():.0%}, median error"
            f" {factor * np.median(error):.1f} {unit}, largest {factor * error.max():.1f} {unit},"
            f" {held.mean():.0%} of intervals hold the truth"
        )
    error, _, determined, _ = np.vstack([r for k, r in found.items() if k[1] != "delay_ms"]).T
    error = error[determined > 0]
    print(f"{len(error)} determined values other than delays: largest error {error.max():.1%}")
    _, held, _, unknown = np.vstack(list(found.values())).T
    held = held[unknown == 0]
    print(f"{len(held)} determined or rough values: {held.mean():.1%} of intervals hold the truth")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
