"""What the "knee" plant adds to a scenario: a muscle-driven wearer, EMG and a force sensor."""

from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np
from pydantic import BaseModel

from exobench.errors import InputError
from exobench.scenarios.schema import Scenario
from exobench.sensors.electrodes import RATE_HZ, Electrodes
from exobench.sensors.emg import FeatureStream
from exobench.sensors.force_sensor import ForceSensor
from exobench.sensors.leg_sensors import LegSensors
from exobench.wearers.intention import Wearer
from exobench.wearers.muscle import MODELS
from exobench.wearers.muscular import MuscularWearer
from exobench.wearers.seated import PEOPLE, Shank

_SEATED_ONLY = ("human.extensions", "wearer.motor_noise", "emg", "force_sensor", "network.emg")
_NOT_SEATED = (
    "human.file",
    "human.read",
    "human.stride_variability",
    "human.shape_variability_deg",
    "human.first_phase",
    "human.protocol",
    "human.impairment",
    "wearer.stiffness_nm_per_rad",
    "wearer.damping_nms_per_rad",
    "imu.channels",
)


def check_seating(scenario: Scenario) -> None:
    """Refuse what does not go with the plant. A sweep over an idle key would show it harmless."""
    if refusal := next(_refusals(scenario), None):
        raise InputError(refusal)


def _refusals(scenario: Scenario) -> Iterator[str]:
    seated, plant = scenario.plant.seated, f'plant.model = "{scenario.plant.model}"'
    if seated != (scenario.wearer.model in MODELS):
        models = " or ".join(f'"{name}"' for name in MODELS)
        yield (
            f'wearer.model = "{scenario.wearer.model}" does not go with {plant}. The "knee" plant,'
            f" and no other, has a wearer.model of {models}: start from the scenario knee-rig."
        )
    plain = Scenario()
    for key in _NOT_SEATED if seated else _SEATED_ONLY:
        given, default = (reduce(getattr, key.split("."), each) for each in (scenario, plain))
        if given != default:
            if isinstance(given, BaseModel) and default is not None:
                key += "." + next(iter(given.model_dump(exclude_defaults=True)))
            yield f"{key} has no effect with {plant}. Leave it out."
    if not seated:
        return
    if scenario.human.person >= len(PEOPLE):
        yield (
            f"human.person is {scenario.human.person}, but the knee rig has the people 1 to"
            f" {len(PEOPLE) - 1}, and 0 for an average one."
        )
    rate, cutoff = scenario.imu.rate_hz, scenario.force_sensor.cutoff_hz
    if rate > RATE_HZ:
        yield f"imu.rate_hz is {rate:g}, but EMG features cannot come faster than {RATE_HZ} Hz."
    if cutoff >= rate / 2:
        yield f"force_sensor.cutoff_hz is {cutoff:g}, but it must be below half of imu.rate_hz."


def seat_wearer(
    scenario: Scenario, intent: Wearer, stream: Callable[[str], np.random.Generator]
) -> tuple[MuscularWearer, LegSensors]:
    human, emg, rate = scenario.human, scenario.emg, scenario.imu.rate_hz
    build, physics_hz = PEOPLE[human.person], scenario.rates.physics_hz
    shank = Shank(build, human.mass_kg, human.height_m, MODELS[scenario.wearer.model])
    wearer = MuscularWearer(
        scenario.wearer, intent, shank, build.delay_s, 1 / physics_hz, stream("motor")
    )
    return wearer, LegSensors(
        wearer,
        Electrodes(emg, build.emg_mv, stream("electrodes")),
        FeatureStream(RATE_HZ, rate, emg.mains_hz, emg.feature, emg.window_ms / 1000),
        ForceSensor(scenario.force_sensor, rate, stream("force")),
        scenario.straps.lever_arms(scenario.plant.joints)[0],
        physics_hz,
    )
