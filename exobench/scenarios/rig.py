"""The exoskeleton and its wearer, fitted to each other."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from exobench.controllers.base import ControllerSetup
from exobench.legs import Leg
from exobench.motion import alignment
from exobench.motion.human import HumanSettings, build_motion
from exobench.plants import urdf
from exobench.plants.actuator import Drives, at_joints, number_or_vector
from exobench.plants.body import Body
from exobench.plants.drives import DirectDrives, ElasticDrives, RigidDrives, check_step
from exobench.plants.exoskeleton import Exoskeleton, build_exoskeleton
from exobench.plants.treadmill import TreadmillBody
from exobench.plants.uncertainty import draw_plant
from exobench.plants.worn import WornDrives, check_strap_step, without_drives
from exobench.scenarios.schema import Scenario
from exobench.signals import JOINTS, Motion, Vector
from exobench.wearers.intention import Intention
from exobench.wearers.limbs import Limbs

Belt = Callable[[Vector], Vector]
_GENERATED_CLEARANCE_M = 0.03
_BELT_CHANNEL = "belt_speed"


@dataclass(frozen=True)
class Rig:
    """An exoskeleton and a motion that fit each other, from which plants are made."""

    scenario: Scenario
    exoskeleton: Exoskeleton
    motion: Motion
    """The wearer's motion, with the fitted joint offsets added."""
    belt: Belt | None
    fitted: dict[str, Any]
    """What was worked out rather than given, for run.h5 and the report."""
    nominal: "Rig | None" = None
    """What the controller's model is made from, where this plant was drawn at random."""

    def body(self, gui: bool = False) -> Body:
        """The plant, in a new world."""
        scenario = self.scenario
        exoskeleton = self.exoskeleton
        step = 1 / scenario.rates.physics_hz
        if self.belt is None:
            return Body(exoskeleton.urdf, step, exoskeleton.joints, gui=gui)
        mass = scenario.human.mass_kg
        return TreadmillBody(exoskeleton, mass, scenario.treadmill, self.belt, step, gui=gui)

    def intention(self, step_times: Callable[[int], Vector] | None = None) -> Intention:
        """What the wearer means to do, with limbs of their size."""
        scenario = self.scenario
        joints = self.exoskeleton.joints
        limbs = Limbs(scenario.human.mass_kg, scenario.human.height_m, joints)
        rates = scenario.rates
        period = 1 / rates.control_hz
        return Intention(self.motion, joints, limbs, rates.physics_hz, period, step_times)

    def drives(self, body: Body) -> Drives:
        """The drives of `body`, which must be in its starting pose."""
        plant = self.scenario.plant
        motors = self._motors(body)
        if plant.passive or plant.springs:
            return WornDrives(motors, plant.joints, plant.passive or (), plant.springs or {})
        return motors

    def _motors(self, body: Body) -> Drives:
        figures = without_drives(self.scenario.actuator.figures, self.scenario.plant.passive)
        step = 1 / self.scenario.rates.physics_hz
        if self.scenario.plant.worn:
            rotors = figures.rigid * at_joints(figures.rotor_inertia_kg_m2, body.joints)
            check_strap_step(self.scenario.straps, self._link_inertia() + np.diag(rotors), step)
        if not figures.dynamic:
            return DirectDrives(len(body.angle))
        inertia = self._link_inertia()
        check_step(figures, body.joints, inertia, step)
        return (RigidDrives if figures.rigid else ElasticDrives)(figures, body, step)

    def _link_inertia(self) -> Vector:
        """The links' mass matrix, with all angles at zero."""
        step = 1 / self.scenario.rates.physics_hz
        with Body(self.exoskeleton.urdf, step, self.exoskeleton.joints) as links:
            rest = np.zeros(len(links.angle))
            pushed = np.array([links.inverse_dynamics(rest, rest, a) for a in np.eye(len(rest))])
            return pushed - links.inverse_dynamics(rest, rest, rest)

    def controller_setup(self, resources: ExitStack, body: Body) -> ControllerSetup:
        """What the controller is told about `body`, wrong by as much as the scenario asks."""
        if self.nominal:
            return self.nominal.controller_setup(resources, body)
        scenario = self.scenario
        exoskeleton = self.exoskeleton
        choice = self.scenario.controller
        text = urdf.scale_masses(exoskeleton.urdf, choice.model_mass_scale)
        model = Body(text, 1 / scenario.rates.physics_hz, exoskeleton.joints)
        figures = without_drives(scenario.actuator.figures, scenario.plant.passive)
        rotors = number_or_vector(figures.rotor_inertia_kg_m2, model.joints)
        model.rotor_inertia = choice.model_mass_scale * rotors
        return ControllerSetup(
            exoskeleton.joints,
            1 / scenario.rates.control_hz,
            resources.enter_context(model),
            strap_stiffness=choice.model_strap_scale * scenario.straps.stiffness_nm_per_rad,
            strap_damping=choice.model_strap_scale * scenario.straps.damping_nms_per_rad,
            legs=exoskeleton.legs,
            carried_weight=choice.model_mass_scale * body.carried_weight,
            coulomb_friction=number_or_vector(figures.coulomb_friction_nm, model.joints),
            viscous_friction=number_or_vector(figures.viscous_friction_nms_per_rad, model.joints),
            wearer_mass=scenario.human.mass_kg,
        )


def fit_rig(scenario: Scenario, motion: Motion) -> Rig:
    """The scenario's rig. With `uncertainty.draw`, its plant is the one that the seed draws."""
    rig = _nominal_rig(scenario, motion)
    if not (scenario.uncertainty and scenario.uncertainty.draw):
        return rig
    text, actuator, straps = draw_plant(
        scenario.uncertainty.file,
        scenario.seed,
        rig.exoskeleton.urdf,
        scenario.actuator,
        scenario.straps,
    )
    drawn = scenario.model_copy(update={"actuator": actuator, "straps": straps})
    tables = {key: drawn.to_dict()[key] for key in ("actuator", "straps")}
    return replace(
        rig,
        scenario=drawn,
        exoskeleton=replace(rig.exoskeleton, urdf=text),
        fitted=rig.fitted | {"drawn": tables},
        nominal=rig,
    )


def _nominal_rig(scenario: Scenario, motion: Motion) -> Rig:
    """Build the exoskeleton, and on a treadmill fit the joint offsets and the belt's speed."""
    exoskeleton = build_exoskeleton(scenario.plant, scenario.human.height_m)
    legs = exoskeleton.legs
    shapes = {
        leg.side: {
            name: [part.real, part.imag]
            for name, part in zip(leg._fields[1:], leg[1:], strict=True)
        }
        for leg in legs
    }
    fitted: dict[str, Any] = {"legs_m": shapes}
    if exoskeleton.warnings:
        fitted["plant_warnings"] = exoskeleton.warnings
    if not scenario.plant.on_treadmill:
        return Rig(scenario, exoskeleton, motion, None, fitted)
    steps = alignment.find_steps(motion, legs)
    offsets = _offsets(scenario, steps, legs)
    estimate = alignment.walking_speeds(steps, legs, offsets)
    belt, about = _belt(scenario, motion, steps, estimate)
    walking = np.isfinite(steps.phases).all(axis=1)
    if travel := estimate[walking].sum():
        about["belt_over_feet"] = float(belt(steps.times)[walking].sum() / travel)
    fitted |= {
        "offsets_deg": dict(zip(JOINTS, np.degrees(offsets).tolist(), strict=True)),
        **about,
    }
    return Rig(scenario, exoskeleton, alignment.Shifted(motion, offsets), belt, fitted)


def _offsets(scenario: Scenario, steps: alignment.StepPhases, legs: Sequence[Leg]) -> Vector:
    settings = scenario.treadmill
    human = scenario.human
    known = {} if settings.fit_offsets else dict.fromkeys(JOINTS, 0.0)
    known |= {joint: math.radians(offset) for joint, offset in settings.offsets_deg.items()}
    if human.file:
        return alignment.fit_offsets(steps, legs, known)
    # From this person's plain walk: fitted to an impairment, the offsets would undo it.
    plain = HumanSettings(person=human.person, height_m=human.height_m, stride_variability=0)
    steps = alignment.find_steps(build_motion(plain, np.random.default_rng(0)), legs)
    return alignment.fit_offsets(steps, legs, known, _GENERATED_CLEARANCE_M)


def _belt(
    scenario: Scenario, motion: Motion, steps: alignment.StepPhases, estimate: Vector
) -> tuple[Belt, dict[str, Any]]:
    settings = scenario.treadmill
    if (constant := settings.belt_speed_m_s) is not None:
        return lambda times: np.full(len(times), constant), {"belt_source": "scenario"}
    if _BELT_CHANNEL not in motion.channels:
        return lambda times: np.interp(times, steps.times, estimate), {"belt_source": "estimate"}
    column = motion.channels.index(_BELT_CHANNEL)

    def given(times: Vector) -> Vector:
        speeds = np.abs(motion.channel_values(times)[:, column])
        return np.where(np.isnan(speeds), np.interp(times, steps.times, estimate), speeds)

    walking = np.isfinite(steps.phases).all(axis=1)
    travel = given(steps.times)[walking].sum()
    scale = 1.0
    if settings.match_belt and travel > 0:
        scale = float(estimate[walking].sum() / travel)
    source = "recording" if scenario.human.file else "protocol"
    return lambda times: scale * given(times), {"belt_source": source, "belt_scale": scale}
