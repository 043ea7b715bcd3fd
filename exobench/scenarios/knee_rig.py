"""What the "knee" plant adds to a scenario: a muscle-driven wearer, EMG and a force sensor."""

import math
from collections.abc import Callable

import numpy as np

from exobench.scenarios.schema import Scenario
from exobench.sensors.electrodes import RATE_HZ, Electrodes
from exobench.sensors.emg import FeatureStream
from exobench.sensors.force_sensor import ForceSensor
from exobench.sensors.leg_sensors import LegSensors
from exobench.wearers.intention import Intention
from exobench.wearers.muscle import MODELS
from exobench.wearers.muscular import MuscularWearer
from exobench.wearers.seated import PEOPLE, Shank


def seated_wearer(
    scenario: Scenario, intention: Intention, stream: Callable[[str], np.random.Generator]
) -> MuscularWearer:
    """The scenario's person, with the muscle model that it names."""
    human = scenario.human
    build = PEOPLE[human.person]
    tilt = math.radians(scenario.plant.thigh_tilt_deg)
    shank = Shank(build, human.mass_kg, human.height_m, MODELS[scenario.wearer.model], tilt)
    step = 1 / scenario.rates.physics_hz
    return MuscularWearer(scenario.wearer, intention, shank, build.delay_s, step, stream("motor"))


def leg_sensors(
    scenario: Scenario, wearer: MuscularWearer, stream: Callable[[str], np.random.Generator]
) -> LegSensors:
    """The electrodes and the load cell on that wearer."""
    emg = scenario.emg
    rate = scenario.imu.rate_hz
    return LegSensors(
        wearer,
        Electrodes(emg, PEOPLE[scenario.human.person].emg_mv, stream("electrodes")),
        FeatureStream(RATE_HZ, rate, emg.mains_hz, emg.feature, emg.window_ms / 1000),
        ForceSensor(scenario.force_sensor, rate, stream("force")),
        scenario.straps.lever_arms(scenario.plant.joints)[0],
        scenario.rates.physics_hz,
    )
