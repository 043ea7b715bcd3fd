"""The scenario's sensors, wired to their links and checked against the controller's needs."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from exobench.controllers.base import FEEDBACK_FIELDS, REFERENCE, Controller, needs_of
from exobench.errors import InputError, suggestion
from exobench.scenarios.classes import class_and_settings, create
from exobench.scenarios.knee_rig import leg_sensors
from exobench.scenarios.schema import Scenario
from exobench.scenarios.validate import live_channels
from exobench.sensors.base import Sensor, SensorSetup
from exobench.sensors.encoders import Encoders
from exobench.sensors.imu import imu_samples
from exobench.sensors.instrument import Instrument
from exobench.sensors.leg_sensors import CHANNELS
from exobench.sensors.orientation.simulated import fused_angles
from exobench.sensors.packing import FeedbackSource, SampleSource
from exobench.sensors.torque import CuffForce, DriveTorque
from exobench.signals import JOINTS, Motion, Sample
from exobench.sim.recorder import Log
from exobench.sim.world import World
from exobench.wearers.muscular import MuscularWearer

RandomStreams = Callable[[str], np.random.Generator]
_SENSOR_BY_PREFIX = {
    "contact_": "foot-switch",
    "heel_": "foot-pressure",
    "toe_": "foot-pressure",
    "grf_": "foot-pressure",
    "gyro_": "gyro",
    "accel_": "accelerometer",
    "emg_flexors_": "emg",
    "emg_extensors_": "emg",
}


@dataclass(frozen=True)
class Sensing:
    """All the sensors of a run."""

    feedback: FeedbackSource
    sources: Sequence[SampleSource]
    """The last is that of the sensor link."""
    logs: Sequence[Log]
    sample_channels: tuple[str, ...]
    """Every name that a sample may hold."""
    channels: tuple[str, ...]
    """Every name that `feedback.channels` may hold."""
    motion_channels: tuple[str, ...]


def build_sensing(scenario: Scenario, world: World, stream: RandomStreams) -> Sensing:
    """The IMUs and encoders, with the other sensors in their packets."""
    motion = world.wearer.intention.motion
    rate_hz = scenario.imu.rate_hz
    instruments = build_instruments(scenario, motion, stream)
    worn = [each for each in instruments if each.link == "sensor"]
    onboard = [each for each in instruments if each.link == "feedback"]
    samples = _imu_samples(scenario, world, stream("imu"))
    sent = scenario.imu.channels + channels_of(worn)
    sources = []
    logs: list[Log] = list(instruments)
    if isinstance(world.wearer, MuscularWearer):
        leg = leg_sensors(scenario, world.wearer, stream)
        logs.append(leg)
        sent += tuple(CHANNELS)
        if scenario.network.emg:
            readings = (leg.measure() for _ in count())
            sources.append(SampleSource("emg", rate_hz, readings, (), world.truth))
        else:
            samples = (Sample(time, {**own, **leg.measure().values}) for time, own in samples)
    sources.append(SampleSource("sensor", rate_hz, samples, worn, world.truth))
    start = world.plant.state
    encoders = Encoders(
        scenario.encoders.resolution_deg,
        _packet_rates(scenario)["feedback"],
        start.angle,
        start.velocity,
    )
    return Sensing(
        FeedbackSource(world.plant, encoders, onboard, world.truth),
        sources,
        logs,
        sample_channels=motion.joints + sent,
        channels=sent + channels_of(onboard),
        motion_channels=motion.channels,
    )


def build_instruments(
    scenario: Scenario, motion: Motion, stream: RandomStreams
) -> list[Instrument]:
    """Those of [force_sensor] and of each [sensors.NAME]."""
    joints = scenario.plant.joints
    known = motion.channels + live_channels(scenario)
    setup = SensorSetup(joints, motion.joints, known, scenario.human.height_m)
    by_key = {}
    if scenario.force_sensor.enabled:
        cells = CuffForce(setup, scenario.straps.lever_arms(joints))
        errors = scenario.force_sensor.instrument
        by_key["force_sensor"] = Instrument("force_sensor", cells, errors, stream("force_sensor"))
    for label, choice in scenario.sensors.items():
        key = f"sensors.{label}"
        try:
            by_key[key] = Instrument(label, _checked(create(choice, setup)), choice, stream(key))
        except InputError as error:
            raise InputError(f"{key}: {error}") from error
    if refusal := next(_refusals(scenario, by_key), None):
        raise InputError(refusal)
    return list(by_key.values())


def _checked(sensor: Sensor) -> Sensor:
    """Refuse names and a unit that run.h5 could not hold."""
    names = sensor.channels if isinstance(sensor.channels, Collection) else ()
    named = all(isinstance(name, str) and name.strip(".") for name in names)
    if isinstance(names, str) or not (names and named):
        raise InputError('its class must name its readings, as in channels = ("pressure_r",).')
    if not isinstance(sensor.unit, str):
        raise InputError(f'its class has unit = {sensor.unit!r}. Write a text, such as "N" or "1".')
    return sensor


def channels_of(instruments: Sequence[Instrument]) -> tuple[str, ...]:
    """The names that these instruments put in `feedback.channels`."""
    named = (each.sensor for each in instruments)
    return tuple(
        name
        for sensor in named
        if not isinstance(sensor, CuffForce | DriveTorque)
        for name in sensor.channels
    )


def source_channels(scenario: Scenario) -> tuple[str, ...]:
    """The channels of the motion that the scenario's sensors may read."""
    classes = map(class_and_settings, scenario.sensors.values())
    return tuple(dict.fromkeys(name for kind, own in classes for name in kind.sources(own)))


def check_needs(controller: Controller, scenario: Scenario, sensing: Sensing) -> None:
    """Refuse a controller that needs an input which the scenario lacks, and say what adds it."""
    who = f"The controller {type(controller).__name__}"
    lacking = {"strap_torque"} if not scenario.force_sensor.enabled else set()
    lacking |= set() if scenario.plant.on_treadmill else {"pressure"}
    present = [REFERENCE, *(set(FEEDBACK_FIELDS) - lacking), *sensing.channels]
    for name in needs_of(controller):
        if name not in present:
            raise InputError(
                f"{who} needs {name}, which this scenario does not measure."
                f" {_remedy(str(name), sensing, sorted(present))}"
                f" {getattr(controller, 'needs_advice', '')}".rstrip()
            )


def _remedy(name: str, sensing: Sensing, present: Sequence[str]) -> str:
    if name == "strap_torque":
        return "Set force_sensor.enabled = true."
    if name == "pressure":
        return 'Set plant.model = "full-leg", which has soles.'
    for prefix, sensor in _SENSOR_BY_PREFIX.items():
        if name.startswith(prefix) and not any(n.startswith(prefix) for n in sensing.channels):
            return f'Set sensors.{sensor}.name = "{sensor}".'
    if name in sensing.motion_channels:
        return f'Set sensors.column.columns = ["{name}"].'
    return f"Add a table [sensors.NAME] whose sensor has that channel. {suggestion(name, present)}"


def _packet_rates(scenario: Scenario) -> dict[str, Any]:
    return {
        "feedback": scenario.encoders.rate_hz or scenario.rates.control_hz,
        "sensor": scenario.imu.rate_hz,
    }


def _refusals(scenario: Scenario, instruments: Mapping[str, Instrument]) -> Iterator[str]:
    owners = dict.fromkeys((*JOINTS, *scenario.imu.channels), "imu")
    owners |= dict.fromkeys(("time", REFERENCE, *FEEDBACK_FIELDS), "exobench itself")
    for key, instrument in instruments.items():
        channels = instrument.sensor.channels
        rate = _packet_rates(scenario).get(instrument.link, 0)
        if not rate or (
            isinstance(instrument.sensor, DriveTorque) and instrument.link != "feedback"
        ):
            yield f'{key} cannot travel on the link "{instrument.link}". Set its link = "feedback".'
        if (instrument.settings.rate_hz or 0) > rate:
            source = "encoders" if instrument.link == "feedback" else "imu"
            yield (
                f"{key}.rate_hz is {instrument.settings.rate_hz:g}, but its link has only {rate:g}"
                f" packets a second. Raise {source}.rate_hz."
            )
        for name in channels_of([instrument]):
            if owners.setdefault(name, key) != key:
                yield f"{key} and {owners[name]} both give {name}. Keep one."
        for index, fault in enumerate(instrument.settings.faults):
            for name in set(fault.channels or ()) - set(channels):
                yield f"{key}.faults[{index}].channels names {name!r}. {suggestion(name, channels)}"


def _imu_samples(scenario: Scenario, world: World, rng: np.random.Generator) -> Iterator[Sample]:
    """What is known beforehand comes from the motion, in blocks. The rest comes from the world."""
    imu = scenario.imu
    motion = world.wearer.intention.motion
    mount = None
    if imu.mount == "exoskeleton":
        mount = "exo_angle"
    elif scenario.wearer.model != "prescribed":
        mount = "wearer_angle"
    live = None
    if mount or set(imu.channels) & set(live_channels(scenario)):
        live = partial(_live_values, world, mount)
    fused = fused_angles(imu, motion, rng) if imu.mode == "raw" else None
    return imu_samples(imu, motion, rng, live, fused)


def _live_values(world: World, mount: str | None, time: float) -> dict[str, float]:
    truth = world.truth(time)
    return truth.live_channels | (getattr(truth, mount) if mount else {})
