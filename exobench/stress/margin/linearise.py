"""Linear models of the plant and of the controller, at rest in one pose."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from exobench.controllers.base import ControllerSetup, mass_matrix
from exobench.controllers.own_acceleration import FILTER_S, OwnAcceleration
from exobench.plants.actuator import at_joints
from exobench.plants.body import Body
from exobench.scenarios.build import resolve
from exobench.scenarios.classes import class_and_settings
from exobench.scenarios.rig import fit_rig
from exobench.scenarios.schema import Scenario
from exobench.signals import Feedback, Forecast, Vector
from exobench.stress.margin.ends import reads_force, trusts_nothing
from exobench.stress.margin.limb import tolerated_growth, yielding_limb
from exobench.stress.margin.loop import AccelerationTerm, ForceTerm, SampledLoop
from exobench.stress.margin.slopes import motion_slopes

MODELLED = ("computed-torque", "pd", "pd-gravity", "transparent", "virtual-mass")
"""The controllers whose torque is known to be a smooth function of the newest reading, and of at
most one filtered signal."""


def tick_and_reading(scenario: Scenario) -> tuple[int, int]:
    """The physics steps between control ticks, and between encoder readings."""
    rates = scenario.rates
    encoder_hz = scenario.encoders.rate_hz or rates.control_hz
    return rates.physics_hz // rates.control_hz, rates.physics_hz // encoder_hz


def linearise(scenario: Scenario, poses: Sequence[Vector]) -> Iterator[SampledLoop]:
    """The loop at each pose. Its plant is a python-control system at the physics rate."""
    step = 1 / scenario.rates.physics_hz
    rig = fit_rig(*resolve(scenario))
    limb = yielding_limb(scenario)
    growth = tolerated_growth(scenario)
    with ExitStack() as resources:
        body = resources.enter_context(Body(rig.exoskeleton.urdf, step, rig.exoskeleton.joints))
        setup = rig.controller_setup(resources, body)
        for pose in poses:
            wearer = limb and limb.model(pose)
            plant, pulled = _strapped(scenario, _plant(rig.scenario, body, pose), wearer)
            gains, term = _law(scenario, setup, pose)
            yield SampledLoop(plant, gains, *tick_and_reading(scenario), term, growth, pulled)


def _plant(scenario: Scenario, body: Body, pose: Vector) -> Any:
    """H q̈ + D q̇ + ∂G/∂q q = τ, stepped as PyBullet does: velocity first, then angle.

    Its inputs are the command and the strap torque, and its outputs the angles and velocities.
    Elastic drives add their rotors to q. The torque is its command, scaled, delayed and lagging.
    """
    import control

    joints = len(pose)
    step = 1 / scenario.rates.physics_hz
    drive = scenario.actuator.figures
    each = np.eye(joints)
    stiffness, damping, inertia = motion_slopes(body.inverse_dynamics, pose)
    # These pick the joints and the rotors out of q.
    link, rotor = (each, each) if drive.rigid else np.vsplit(np.eye(2 * joints), 2)
    twist = (rotor - link).T @ (rotor - link)
    rotors = np.diag(at_joints(drive.rotor_inertia_kg_m2, body.joints))
    viscous = np.diag(at_joints(drive.viscous_friction_nms_per_rad, body.joints))
    inertia = link.T @ inertia @ link + rotor.T @ rotors @ rotor
    stiffness = link.T @ stiffness @ link + drive.series_stiffness_nm_per_rad * twist
    damping = link.T @ damping @ link + drive.series_damping_nms_per_rad * twist
    damping += rotor.T @ viscous @ rotor
    # Each signal is a matrix: its dependence on angle, velocity, the last torque, earlier commands
    # (the oldest first) and the command.
    size = len(inertia)
    lagging = joints if drive.bandwidth_hz else 0
    taps = drive.taps(body.joints, step)[::-1]
    states = 2 * size + lagging + taps.size - joints
    angle, velocity, last, commands = np.split(
        np.eye(states + joints), [size, 2 * size, 2 * size + lagging]
    )
    torque = np.hstack([np.diag(tap) for tap in taps]) @ commands
    output = link @ angle
    if lagging:
        torque = last = last + drive.lag_gain(step) * (torque - last)
    force = rotor.T @ torque - stiffness @ angle - damping @ velocity
    velocity = velocity + step * np.linalg.solve(inertia, force)
    after = np.vstack([angle + step * velocity, velocity, last, commands[joints:]])
    kick = step * np.linalg.solve(inertia, link.T)
    strap = np.vstack([step * kick, kick, np.zeros((states - 2 * size, joints))])
    outputs = np.vstack([output[:, :states], link @ np.eye(size, states, size)])
    return control.ss(*np.hsplit(np.hstack([after, strap]), [states]), outputs, 0, step)


def _strapped(scenario: Scenario, leg: Any, wearer: Any) -> tuple[Any, Vector]:
    """From the command to the angles, and then to the strap torque if the controller reads it.

    Without a model of the wearer, the straps are tied to one who is rigid. It also returns
    the input matrix of strap torque.
    """
    import control

    joints = leg.ninputs // 2
    each = np.eye(joints)
    straps = scenario.straps
    spring = np.hstack([straps.stiffness_nm_per_rad * each, straps.damping_nms_per_rad * each])
    both = leg if wearer is None else control.append(leg, wearer)
    command, pulled, reaction = np.hsplit(both.B, [joints, 2 * joints])
    strap = -spring @ both.C[: 2 * joints]
    if wearer is not None:
        strap += spring @ both.C[2 * joints :]
        pulled = pulled - reaction
    outputs = np.vstack([both.C[:joints], strap]) if reads_force(scenario) else both.C[:joints]
    return control.ss(both.A + pulled @ strap, command, outputs, 0, leg.dt), pulled


def _law(
    scenario: Scenario, setup: ControllerSetup, pose: Vector
) -> tuple[Vector, ForceTerm | AccelerationTerm | None]:
    """K of τ = −K (q, q̇), from the controller's first command, and its filtered term."""
    kind, settings = class_and_settings(scenario.controller)
    rest = np.zeros(len(pose))

    def first_command(angle: Vector, velocity: Vector, strap_torque: Vector) -> Vector:
        feedback = Feedback(0.0, angle, velocity, strap_torque=strap_torque)
        return kind(setup, settings).command(0.0, Forecast(pose, rest, rest), feedback)

    *slopes, force = motion_slopes(first_command, pose)
    gains = -np.hstack(slopes)
    own: Any = settings
    if reads_force(scenario):
        smoothing = -math.expm1(-math.tau * own.force_filter_hz * setup.period)
        return gains, ForceTerm(-force / smoothing, smoothing, _steps_a_force_reading(scenario))
    if trusts_nothing(scenario):
        fraction = OwnAcceleration(setup, own.hidden_inertia).fraction
        return gains, AccelerationTerm(-mass_matrix(setup.model, pose), FILTER_S, fraction)
    return gains, None


def _steps_a_force_reading(scenario: Scenario) -> int:
    """Force is read with the encoders. An uneven pattern is taken at its longest gap."""
    reading = tick_and_reading(scenario)[1]
    rate = scenario.force_sensor.rate_hz
    return reading * (math.ceil(scenario.rates.physics_hz / reading / rate - 1e-6) if rate else 1)
