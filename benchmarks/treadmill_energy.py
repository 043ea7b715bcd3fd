"""Where the treadmill's energy goes with the drives off: python benchmarks/treadmill_energy.py.

Each row is 8 s of generated gait, scored from 4 s. Powers are means in W, and a loss is negative.
"""

from tempfile import TemporaryDirectory

import h5py
import numpy as np

import exobench
from exobench.analysis.energy import energy_account

UNPOWERED = {
    "duration_s": 8,
    "settle_s": 4,
    "actuator.enabled": False,
    "predictor.name": "hold",
    "controller.name": "pd",
    "rates.control_hz": 100,
    "require": {},
}
CASES = {
    "Drives off": {},
    "No tether": {"treadmill.tether_stiffness_n_per_m": 0, "treadmill.tether_damping_ns_per_m": 0},
    "Drives on, with `oracle`": {
        "actuator.enabled": True,
        "predictor.name": "oracle",
        "controller.name": "computed-torque",
        "rates.control_hz": 500,
    },
}
TERMS = ("drives", "straps", "belt", "soles", "friction", "slip", "harness")

print(f"| | Tether (N) | Drift (m/s) | {' | '.join(TERMS)} | Remainder (%) | Strap RMS (N·m) |")
print("|---" * (len(TERMS) + 5) + "|")
for name, changes in CASES.items():
    with TemporaryDirectory() as folder:
        result = exobench.run("treadmill", UNPOWERED | changes, out=folder, report=False)
        account = energy_account(result.file)
        with h5py.File(result.file) as file:
            drift = np.polyfit(file["time"][4000:], file["pelvis/position"][4000:, 0], 1)[0]
            tether = file["harness/force"][4000:, 0].mean()
    powers = " | ".join(f"{getattr(account, term) / result.scored_s:.0f}" for term in TERMS)
    last = f"{100 * account.closure:.2f} | {result.device.strap_rms_nm:.1f}"
    print(f"| {name} | {tether:.0f} | {drift:.2f} | {powers} | {last} |")
