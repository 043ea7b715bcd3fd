"""Drives: the motor, and a direct, a rigid or an elastic way from it to the joint."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from exobench.errors import InputError
from exobench.plants.actuator import DriveFigures, at_joints, number_or_vector
from exobench.plants.body import Body
from exobench.signals import Vector

_THERMAL_SPAN_S = 2
"""The heat is summed over this long at once. Its rounding is part of stored runs."""
_RATED_RISE_K = 100.0


class DirectDrives:
    """Drives without dynamics: the command is the torque."""

    def __init__(self, joints: int) -> None:
        self.torque = [0.0] * joints
        self._log: list[float] = []

    def step(self, command: list[float], angle: list[float], velocity: list[float]) -> list[float]:
        self.torque = command
        self._log += command
        return command

    def drain(self) -> dict[str, Any]:
        torque = np.array(self._log).reshape(-1, len(self.torque))
        self._log.clear()
        return {"exo/torque": (torque, "N*m")}


class _Motors:
    """Torque scale, delay, lag, torque-speed limit and winding temperature."""

    def __init__(self, figures: DriveFigures, body: Body, step: float) -> None:
        self._figures = figures
        self._body = body
        self._step = step
        self._gain = figures.lag_gain(step)
        self._viscous = at_joints(figures.viscous_friction_nms_per_rad, body.joints).tolist()
        self._grip = at_joints(figures.coulomb_friction_nm, body.joints)
        taps = figures.taps(body.joints, step)
        self._taps = [[(age, w) for age, w in enumerate(own) if w] for own in taps.T.tolist()]
        self._commands = deque([[0.0] * len(body.joints)] * len(taps), len(taps))
        self._altered = len(taps) > 1 or bool((taps != 1).any())
        self._no_load = figures.no_load_speed_rad_s
        self._corner = figures.full_torque_share * self._no_load if self._no_load else math.inf
        self.torque = [0.0] * len(body.angle)
        self._rise = np.zeros(len(body.angle))
        self._loads = np.zeros((0, len(body.angle)))
        """The torques since `_rise` was reached."""
        self._log: list[float] = []
        self._drained = body.steps

    def preload(self, commands: Iterable[list[float]]) -> None:
        """Fill the delay and the lag, as if these had been the commands of the last steps."""
        for command in commands:
            self._motor_torque(command, self._body.velocity)

    def _motor_torque(self, command: list[float], speeds: list[float]) -> list[float]:
        if self._altered:
            past = self._commands
            past.appendleft(command)
            command = [
                sum(weight * past[age][joint] for age, weight in taps)
                for joint, taps in enumerate(self._taps)
            ]
        gain = self._gain
        corner = self._corner
        torque = [now + gain * (new - now) for now, new in zip(self.torque, command, strict=True)]
        if max(speeds) > corner or min(speeds) < -corner:
            slope = self._figures.max_torque_nm / (self._no_load - corner)
            for joint, speed in enumerate(speeds):
                if torque[joint] * speed > 0:
                    most = max(slope * (self._no_load - abs(speed)), 0.0)
                    if abs(torque[joint]) > most:
                        torque[joint] = math.copysign(most, speed)
        self.torque = torque
        return torque

    def _rows(self, signals: int) -> Vector:
        """The log as (signals, rows, joints), less a step that the body did not take."""
        rows = self._body.steps - self._drained
        joints = len(self.torque)
        log = np.fromiter(self._log, float, rows * signals * joints)
        self._log.clear()
        self._drained += rows
        return log.reshape(rows, signals, joints).swapaxes(0, 1)

    def _datasets(self, torque: Vector, speed: Vector, coulomb: Vector) -> dict[str, Any]:
        figures = self._figures
        table: dict[str, Any] = {
            "exo/torque": (torque, "N*m"),
            "drive/friction": (coulomb - np.multiply(self._viscous, speed), "N*m"),
        }
        if figures.no_load_speed_rad_s:
            fraction = (self._no_load - np.abs(speed)) / (self._no_load - self._corner)
            limited = (fraction < 1) & (
                torque * np.sign(speed) >= figures.max_torque_nm * np.maximum(fraction, 0) - 1e-9
            )
            table["drive/speed_limited"] = (limited.astype(np.uint8), "1")
        if figures.rated_torque_nm:
            table["drive/temperature"] = (figures.ambient_c + self._warm(torque), "°C")
        return table

    def _warm(self, torque: Vector) -> Vector:
        """The rise θ after each step, where T θ̇ = 100 K (τ / τ_rated)² − θ."""
        rate = self._step / self._figures.thermal_time_s
        loads = np.vstack([self._loads, torque])
        steady = _RATED_RISE_K * (loads / self._figures.rated_torque_nm) ** 2
        decay = np.exp(-rate * np.arange(1, len(loads) + 1))[:, None]
        rise = decay * (self._rise - math.expm1(-rate) * np.cumsum(steady / decay, axis=0))
        self._loads = loads
        if len(loads) >= round(_THERMAL_SPAN_S / self._step):
            self._rise = rise[-1]
            self._loads = loads[:0]
        return rise[len(loads) - len(torque) :]


class RigidDrives(_Motors):
    """Rotor inertia and Coulomb friction are the body's, since they act through its solver."""

    def __init__(self, figures: DriveFigures, body: Body, step: float) -> None:
        super().__init__(figures, body, step)
        body.gear(number_or_vector(figures.rotor_inertia_kg_m2, body.joints), self._grip)

    def step(self, command: list[float], angle: list[float], velocity: list[float]) -> list[float]:
        torque = self._motor_torque(command, velocity)
        viscous = self._viscous
        self._log += torque
        self._log += velocity
        return [own - b * speed for own, b, speed in zip(torque, viscous, velocity, strict=True)]

    def drain(self) -> dict[str, Any]:
        torque, speed = self._rows(2)
        coulomb = np.zeros_like(torque)
        if self._grip.any():
            coulomb = np.fromiter(self._body.friction, float, torque.size).reshape(torque.shape)
            self._body.friction.clear()
        return self._datasets(torque, speed, coulomb)


class ElasticDrives(_Motors):
    """Each rotor has its own state, and reaches its joint through free play and a spring."""

    def __init__(self, figures: DriveFigures, body: Body, step: float) -> None:
        super().__init__(figures, body, step)
        self._angle = list(body.angle)
        self._speed = list(body.velocity)
        self._play = math.radians(figures.backlash_deg) / 2
        self._mobility = (step / at_joints(figures.rotor_inertia_kg_m2, body.joints)).tolist()

    def step(self, command: list[float], angle: list[float], velocity: list[float]) -> list[float]:
        figures = self._figures
        play = self._play
        step = self._step
        stiffness = figures.series_stiffness_nm_per_rad
        damping = figures.series_damping_nms_per_rad
        grips = self._grip.tolist()
        rotor = self._angle
        speeds = self._speed
        torque = self._motor_torque(command, speeds)
        outputs = []
        frictions = []
        self._log += (*torque, *rotor, *speeds)
        for joint, speed in enumerate(speeds):
            twist = rotor[joint] - angle[joint]
            output = 0.0
            if abs(twist) >= play:
                output = stiffness * (twist - math.copysign(play, twist))
                output += damping * (speed - velocity[joint])
                if play and output * twist < 0:  # Teeth push, and cannot pull.
                    output = 0.0
            mobility = self._mobility[joint]
            grip = grips[joint]
            free = speed + mobility * (torque[joint] - output - self._viscous[joint] * speed)
            friction = min(max(-free / mobility, -grip), grip)
            speeds[joint] = free + mobility * friction
            rotor[joint] += step * speeds[joint]
            outputs.append(output)
            frictions.append(friction)
        self._log += outputs + frictions
        return outputs

    def drain(self) -> dict[str, Any]:
        torque, angle, speed, output, coulomb = self._rows(5)
        return self._datasets(torque, speed, coulomb) | {
            "drive/rotor_angle": (angle, "rad"),
            "drive/rotor_velocity": (speed, "rad/s"),
            "drive/output": (output, "N*m"),
        }


def check_step(figures: DriveFigures, joints: Sequence[str], inertia: Vector, step: float) -> None:
    """Refuse a spring or a damper that the step cannot follow. `inertia` is the links' H."""
    lightest = np.linalg.eigvalsh(inertia)[0]
    rotors = at_joints(figures.rotor_inertia_kg_m2, joints)
    viscous = at_joints(figures.viscous_friction_nms_per_rad, joints)
    if not (figures.rigid or rotors.all()):
        raise InputError(
            f"actuator.rotor_inertia_kg_m2 is 0 at {joints[int(rotors.argmin())]}, but with"
            " backlash or a series spring every drive needs a rotor."
        )
    rubbed = np.diag(rotors) + inertia * figures.rigid
    slowing = np.linalg.eigvals(np.linalg.solve(rubbed, np.diag(viscous))).real.max()
    rates = {"viscous_friction_nms_per_rad": float(slowing)}
    if not figures.rigid:
        mobility = 1 / lightest + 1 / rotors.min()
        rates["series_stiffness_nm_per_rad"] = math.sqrt(
            figures.series_stiffness_nm_per_rad * mobility
        )
        rates["series_damping_nms_per_rad"] = 2 * figures.series_damping_nms_per_rad * mobility
    key = max(rates, key=rates.__getitem__)
    if rates[key] * step > 1:
        largest = at_joints(getattr(figures, key), joints).max()
        raise InputError(
            f"actuator.{key} is {largest:g}, which is too much for a physics step of"
            f" {1000 * step:g} ms. Lower it, or raise rates.physics_hz to"
            f" {1000 * math.ceil(rates[key] / 1000)}."
        )
