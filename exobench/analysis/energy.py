"""Where a run's mechanical energy came from, and where it went."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from exobench.analysis.belt_work import belt_powers
from exobench.analysis.reader import RunReader, blocks, open_run
from exobench.errors import InputError
from exobench.files.text import read_text
from exobench.plants.actuator import Actuator, at_joints
from exobench.plants.body import Body
from exobench.plants.worn import without_drives
from exobench.signals import Vector

_AT_STOP = 1e-6


@dataclass(frozen=True)
class EnergyAccount:
    """Work on the exoskeleton over the scored part of a run, in J. A loss is negative.

    The terms add up to `kinetic`.
    """

    drives: float
    straps: float
    """On a worn device, only what their damping loses and their stiffness stores."""
    friction: float
    transmission: float
    """Stored or lost in series springs and backlash."""
    gravity: float
    harness: float
    remainder: float
    """The integration error and the work of joint stops. And the belt's, if `belt` is None."""
    kinetic: float
    """The gain in kinetic energy, rotors included."""
    work_done: float
    """The positive work of drives, straps, wearer and harness. Gravity's and the belt's count if
    their sum is positive."""
    closure: float | None
    """|remainder| / work_done. None without work, or if a joint stop did some."""
    springs: float = 0.0
    wearer: float = 0.0
    """Of a worn device's wearer, through the straps. It is negative if they were helped."""
    belt: float | None = None
    """None off the treadmill, and in a run of the first release, which did not log friction."""
    slip: float = 0.0
    """Lost where the soles skid on the belt."""
    soles: float = 0.0
    """Lost or stored as the soles are squeezed."""


def energy_account(run: str | Path) -> EnergyAccount:
    """The account of a run's folder, from its logged torques and its plant.urdf."""
    with open_run(run) as reader:
        # The pelvis's velocity is a backward difference, which the first row does not have.
        walks = reader.has("pelvis/position")
        first = max(reader.first, int(walks))
        last = reader.rows - 1
        if last <= first:
            raise InputError(f"{reader.path} ends before settle_s, so it has no energy account.")
        work = dict.fromkeys(("drives", "straps", "friction", "transmission", "harness"), 0.0)
        supplied: Counter[str] = Counter()
        for rows in blocks(first, last):
            for term, power in _powers(reader, rows).items():
                work[term] = work.get(term, 0.0) + float(power.sum()) / reader.rate
                supplied[term] += np.maximum(power, 0).sum() / reader.rate
        slides = ("pelvis_x", "pelvis_z") if walks else ()
        text = read_text(reader.path.with_name("plant.urdf"))
        with Body(text, 1 / reader.rate, reader.joints + slides) as body:
            gain = _energies(reader, body, last) - _energies(reader, body, first)
        low, high = np.transpose(body.stops[: len(reader.joints)])
        stopped = any(
            (angle <= low + _AT_STOP).any() or (angle >= high - _AT_STOP).any()
            for angle in reader.scored("exo/angle")
        )
    kinetic = float(gain[0])
    gravity = -float(gain[1])
    remainder = kinetic - gravity - sum(work.values())
    done = float(sum(supplied[term] for term in ("drives", "straps", "wearer", "harness")))
    done += max(gravity, 0) + max(work.get("belt", 0), 0)
    unaccounted = stopped or (walks and "belt" not in work)
    closure = abs(remainder) / done if done and not unaccounted else None
    return EnergyAccount(
        **work,
        gravity=gravity,
        remainder=remainder,
        kinetic=kinetic,
        work_done=done,
        closure=closure,
    )


def _powers(reader: RunReader, rows: slice) -> dict[str, Vector]:
    """Each step's torque times the mean of the velocities before and after it."""

    def mean(velocity: Vector) -> Vector:
        return (velocity[:-1] + velocity[1:]) / 2

    ends = slice(rows.start, rows.stop + 1)
    joint = mean(reader.read("exo/velocity", ends))
    rotor = mean(_rotor_velocity(reader, ends))
    powers = {
        "drives": reader.read("exo/torque", rows) * rotor,
        "straps": reader.read("straps/torque", rows) * joint,
    }
    if reader.has("drive/friction"):
        powers["friction"] = reader.read("drive/friction", rows) * rotor
    if reader.has("drive/output"):
        powers["transmission"] = reader.read("drive/output", rows) * (joint - rotor)
    if reader.has("harness/force"):
        powers["harness"] = reader.read("harness/force", rows) * mean(_pelvis_speed(reader, ends))
    if reader.has("ground/friction"):
        powers |= belt_powers(reader, rows, joint, mean(_pelvis_speed(reader, ends)))
    if reader.has("exo/spring"):
        powers["springs"] = reader.read("exo/spring", rows) * joint
    if reader.has("human/moment"):
        # From the straps' own law, so that the account can show whether they pass the work on.
        straps = reader.fitted.get("drawn", reader.scenario)["straps"]
        wearer = mean(reader.read("human/velocity", ends))
        stretch = reader.read("human/angle", ends) - reader.read("exo/angle", ends)
        stored = straps["stiffness_nm_per_rad"] * np.diff(stretch**2, axis=0) / 2 * reader.rate
        powers["wearer"] = reader.read("straps/torque", rows) * wearer
        powers["straps"] = -straps["damping_nms_per_rad"] * (wearer - joint) ** 2 - stored
    return powers


def _rotor_velocity(reader: RunReader, rows: slice) -> Vector:
    name = "drive/rotor_velocity"
    return reader.read(name if reader.has(name) else "exo/velocity", rows)


def _pelvis_speed(reader: RunReader, rows: slice) -> Vector:
    position = reader.read("pelvis/position", slice(rows.start - 1, rows.stop))
    return np.diff(position, axis=0) * reader.rate


def _energies(reader: RunReader, body: Body, row: int) -> Vector:
    """Kinetic and potential."""
    rows = slice(row, row + 1)
    angle = reader.read("exo/angle", rows)
    velocity = reader.read("exo/velocity", rows)
    if reader.has("pelvis/position"):
        angle = np.hstack([angle, reader.read("pelvis/position", rows)])
        velocity = np.hstack([velocity, _pelvis_speed(reader, rows)])
    body.place(angle[0].tolist(), velocity[0].tolist())
    kinetic, potential = body.link_energies()
    tables = reader.fitted.get("drawn", reader.scenario)
    figures = Actuator.model_validate(tables["actuator"]).figures
    figures = without_drives(figures, reader.scenario["plant"].get("passive"))
    rotors = at_joints(figures.rotor_inertia_kg_m2, reader.joints)
    return np.array([kinetic + np.sum(rotors * _rotor_velocity(reader, rows) ** 2) / 2, potential])
