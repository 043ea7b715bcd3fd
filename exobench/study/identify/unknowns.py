"""The unknowns of a fit as one vector, and what is believed of them before any log is read.

Logs of a leg on a fixed pelvis show only sums: a link's moment and inertia with those below it
lumped in (Gautier and Khalil, 1990). Those sums are the unknowns, so the equations are nearly
linear in them. Each link's mass is one more, which only the prior and physical possibility decide.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from exobench.legs import Points
from exobench.plants import urdf
from exobench.plants.actuator import LONGEST_DELAY_MS, PER_JOINT_KEYS, DriveFigures, at_joints
from exobench.plants.planar_links import PlanarLink, read_links
from exobench.plants.rods import AXES
from exobench.signals import Vector
from exobench.study.identify.dynamics import PlanarMachine
from exobench.study.identify.evidence import LinearEvidence

# Standard deviations of the prior: of logarithms, or as fractions of the link's size.
_MASS = 0.8
_CENTRE = 0.5
_GYRATION = 1.5
_LENGTH = 0.5
_SCALE = 0.1
_LOOSE_SCALE = 0.3
_DELAY_MS = 20.0
_TRUSTED = 0.01
_SLIMMEST = 0.01
"""A link's inertia about its centre, for its mass, is at least this fraction of the prior's."""
_WALL = 1e5
_LENGTHS_M = (0.051, 1.99)
_NUDGE = 1e-6
_ON_LIMIT = 1e-4


class Activity(NamedTuple):
    """RMS values over the logs, which say how large a drive's figures could be."""

    torque: float
    velocity: float
    acceleration: float


class LinkValues(NamedTuple):
    """The fields of PlanarLink, with the links in the last axis."""

    mass: Vector
    centre: Points
    inertia: Vector
    origin: Points


class Unknowns:
    """Lays out the vector, and turns it into links, drives and equations.

    It holds five rows with an entry a link: log mass, inertia, the moment's x and z, and the log
    of the factor on its origin. Then come PER_JOINT_KEYS, with an entry a logged joint.
    """

    def __init__(
        self,
        text: str,
        drives: DriveFigures,
        joints: Sequence[str],
        activity: Activity,
        *,
        known_lengths: bool,
        known_masses: bool,
    ) -> None:
        """`text` is the plant's URDF. Those of its joints that are not in `joints` are locked."""
        links = read_links(text)
        self.joints = tuple(joints)
        self.link_joints = tuple(links)
        self.activity = activity
        self.known_masses = known_masses
        self._given = LinkValues(*map(np.array, zip(*links.values(), strict=True)))
        self._gyration = self._given.inertia / self._given.mass
        self._size = np.sqrt(np.abs(self._given.centre) ** 2 + self._gyration)
        self._connect(text)
        figures = [at_joints(getattr(drives, key), joints) for key in PER_JOINT_KEYS]
        self.prior = np.concatenate([*self._lumped(), *figures])
        torque, velocity, acceleration = activity
        scale = _LOOSE_SCALE if known_masses else _SCALE
        usual = [torque / acceleration, torque / velocity / 2, torque / 2, scale, _DELAY_MS]
        self._drive_spread = np.maximum(np.array(usual)[:, None], _SCALE * np.array(figures))
        self._bound(known_lengths or known_masses)

    def _connect(self, text: str) -> None:
        ends = urdf.joint_links(text)
        number = {ends[joint][1]: index for index, joint in enumerate(self.link_joints)}
        self._parent = np.array([number.get(ends[joint][0], -1) for joint in self.link_joints])
        self._child = 1.0 * (self._parent[:, None] == np.arange(len(number)))
        self.within = np.linalg.inv(np.eye(len(number)) - self._child).round()
        """Entry (j, i) is 1 if link j is link i or hangs from it."""
        self.logged = [self.link_joints.index(joint) for joint in self.joints]
        signs = [-AXES[joint[:-2]] for joint in self.joints]
        self._turns = np.ascontiguousarray(self.within[:, self.logged] * signs)

    def _lumped(self) -> list[Vector]:
        mass, centre, inertia, origin = self._given
        below, end = self._carried(mass, origin)
        moment = mass * centre + below * end
        inertia = inertia + mass * np.abs(centre) ** 2 + below * np.abs(end) ** 2
        return [np.log(mass), inertia, moment.real, moment.imag, np.zeros(len(mass))]

    def _carried(self, mass: Vector, origin: Points) -> tuple[Vector, Any]:
        """The mass that hangs from each link, and where."""
        return mass @ self.within - mass, origin @ self._child

    def _bound(self, known_lengths: bool) -> None:
        self.free = np.ones(len(self.prior), bool)
        self._limits = np.repeat([[-np.inf], [np.inf]], len(self.prior), axis=1)
        link_limits, drive_limits = self.split(self._limits)
        drive_limits[0] = np.array([0, 0, 0, 0.05, 0])[:, None]
        drive_limits[1] = np.array([100, 1e6, np.inf, 20, LONGEST_DELAY_MS])[:, None]
        links, drives = self.split(self.free)
        moving = np.abs(self._turns).sum(axis=1)
        # A length shows only between two joints that both move.
        links[4] = np.isin(range(len(moving)), self.logged) & (moving > 1) & (not known_lengths)
        link_limits[:, 4, links[4]] = np.log(
            np.divide.outer(_LENGTHS_M, np.abs(self._given.origin[links[4]]))
        )
        # A heavier leg with stronger drives moves alike, so each leg's first drive sets the unit.
        drives[3] = (moving[self.logged] > 1) | self.known_masses
        self._sizes = np.ones(len(self.prior))
        links, drives = self.split(self._sizes)
        links[1] = self._given.mass * self._size**2
        links[2:4] = self._given.mass * self._size
        drives[:] = self._drive_spread

    def split(self, x: Any) -> tuple[Any, Any]:
        """Views of the last axis: (5, links) and (5, logged joints)."""
        cut = 5 * len(self.link_joints)
        shape = (*x.shape[:-1], 5, -1)
        return x[..., :cut].reshape(shape), x[..., cut:].reshape(shape)

    @property
    def all_nudges(self) -> Vector:
        """The steps for a Jacobian. Zero for what is fixed."""
        return _NUDGE * self._sizes * self.free

    def nudges(self, *, scales: bool = True) -> Vector:
        """`all_nudges` for the motion, which the masses cannot change."""
        nudges = self.all_nudges
        links, drives = self.split(nudges)
        links[0] = 0
        drives[3] *= scales
        return nudges

    def machine(self, x: Vector) -> PlanarMachine:
        """The equations' coefficients."""
        (_, inertia, forward, up, stretch), (*drives, delay_ms) = self.split(x)
        origin = self._given.origin * np.exp(stretch)
        moment = forward + 1j * up
        links = (self._parent, self._turns, origin, moment, inertia)
        return PlanarMachine._make((*links, *drives, delay_ms / 1000))

    def links(self, x: Vector) -> LinkValues:
        """The separate links, for one vector or rows of them. An inertia may be impossible."""
        log_mass, inertia, forward, up, stretch = np.moveaxis(self.split(x)[0], -2, 0)
        mass = np.exp(log_mass)
        origin = self._given.origin * np.exp(stretch)
        below, end = self._carried(mass, origin)
        centre = (forward + 1j * up - below * end) / mass
        inertia = inertia - mass * np.abs(centre) ** 2 - below * np.abs(end) ** 2
        return LinkValues(mass, centre, inertia, origin)

    def possible_links(self, x: Vector) -> dict[str, PlanarLink]:
        """The links by their joints, with no inertia below the least that `nearest` aims for."""
        mass, centre, inertia, origin = self.links(x)
        inertia = np.maximum(inertia, _SLIMMEST / 2 * mass * self._gyration)
        rows = zip(*(each.tolist() for each in (mass, centre, inertia, origin)), strict=True)
        return dict(zip(self.link_joints, map(PlanarLink._make, rows), strict=True))

    def surprise(self, x: Vector) -> Vector:
        """How far `x`, or each row of it, is from the prior, in standard deviations."""
        links = self.links(x)
        drives = self.split(x - self.prior)[1]
        offset = (links.centre - self._given.centre) / self._size
        offset /= _TRUSTED if self.known_masses else _CENTRE
        slimness = self._slimness(links)
        knee = 5 * _SLIMMEST  # The logarithm goes on as a line, so that a search can cross zero.
        parts = (
            np.log(links.mass / self._given.mass) / (_TRUSTED if self.known_masses else _MASS),
            offset.real,
            offset.imag,
            (np.log(np.maximum(slimness, knee)) + np.minimum(slimness / knee - 1, 0)) / _GYRATION,
            self.split(x)[0][..., 4, :] / _LENGTH,
            (drives / self._drive_spread).reshape(*x.shape[:-1], -1),
        )
        return np.concatenate(parts, axis=-1)

    def _slimness(self, links: LinkValues) -> Vector:
        return links.inertia / links.mass / self._gyration

    def nearest(
        self, evidence: LinearEvidence, start: Vector, jolt: Vector | float = 0.0
    ) -> Vector:
        """The possible machine that best fits the evidence and the prior, moved by `jolt`."""
        found = self._search(evidence, start, jolt, 0.0)
        for wall in (_WALL / 1000, _WALL):
            if self._slimness(self.links(found)).min() < _SLIMMEST / 2:
                found = self._search(evidence, found, jolt, wall)
        return found

    def _search(
        self, evidence: LinearEvidence, start: Vector, jolt: Vector | float, wall: float
    ) -> Vector:
        sizes = self._sizes[self.free]

        def whole(scaled: Vector) -> Vector:
            x = np.tile(self.prior, (*scaled.shape[:-1], 1))
            x[..., self.free] = scaled * sizes
            return x

        def misfit(scaled: Vector) -> Vector:
            x = whole(scaled)
            parts = [x @ evidence.matrix.T - evidence.target, self.surprise(x) - jolt]
            if wall:
                parts.append(wall * np.maximum(_SLIMMEST - self._slimness(self.links(x)), 0))
            return np.concatenate(parts, axis=-1)

        def jacobian(scaled: Vector) -> Vector:
            values = misfit(scaled + 1e-7 * np.eye(len(scaled) + 1, len(scaled)))
            return (values[:-1] - values[-1]).T / 1e-7

        tolerance = 1e-3 if np.any(jolt) else 1e-5
        limits = self._limits[:, self.free] / sizes
        # The search crawls if it starts on a limit.
        begin = np.clip(start[self.free] / sizes, limits[0] + _ON_LIMIT, limits[1] - _ON_LIMIT)
        with np.errstate(all="ignore"):
            found = least_squares(misfit, begin, jacobian, limits, ftol=tolerance, max_nfev=200).x
        return whole(np.where(found < limits[0] + _ON_LIMIT, limits[0], found))
