"""The simulator's raw mode: gyros and accelerometers, through the bench's own chain."""

import math
from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np

from exobench.errors import InputError, not_installed
from exobench.sensors.imu import ImuSettings
from exobench.sensors.orientation.fit import calibrate
from exobench.sensors.orientation.joint_angles import JointAngles
from exobench.sensors.orientation.virtual import Flaws, VirtualImus
from exobench.signals import Motion


def fused_angles(
    settings: ImuSettings, motion: Motion, rng: np.random.Generator
) -> Iterator[list[float]]:
    """The motion's joints at each sample from time 0, after a calibration before the run."""
    if find_spec("vqf") is None:
        raise not_installed("vqf", 'imu.mode = "raw"')
    segments = [
        f"{part}_{side}"
        for side in dict.fromkeys(joint[-1] for joint in motion.joints)
        for part in ("thigh", "shank", "foot")
    ]
    flaws = Flaws(
        math.radians(settings.gyro_noise_deg_s),
        math.radians(settings.gyro_bias_deg_s),
        settings.accel_noise_m_s2,
        settings.accel_bias_m_s2,
        math.radians(settings.mounting_error_deg),
    )
    # The sensors sample faster than they send, as real ones do.
    rate = settings.rate_hz * math.ceil(100 / settings.rate_hz)
    imus = VirtualImus(motion, segments, rate, rng, flaws)
    routine = list(imus.routine())
    try:
        calibration = calibrate({s: [(t, row[s]) for t, row in routine] for s in segments}, "host")
    except InputError as error:
        raise InputError(
            f"The raw IMUs cannot be calibrated: lower their noise or bias. ({error})"
        ) from None
    chain = JointAngles(calibration, settings.rate_hz, dict.fromkeys(segments, rate), "host")

    def angles() -> Iterator[list[float]]:
        due = 0
        for time, readings in imus.readings(lead_in=True):
            for segment, reading in readings.items():
                for sample in chain.add(segment, time, reading):
                    if round(sample.time * settings.rate_hz) == due:
                        if not all(joint in sample.values for joint in motion.joints):
                            break
                        yield [sample.values[joint] for joint in motion.joints]
                        due += 1
            if time > due / settings.rate_hz + 0.5 / rate:
                raise InputError(
                    f"The raw IMUs lost the vertical at {time:.2f} s. Lower their noise, bias or"
                    " mounting error."
                )

    return angles()
