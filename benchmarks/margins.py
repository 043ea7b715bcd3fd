"""Analytic against simulated delay margins on `walk`. Exit code 1 if a pair disagrees.

With arguments, only the cases whose names hold one of them.
"""

import sys
import time
from tempfile import TemporaryDirectory

from exobench.stress.margin import margin

FREE = {"straps.stiffness_nm_per_rad": 0, "straps.damping_nms_per_rad": 0}
BARE = {"actuator.model": "ideal", "safety.enabled": False, "predictor.name": "oracle"}
FORCE = {
    "controller.name": "virtual-mass",
    "force_sensor.enabled": True,
    "network.feedback.delay_ms": 2,
}
YIELDING = FORCE | {"wearer.model": "yielding"}
SOFT = {"wearer.stiffness_nm_per_rad": 30, "wearer.damping_nms_per_rad": 1}
STIFF = {"wearer.stiffness_nm_per_rad": 3000, "wearer.damping_nms_per_rad": 30}
CASES = {
    "as bundled": ("feedback", {}),
    "no straps": ("feedback", FREE),
    "command link": ("command", {}),
    "command link, no straps": ("command", FREE),
    "ideal drives, no supervisor, oracle": ("feedback", BARE),
    "hold, no straps": ("feedback", FREE | {"predictor.name": "hold"}),
    "bandwidth 40 rad/s": ("feedback", {"controller.bandwidth_rad_s": 40}),
    "bandwidth 12 rad/s, no straps": ("feedback", FREE | {"controller.bandwidth_rad_s": 12}),
    "model 20 % heavy": ("feedback", {"controller.model_mass_scale": 1.2}),
    "encoders at 200 Hz": ("feedback", {"encoders.rate_hz": 200}),
    "pd": ("feedback", {"controller.name": "pd"}),
    "virtual-mass, rigid": ("feedback", FORCE),
    "virtual-mass, stiff": ("feedback", YIELDING | STIFF),
    "virtual-mass, firm": ("feedback", YIELDING),
    "virtual-mass, half strength": ("feedback", YIELDING | {"wearer.strength": 0.5}),
    "virtual-mass, soft": ("feedback", YIELDING | SOFT),
    "virtual-mass, limp": ("feedback", YIELDING | {"wearer.strength": 0}),
    "virtual-mass, straps of 200 N·m/rad": (
        "feedback",
        FORCE | {"straps.stiffness_nm_per_rad": 200},
    ),
    "virtual-mass, quasi-direct drives": ("feedback", FORCE | {"actuator.model": "quasi-direct"}),
    "virtual-mass, the scenario x2": ("feedback", {}),
}

agree = True
for name, (link, changes) in CASES.items():
    if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
        continue
    start = time.process_time()
    with TemporaryDirectory() as folder:
        result = margin("x2" if name.endswith("x2") else "walk", changes, link=link, out=folder)
    analytic, simulated = result.analytic_ms, result.simulated_ms
    both = analytic is not None and simulated is not None
    agree &= both and abs(analytic - simulated) <= max(0.1 * analytic, 2.0)
    seconds = time.process_time() - start
    print(f"{name:<38} analytic {analytic} ms, simulated {simulated} ms, {seconds:.0f} CPU s")
    for end in result.trust_ends:
        print(f"    {end.summary}")
    for wearer, rows in result.wearer_table.items():
        print(f"    {wearer:<6}", *(f"{key:g}: {row.shown:<8}" for key, row in rows.items()))
    if result.passivity:
        print(f"    {result.passivity.summary}", flush=True)
sys.exit(not agree)
