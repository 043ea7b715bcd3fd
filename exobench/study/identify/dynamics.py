"""The planar equations of a leg on a fixed pelvis, compiled: a fit simulates each log many times.

They are stepped as PyBullet steps them, so a fitted value means the same in both.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exobench.jit import njit
from exobench.legs import Points
from exobench.signals import GRAVITY, Vector

Indices = NDArray[np.int64]
_SLIDING_RAD_S = 0.02
_FRICTION_SWEEPS = 50


class PlanarMachine(NamedTuple):
    """Links and drives, in SI units. A link counts those below it as a point mass at its end."""

    parent: Indices
    """For each link, the link above it, or -1."""
    turns: Vector
    """(links, joints): a link's angle is this times the joint angles."""
    origin: Points
    """Each link's joint, from the joint above."""
    moment: Points
    """Mass times centre, from the link's joint."""
    inertia: Vector
    """About the link's joint."""
    rotor: Vector
    viscous: Vector
    coulomb: Vector
    scale: Vector
    delay: Vector


@njit(cache=True, error_model="numpy", inline="always")
def _equation(
    machine: PlanarMachine, q: Vector, v: Vector, spin: Points, rate: Vector, out: Vector
) -> None:
    """Write [H(q) | C(q, q̇) q̇ + G(q) + b q̇] to `out`. `spin` and `rate` are scratch space.

    Link j below link i adds ω_i ω_j Re c to the kinetic energy, with c = conj(l_i) m_j, where
    l_i leads along link i and m_j is the moment of link j.
    """
    turns = machine.turns
    links, joints = turns.shape
    for a in range(joints):
        for b in range(joints):
            out[a, b] = 0.0
        out[a, a] = machine.rotor[a]
        out[a, joints] = machine.viscous[a] * v[a]
    for j in range(links):
        angle = 0.0
        rate[j] = 0.0
        for a in range(joints):
            angle += turns[j, a] * q[a]
            rate[j] += turns[j, a] * v[a]
        spin[j] = complex(np.cos(angle), np.sin(angle))
        moment = machine.moment[j] * spin[j]
        for a in range(joints):
            out[a, joints] += turns[j, a] * GRAVITY * moment.real
            for b in range(joints):
                out[a, b] += turns[j, a] * turns[j, b] * machine.inertia[j]
        below = j
        while machine.parent[below] >= 0:
            i = machine.parent[below]
            c = (machine.origin[below] * spin[i]).conjugate() * moment
            for a in range(joints):
                out[a, joints] += c.imag * (turns[j, a] * rate[i] ** 2 - turns[i, a] * rate[j] ** 2)
                for b in range(joints):
                    out[a, b] += c.real * (turns[i, a] * turns[j, b] + turns[j, a] * turns[i, b])
            below = i


@njit(cache=True, error_model="numpy")
def _equations(machine: PlanarMachine, angle: Vector, velocity: Vector) -> Vector:
    links, joints = machine.turns.shape
    out = np.empty((len(angle), joints, joints + 1))
    spin = np.empty(links, np.complex128)
    rate = np.empty(links)
    for row in range(len(angle)):
        _equation(machine, angle[row], velocity[row], spin, rate, out[row])
    return out


def mass_matrix(machine: PlanarMachine) -> Vector:
    """H with all angles zero, rotors included."""
    rest = np.zeros((1, len(machine.rotor)))
    return _equations(machine, rest, rest)[0, :, :-1]


def needed_torque(
    machine: PlanarMachine, angle: Vector, velocity: Vector, acceleration: Vector
) -> Vector:
    """H(q) q̈ + C(q, q̇) q̇ + G(q) + b q̇ + τ_c sign(q̇) for each row, with a rounded sign."""
    terms = _equations(machine, np.ascontiguousarray(angle), np.ascontiguousarray(velocity))
    inertial = np.einsum("rab,rb->ra", terms[:, :, :-1], acceleration)
    return inertial + terms[:, :, -1] + machine.coulomb * np.tanh(velocity / _SLIDING_RAD_S)


@njit(cache=True, error_model="numpy", inline="always")
def _invert(matrix: Vector) -> None:
    """Invert the leading square in place. A mass matrix needs no pivoting."""
    size = len(matrix)
    for k in range(size):
        pivot = 1 / matrix[k, k]
        matrix[k, k] = 1.0
        for b in range(size):
            matrix[k, b] *= pivot
        for a in range(size):
            if a != k:
                factor = matrix[a, k]
                matrix[a, k] = 0.0
                for b in range(size):
                    matrix[a, b] -= factor * matrix[k, b]


@njit(cache=True, error_model="numpy", inline="always")
def _rub(mobility: Vector, coulomb: Vector, step: float, friction: Vector, v: Vector) -> None:
    """Correct `friction`, which `v` has felt already, until each joint sticks or slides."""
    for _ in range(_FRICTION_SWEEPS):
        moved = 0.0
        for a in range(len(v)):
            stopping = friction[a] - v[a] / (step * mobility[a, a])
            change = min(max(stopping, -coulomb[a]), coulomb[a]) - friction[a]
            friction[a] += change
            moved += abs(change)
            for b in range(len(v)):
                v[b] += step * mobility[b, a] * change
        if moved < 1e-12:
            break


@njit(cache=True, error_model="numpy")
def swing(
    machine: PlanarMachine,
    command: Vector,
    external: Vector,
    starts: Indices,
    states: Vector,
    steps: int,
    step: float,
) -> Vector:
    """The angles (starts, steps + 1, joints) from each start row, where `states` holds (q, q̇).

    `command` and the `external` torque have a row for each step.
    """
    links, joints = machine.turns.shape
    path = np.empty((len(starts), steps + 1, joints))
    terms = np.empty((joints, joints + 1))
    spin = np.empty(links, np.complex128)
    rate = np.empty(links)
    q = np.empty(joints)
    v = np.empty(joints)
    friction = np.empty(joints)
    for window in range(len(starts)):
        for a in range(joints):
            q[a] = states[window, a]
            v[a] = states[window, joints + a]
            friction[a] = 0.0
            path[window, 0, a] = q[a]
        for k in range(steps):
            row = starts[window] + k
            _equation(machine, q, v, spin, rate, terms)
            _invert(terms)
            for a in range(joints):
                late = machine.delay[a] / step
                newer = command[max(row - int(late), 0), a]
                older = command[max(row - int(late) - 1, 0), a]
                drive = machine.scale[a] * (newer + (late - int(late)) * (older - newer))
                torque = drive + external[row, a] + friction[a] - terms[a, joints]
                for b in range(joints):
                    v[b] += step * terms[b, a] * torque
            _rub(terms, machine.coulomb, step, friction, v)
            for a in range(joints):
                q[a] += step * v[a]
                path[window, k + 1, a] = q[a]
    return path
