"""Accuracy and cost of the way from IMU readings to joint angles."""

import itertools
import time

import numpy as np

from exobench.devices.wire import SEGMENTS
from exobench.motion.human import HumanSettings, build_motion
from exobench.sensors.imu import ImuSettings
from exobench.sensors.orientation import JointAngles, VirtualImus, calibrate
from exobench.sensors.orientation.simulated import fused_angles

gait = build_motion(HumanSettings(), np.random.default_rng(0))
truth = gait.kinematics(np.arange(1000) / 50)[0]
runs = [fused_angles(ImuSettings(), gait, np.random.default_rng(seed)) for seed in range(5)]
errors = np.array([list(itertools.islice(run, len(truth))) for run in runs]) - truth
print(f"raw mode, five seeds of 20 s: {np.degrees(np.sqrt(np.mean(errors**2))):.2f}° RMSE")

imus = VirtualImus(gait, SEGMENTS, 100, np.random.default_rng(0))
routine, walk = list(imus.routine()), list(itertools.islice(imus.readings(), 2000))
calibration = calibrate({s: [(t, row[s]) for t, row in routine] for s in SEGMENTS})
for orientation in ("device", "host"):
    chain = JointAngles(calibration, 50, dict.fromkeys(SEGMENTS, 100), orientation)
    start = time.process_time()
    for stamp, readings in walk:
        for segment, reading in readings.items():
            chain.add(segment, stamp, reading)
    cost = (time.process_time() - start) / len(walk) / len(SEGMENTS)
    print(f"{orientation}: {cost * 1e6:.1f} µs of CPU a reading")
