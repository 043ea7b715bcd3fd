"""Joint angles through each encoder, decoder and the sample builder, against the source gait.

The clock is simulated, and the host reads every millisecond. The sensors are mounted at random.
The wearer does the calibration routine, then walks. The walk alone is scored.
"""

import time

import numpy as np

from exobench import load_scenario
from exobench.devices.protocols import PROTOCOLS
from exobench.devices.wire import Arrival
from exobench.hil.emulation.sensors import Sensors
from exobench.hil.sample_builder import SampleBuilder
from exobench.scenarios.build import resolve

SECONDS = 10

for protocol in PROTOCOLS:
    if protocol == "dbc":
        continue
    scenario = load_scenario("bench", {"hil.emulator.protocol": protocol})
    sensors = Sensors(scenario, routine=True)
    arrivals = [
        Arrival(tick * 1_000_000, port, packet)
        for tick in range(round((sensors.gait_start + SECONDS) * 1000))
        for port, packets in enumerate(sensors.advance(tick / 1000))
        for packet in packets
    ]
    builder = SampleBuilder(
        scenario.hil.model_copy(update={"ports": sensors.ports}), sensors.calibration, 50
    )
    start = time.process_time()
    samples = [sample for arrival in arrivals for sample in builder.feed(arrival)]
    cost = (time.process_time() - start) / sum(c.readings for c in builder.counts.values())
    samples = [sample for sample in samples if sample.time >= sensors.gait_start]
    motion = resolve(scenario)[1]
    true = motion.kinematics(np.array([sample.time for sample in samples]) - sensors.gait_start)[0]
    true = true[:, [motion.joints.index(joint) for joint in builder.joints]]
    found = [[sample.values.get(joint, np.nan) for joint in builder.joints] for sample in samples]
    rmse = np.degrees(np.sqrt(np.nanmean((found - true) ** 2, axis=0)))
    errors = "  ".join(f"{j} {e:.2f}°" for j, e in zip(builder.joints, rmse, strict=True))
    print(f"{protocol:22} {errors}  {len(samples)} samples  {cost * 1e6:.0f} µs a reading")
