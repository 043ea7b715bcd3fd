"""Refusing settings that are each valid, but do not go with each other or with the motion."""

import json
from collections.abc import Iterator
from functools import reduce
from typing import Any

from pydantic import BaseModel

from exobench.errors import InputError, suggestion
from exobench.scenarios.requirements import by_joint
from exobench.scenarios.schema import Scenario
from exobench.sensors.electrodes import RATE_HZ
from exobench.signals import JOINTS, PRESSURES, Motion
from exobench.wearers.muscle import MODELS
from exobench.wearers.seated import PEOPLE

_SEATED_ONLY = (
    "human.extensions",
    "plant.thigh_tilt_deg",
    "wearer.motor_noise",
    "emg",
    "force_sensor.cutoff_hz",
    "network.emg",
)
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


def check_plant(scenario: Scenario) -> None:
    """Refuse what does not go with the plant. A sweep over an idle key would show it harmless."""
    if refusal := next(_seating_refusals(scenario), None):
        raise InputError(refusal)
    if not scenario.plant.on_treadmill:
        _refuse_treadmill_keys(scenario)
    for key in () if scenario.plant.worn else scenario.require.for_worn_devices():
        raise InputError(
            f'require.{key} is for a device that assists, with plant.model = "worn". Start from'
            " the scenario hip-assist or ankle-assist."
        )


def _seating_refusals(scenario: Scenario) -> Iterator[str]:
    seated = scenario.plant.seated
    plant = f'plant.model = "{scenario.plant.model}"'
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
    rate = scenario.imu.rate_hz
    cutoff = scenario.force_sensor.cutoff_hz
    if rate > RATE_HZ:
        yield f"imu.rate_hz is {rate:g}, but EMG features cannot come faster than {RATE_HZ} Hz."
    if cutoff >= rate / 2:
        yield f"force_sensor.cutoff_hz is {cutoff:g}, but it must be below half of imu.rate_hz."


def _refuse_treadmill_keys(scenario: Scenario) -> None:
    """A sweep over such a key would show that it does no harm."""
    for key in scenario.treadmill.model_dump(exclude_defaults=True):
        raise InputError(
            f'treadmill.{key} has no effect with plant.model = "{scenario.plant.model}".'
            ' Remove it, or use "full-leg".'
        )


def check_fit(scenario: Scenario, motion: Motion) -> None:
    """Refuse settings that are each valid, but do not fit each other or the recording."""
    joints = scenario.plant.joints
    if missing := [joint for joint in joints if joint not in motion.joints]:
        raise InputError(_lacking_joints(scenario, motion, missing))
    imu = scenario.imu
    if imu.mode == "raw" and (imu.mount == "exoskeleton" or scenario.wearer.model != "prescribed"):
        raise InputError(
            'imu.mode = "raw" needs a motion that is known beforehand, so it goes with neither'
            ' imu.mount = "exoskeleton" nor a wearer who gives way. Use imu.mode = "angles".'
        )
    channels = motion.channels + live_channels(scenario)
    for channel in scenario.imu.channels:
        if channel not in channels:
            raise InputError(
                f"imu.channels names {channel!r}, which the wearer's motion does not have."
                f" {suggestion(channel, channels)}"
            )
    for key, limit in scenario.require.given().items():
        for joint in by_joint(limit, joints):
            if joint not in joints:
                raise InputError(
                    f"require.{key} names {joint!r}, which the plant does not have."
                    f" {suggestion(joint, joints)}"
                )
    encoder_hz = scenario.encoders.rate_hz
    physics_hz = scenario.rates.physics_hz
    if encoder_hz and physics_hz % encoder_hz:
        raise InputError(
            f"encoders.rate_hz is {encoder_hz}, but it must divide rates.physics_hz ({physics_hz})."
        )


def _lacking_joints(scenario: Scenario, motion: Motion, missing: list[str]) -> str:
    """Which joints the plant needs, and what can be run on those that the recording has."""
    plant = scenario.plant
    has = set(motion.joints)
    parts = {joint[:-2] for joint in has}
    absent = list(dict.fromkeys(joint[:-2] for joint in missing if joint[:-2] not in parts))
    key = "side" if plant.model == "two-link" and not absent else "model"
    who = "the worn device" if plant.worn else f'plant.{key} = "{getattr(plant, key)}"'
    text = f"{scenario.human.file} has no {' or '.join(missing)}, which {who} needs."
    text += f" It has {', '.join(motion.joints)}."
    if not plant.worn and (not absent or absent == ["ankle"]):
        remedy = "set human.read.other_leg=mirror or human.read.ankles=zero"
        return f"{text} To make up the rest, {remedy}."
    if not absent:
        own = json.dumps([joint for joint in plant.joints if joint in has])
        return f"{text} Set plant.driven={own}, or human.read.other_leg=mirror to make up the rest."
    needed = " and ".join(f"{'an' if part == 'ankle' else 'a'} {part}" for part in absent)
    text += f" This plant needs {needed}, which cannot be made up."
    for part in ("hip", "ankle"):
        if part in parts:
            return f"{text} For a device on the {part}s alone, run the scenario {part}-assist."
    return f"{text} Start from the scenario ankle-assist, and name its joints in plant.driven."


def live_channels(scenario: Scenario) -> tuple[str, ...]:
    """The channels that arise in the run, and are no part of the motion."""
    soles = PRESSURES if scenario.plant.on_treadmill else ()
    return soles + scenario.wearer.channels(scenario.plant.joints)


def check_duration(scenario: Scenario, motion: Motion) -> None:
    """Refuse a run that outlasts its motion, or that ends before it is measured."""
    duration = scenario.duration_s
    settle = scenario.settle_s
    assert duration is not None
    assert settle is not None
    if duration > motion.duration + 1e-9:
        raise InputError(
            f"duration_s is {duration:g}, but {scenario.human.file} lasts {motion.duration:.9g} s."
            " Leave duration_s out to run all of it."
        )
    if settle >= duration:
        raise InputError(
            f"settle_s is {settle:g}, which leaves nothing of a {duration:g} s run to measure."
        )


def check_faults(scenario: Scenario, motion: Motion) -> None:
    """A fault that never strikes would pass for one that was survived."""
    assert scenario.duration_s is not None
    tables: dict[str, Any] = {"imu": scenario.imu, "force_sensor": scenario.force_sensor}
    tables |= {f"sensors.{label}": each for label, each in scenario.sensors.items()}
    for key, table in tables.items():
        for index, fault in enumerate(table.faults):
            if fault.start_s >= scenario.duration_s:
                raise InputError(
                    f"{key}.faults[{index}].start_s is {fault.start_s:g}, but the run ends at"
                    f" {scenario.duration_s:g} s."
                )
    for index, fault in enumerate(scenario.imu.faults):
        for joint in fault.joints or ():
            if joint not in motion.joints:
                raise InputError(
                    f"imu.faults[{index}].joints names {joint!r}, which the IMUs do not measure."
                    f" {suggestion(joint, motion.joints)}"
                )


def check_bench(scenario: Scenario) -> None:
    """Refuse what needs a simulated wearer."""
    if refusal := next(_bench_refusals(scenario), None):
        raise InputError(refusal)


def _bench_refusals(scenario: Scenario) -> Iterator[str]:
    if scenario.plant.seated:
        yield "The knee rig simulates its wearer, EMG and force, so it has no bench run."
    if scenario.predictor.name == "oracle":
        yield "No bench knows the wearer's future, as the oracle must. Set another predictor.name."
    if scenario.wearer.model == "yielding":
        yield "The measured wearer cannot feel the simulated straps. Leave wearer.model out."
    if scenario.imu.mount != "wearer":
        yield "On the bench the IMUs are on the wearer. Leave imu.mount out."
    if scenario.imu.faults:
        yield "imu.faults strike only simulated IMUs. Use hil.emulator.faults or network.sensor."
    if scenario.plant.on_treadmill:
        treadmill = scenario.treadmill
        unknown = "cannot be fitted to a motion that is yet to come."
        if treadmill.belt_speed_m_s is None:
            yield f"The belt's speed {unknown} Set treadmill.belt_speed_m_s."
        if treadmill.fit_offsets is not False and set(JOINTS) - set(treadmill.offsets_deg):
            yield (
                f"Offsets {unknown} Give all six in treadmill.offsets_deg, or set"
                " treadmill.fit_offsets = false."
            )
