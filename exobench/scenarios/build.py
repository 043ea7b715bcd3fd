"""Building a Simulation from a scenario."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from exobench.errors import InputError, suggestion
from exobench.motion.extensions import Extensions
from exobench.motion.human import build_motion
from exobench.motion.recording import Recording
from exobench.plugins import PLUGIN_FAILURES, blame
from exobench.predictors.base import PredictorSetup
from exobench.predictors.oracle import Oracle
from exobench.runtime.control_stack import ControlStack
from exobench.scenarios.folder import claim_folder, hold_folder
from exobench.scenarios.idle_keys import idle_key_warnings
from exobench.scenarios.knee_rig import check_seating, seat_wearer
from exobench.scenarios.origin import stored_text
from exobench.scenarios.requirements import by_joint
from exobench.scenarios.rig import Rig, fit_rig
from exobench.scenarios.schema import CATALOGUES, Choice, ControllerChoice, Scenario
from exobench.sensors.encoders import Encoders
from exobench.sensors.imu import imu_samples
from exobench.sensors.leg_sensors import CHANNELS
from exobench.sensors.orientation.simulated import fused_angles
from exobench.signals import PRESSURES, Motion
from exobench.sim.run_file import RunFile, uninterrupted
from exobench.sim.simulation import Parts, Simulation
from exobench.sim.taps import Taps
from exobench.wearers.intention import LiveWearer, Wearer
from exobench.wearers.limbs import Limbs
from exobench.wearers.yielding import YieldingWearer

_GENERATED_S = 30.0
_SETTLE_S = 10.0


def build_simulation(
    scenario: Scenario,
    out: Path | None,
    *,
    overwrite: bool,
    gui: bool,
    agent: str = "",
    finish: Callable[[Path], None] | None = None,
) -> Simulation:
    """Nothing is written or replaced until every part has been built.

    `agent` names a caller that stands in for the controller, through `Simulation.ask` and `answer`.
    `finish` is called with the folder once run.h5 is closed, while the folder is still held.
    """
    if agent:
        scenario = scenario.model_copy(update={"controller": ControllerChoice(name=agent)})
    scenario, motion = resolve(scenario)
    with ExitStack() as resources:
        rig = fit_rig(scenario, motion)
        parts = build_parts(rig, resources, gui, bool(agent))
        fitted = rig.fitted | {"carried_weight_n": parts.body.carried_weight}
        fitted["idle_keys"] = idle_key_warnings(scenario)
        if isinstance(motion, Recording):
            fitted["assumed"] = motion.origin.notes
        folder = hold_folder(out, scenario.name, resources)
        open_folder(scenario, parts.body.urdf, folder, overwrite)
        with uninterrupted():
            file = RunFile(folder / "run.h5", parts.joints, scenario.to_dict(), fitted)
            if finish:
                resources.callback(finish, folder)
            return Simulation(parts, folder, file, resources.pop_all())


def run_to_end(scenario: Scenario, folder: Path) -> str:
    """Record a run without measuring it. Returns its `Simulation.fault`, which may be empty."""
    with build_simulation(scenario, folder, overwrite=False, gui=False) as simulation:
        while simulation.step():
            pass
    return simulation.fault


def open_folder(scenario: Scenario, urdf: str, folder: Path, overwrite: bool) -> None:
    """Claim a folder from `hold_folder`, and write the run's plant.urdf and scenario.toml."""
    claim_folder(folder, scenario.name, overwrite, scenario.plant.urdf)
    (folder / "plant.urdf").write_text(urdf, encoding="utf-8")
    (folder / "scenario.toml").write_text(stored_text(scenario.to_dict()), encoding="utf-8")


def resolve(scenario: Scenario) -> tuple[Scenario, Motion]:
    """The scenario with its duration and settling time filled in, and its wearer's motion."""
    check_seating(scenario)
    human, plant, rng = scenario.human, scenario.plant, _stream(scenario.seed, "gait")
    motion: Motion = (
        Extensions(human.extensions, plant.joints[0], rng)
        if plant.seated
        else build_motion(human, rng)
    )
    _check_fit(scenario, motion)
    scenario = _with_defaults(scenario, motion)
    _check_faults(scenario, motion)
    return scenario, motion


def _stream(seed: int, source: str) -> np.random.Generator:
    """Each random source has its own stream, so that changing one leaves the others alone."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=tuple(source.encode())))


def _check_fit(scenario: Scenario, motion: Motion) -> None:
    """Refuse settings that are each valid, but do not fit each other or the recording."""
    joints = scenario.plant.joints
    if missing := [joint for joint in joints if joint not in motion.joints]:
        key = "side" if scenario.plant.model == "two-link" else "model"
        raise InputError(
            f"{scenario.human.file} has no {' or '.join(missing)}, which plant.{key} ="
            f' "{getattr(scenario.plant, key)}" needs. It has {", ".join(motion.joints)}.'
            " To make up the rest, set human.read.other_leg=mirror or human.read.ankles=zero."
        )
    imu = scenario.imu
    if imu.mode == "raw" and (imu.mount == "exoskeleton" or scenario.wearer.model != "prescribed"):
        raise InputError(
            'imu.mode = "raw" needs a motion that is known beforehand, so it goes with neither'
            ' imu.mount = "exoskeleton" nor a wearer who gives way. Use imu.mode = "angles".'
        )
    channels = motion.channels + _live_channels(scenario)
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
    encoder_hz, physics_hz = scenario.encoders.rate_hz, scenario.rates.physics_hz
    if encoder_hz and physics_hz % encoder_hz:
        raise InputError(
            f"encoders.rate_hz is {encoder_hz}, but it must divide rates.physics_hz ({physics_hz})."
        )


def _live_channels(scenario: Scenario) -> tuple[str, ...]:
    soles = PRESSURES if scenario.plant.on_treadmill else ()
    return soles + scenario.wearer.channels(scenario.plant.joints)


def _check_faults(scenario: Scenario, motion: Motion) -> None:
    """A fault that never strikes would pass for one that was survived."""
    assert scenario.duration_s is not None
    for index, fault in enumerate(scenario.imu.faults):
        if fault.start_s >= scenario.duration_s:
            raise InputError(
                f"imu.faults[{index}].start_s is {fault.start_s:g}, but the run ends at"
                f" {scenario.duration_s:g} s."
            )
        for joint in fault.joints or ():
            if joint not in motion.joints:
                raise InputError(
                    f"imu.faults[{index}].joints names {joint!r}, which the IMUs do not measure."
                    f" {suggestion(joint, motion.joints)}"
                )


def _with_defaults(scenario: Scenario, motion: Motion) -> Scenario:
    duration, settle = scenario.duration_s, scenario.settle_s
    if duration is None:
        duration = motion.duration if math.isfinite(motion.duration) else _GENERATED_S
    elif duration > motion.duration + 1e-9:
        raise InputError(
            f"duration_s is {duration:g}, but {scenario.human.file} lasts {motion.duration:.9g} s."
            " Leave duration_s out to run all of it."
        )
    if settle is None:
        settle = min(_SETTLE_S, duration / 2)
    elif settle >= duration:
        raise InputError(
            f"settle_s is {settle:g}, which leaves nothing of a {duration:g} s run to measure."
        )
    return scenario.model_copy(update={"duration_s": float(duration), "settle_s": float(settle)})


def build_parts(rig: Rig, resources: ExitStack, gui: bool = False, agent: bool = False) -> Parts:
    scenario, motion = rig.scenario, rig.motion
    assert scenario.duration_s is not None
    rates, imu = scenario.rates, scenario.imu
    joints, period = scenario.plant.joints, 1 / rates.control_hz
    wearer = Wearer(motion, joints, period)
    body = resources.enter_context(rig.body(gui))
    angle, velocity, _ = wearer.states(np.zeros(1))[0].tolist()
    body.place(angle, velocity)
    limbs = Limbs(scenario.human.mass_kg, scenario.human.height_m, joints)
    stream = partial(_stream, scenario.seed)
    live: LiveWearer | None = None
    taps = controller = leg_sensors = None
    if scenario.wearer.model == "yielding":
        live = resources.enter_context(
            YieldingWearer(scenario.wearer, wearer, limbs, joints, 1 / rates.physics_hz)
        )
    elif scenario.plant.seated:
        live, leg_sensors = seat_wearer(scenario, wearer, stream)
    on_exoskeleton = imu.mount == "exoskeleton"
    if live or on_exoskeleton or set(imu.channels) & set(_live_channels(scenario)):
        taps = Taps(joints, rates, body, live, on_exoskeleton)
    channels = motion.joints + imu.channels + (tuple(CHANNELS) if leg_sensors else ())
    sensing = PredictorSetup(joints, channels, 1 / imu.rate_hz)
    predictor = _create("predictor", scenario.predictor, sensing, wearer)
    if not agent:
        driving = rig.controller_setup(resources, body)
        controller = _create("controller", scenario.controller, driving, wearer)
    encoder_hz = scenario.encoders.rate_hz or rates.control_hz
    noise = _stream(scenario.seed, "imu")
    fused = fused_angles(imu, motion, noise) if imu.mode == "raw" else None
    return Parts(
        joints=joints,
        duration=scenario.duration_s,
        rates=rates,
        wearer=wearer,
        limbs=limbs,
        live=live,
        taps=taps,
        samples=imu_samples(imu, motion, noise, taps.at if taps else None, fused),
        sample_rate_hz=imu.rate_hz,
        network=scenario.network,
        stream=stream,
        stack=ControlStack(predictor, controller, scenario.reference, joints, period),
        safety=scenario.safety,
        actuator=scenario.actuator,
        drives=rig.drives(body),
        straps=scenario.straps,
        body=body,
        encoders=Encoders(scenario.encoders.resolution_deg, encoder_hz, body.angle, body.velocity),
        leg_sensors=leg_sensors,
    )


def _create(kind: str, choice: Choice, setup: object, wearer: Wearer) -> Any:
    found = CATALOGUES[kind].find(choice.name)
    # The oracle alone sees the truth. A subclass of it does not.
    extra = {"truth": wearer.truth} if found is Oracle else {}
    try:
        return found(setup, found.Settings.model_validate(choice.model_extra or {}), **extra)
    except PLUGIN_FAILURES as error:
        raise blame(f"Creating the {kind} {found.__name__}", error) from error
