"""Drives: the motor, and a direct, a rigid or an elastic way from it to the joint."""

import math
from typing import Any

import numpy as np

from exobench.errors import InputError
from exobench.plants.actuator import DriveFigures
from exobench.plants.body import Body
from exobench.signals import Vector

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
    """Lag, torque-speed limit and winding temperature."""

    def __init__(self, figures: DriveFigures, body: Body, step: float) -> None:
        self._figures = figures
        self._body = body
        self._step = step
        self._gain = figures.lag_gain(step)
        self._viscous = figures.viscous_friction_nms_per_rad
        self._no_load = figures.no_load_speed_rad_s
        self._corner = figures.full_torque_share * self._no_load if self._no_load else math.inf
        self.torque = [0.0] * len(body.angle)
        self._rise = np.zeros(len(body.angle))
        self._log: list[float] = []
        self._drained = body.steps

    def _motor_torque(self, command: list[float], speeds: list[float]) -> list[float]:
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
            "drive/friction": (coulomb - self._viscous * speed, "N*m"),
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
        steady = _RATED_RISE_K * (torque / self._figures.rated_torque_nm) ** 2
        decay = np.exp(-rate * np.arange(1, len(torque) + 1))[:, None]
        rise = decay * (self._rise - math.expm1(-rate) * np.cumsum(steady / decay, axis=0))
        if len(rise):
            self._rise = rise[-1]
        return rise


class RigidDrives(_Motors):
    """Rotor inertia and Coulomb friction are the body's, since they act through its solver."""

    def __init__(self, figures: DriveFigures, body: Body, step: float) -> None:
        super().__init__(figures, body, step)
        body.gear(figures.rotor_inertia_kg_m2, figures.coulomb_friction_nm)

    def step(self, command: list[float], angle: list[float], velocity: list[float]) -> list[float]:
        torque = self._motor_torque(command, velocity)
        viscous = self._viscous
        self._log += torque
        self._log += velocity
        return [own - viscous * speed for own, speed in zip(torque, velocity, strict=True)]

    def drain(self) -> dict[str, Any]:
        torque, speed = self._rows(2)
        coulomb = np.zeros_like(torque)
        if self._figures.coulomb_friction_nm:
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

    def step(self, command: list[float], angle: list[float], velocity: list[float]) -> list[float]:
        figures = self._figures
        play = self._play
        step = self._step
        stiffness = figures.series_stiffness_nm_per_rad
        damping = figures.series_damping_nms_per_rad
        grip = figures.coulomb_friction_nm
        mobility = step / figures.rotor_inertia_kg_m2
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
            free = speed + mobility * (torque[joint] - output - self._viscous * speed)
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


def check_step(figures: DriveFigures, inertia: Vector, step: float) -> None:
    """Refuse a spring or a damper that the step cannot follow. `inertia` is the links' H."""
    lightest = np.linalg.eigvalsh(inertia)[0]
    rotor = figures.rotor_inertia_kg_m2
    rubbed = lightest + rotor if figures.rigid else rotor
    rates = {"viscous_friction_nms_per_rad": figures.viscous_friction_nms_per_rad / rubbed}
    if not figures.rigid:
        mobility = 1 / lightest + 1 / rotor
        rates["series_stiffness_nm_per_rad"] = math.sqrt(
            figures.series_stiffness_nm_per_rad * mobility
        )
        rates["series_damping_nms_per_rad"] = 2 * figures.series_damping_nms_per_rad * mobility
    key = max(rates, key=rates.__getitem__)
    if rates[key] * step > 1:
        raise InputError(
            f"actuator.{key} is {getattr(figures, key):g}, which is too much for a physics step of"
            f" {1000 * step:g} ms. Lower it, or raise rates.physics_hz to"
            f" {1000 * math.ceil(rates[key] / 1000)}."
        )
