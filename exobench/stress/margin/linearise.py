"""Linear models of the plant and of the controller, at rest in one pose."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from exobench.plants.actuator import at_joints
from exobench.plants.body import Body
from exobench.scenarios.build import resolve
from exobench.scenarios.rig import fit_rig
from exobench.scenarios.schema import CATALOGUES, Scenario
from exobench.signals import Feedback, Forecast, Vector

STATELESS = ("computed-torque", "pd", "pd-gravity", "transparent")
"""The controllers whose torque is known to be a smooth function of the newest reading alone."""
_NUDGE = 1e-5


def linearise(scenario: Scenario, poses: Sequence[Vector]) -> Iterator[tuple[Any, Vector]]:
    """For each pose, the plant as a python-control system and the controller's gains K.

    The plant goes from the torque asked of the drives to the angles, at the physics rate.
    The controller is τ = −K (q, q̇).
    """
    choice = scenario.controller
    step = 1 / scenario.rates.physics_hz
    rig = fit_rig(*resolve(scenario))
    kind = CATALOGUES["controller"].find(choice.name)
    with ExitStack() as resources:
        body = resources.enter_context(Body(rig.exoskeleton.urdf, step, rig.exoskeleton.joints))
        setup = rig.controller_setup(resources, body)
        controller = kind(setup, kind.Settings.model_validate(choice.model_extra or {}))
        for pose in poses:
            yield _plant(rig.scenario, body, pose), _gains(controller.command, pose)


def _plant(scenario: Scenario, body: Body, pose: Vector) -> Any:
    """H q̈ + D q̇ + (∂G/∂q + K) q = τ, stepped as PyBullet does: velocity first, then angle.

    Elastic drives add their rotors to q. The torque is its command, scaled, delayed and lagging.
    """
    import control

    joints = len(pose)
    step = 1 / scenario.rates.physics_hz
    drive = scenario.actuator.figures
    each = np.eye(joints)
    slopes = _jacobian(
        lambda state: body.inverse_dynamics(*np.split(state, 3)),
        np.concatenate([pose, np.zeros(2 * joints)]),
    )
    stiffness, damping, inertia = np.hsplit(slopes, 3)
    stiffness = stiffness + scenario.straps.stiffness_nm_per_rad * each
    damping = damping + scenario.straps.damping_nms_per_rad * each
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
    return control.ss(*np.hsplit(after, [states]), *np.hsplit(output, [states]), step)


def _gains(command: Callable[[float, Forecast, Feedback], Vector], pose: Vector) -> Vector:
    rest = np.zeros(len(pose))
    reference = Forecast(pose, rest, rest)
    return -_jacobian(
        lambda state: command(
            0.0, reference, Feedback(0.0, state[: len(pose)], state[len(pose) :])
        ),
        np.concatenate([pose, rest]),
    )


def _jacobian(function: Callable[[Vector], Vector], point: Vector) -> Vector:
    nudges = _NUDGE * np.eye(len(point))
    return np.column_stack([function(point + h) - function(point - h) for h in nudges]) / 2 / _NUDGE
