"""Strap torque and the energy account on `walk`, with unpowered and with transparent drives."""

from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np

import exobench
from exobench.analysis.energy import energy_account

CONTROLLERS = {
    "unpowered": {"name": "pd", "kp_nm_per_rad": 0, "kd_nms_per_rad": 0},
    "transparent": {"name": "transparent"},
    "transparent, inertia_share = 0": {"name": "transparent", "inertia_share": 0},
}

PLAIN = {"reference.soft_start": False, "predictor.population": False}

for model in ("quasi-direct", "x2"):
    for label, controller in CONTROLLERS.items():
        changes = {"duration_s": 20, "network.sensor.delay_ms": 100, "actuator.model": model}
        changes["controller"] = controller
        with TemporaryDirectory() as folder:
            exobench.run("walk", PLAIN | changes, out=folder, report=False)
            with h5py.File(Path(folder, "run.h5")) as file:
                strap = np.sqrt(np.mean(file["straps/torque"][10_000:] ** 2))
            closure = energy_account(folder).closure
        energy = "a joint hit its stop" if closure is None else f"closes within {closure:.3%}"
        print(f"{model}, {label}: {strap:.1f} N·m RMS, {energy}")
