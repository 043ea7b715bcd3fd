"""Each fitted parameter with its interval, and whether the logs determine it."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from exobench.plants.actuator import PER_JOINT_KEYS
from exobench.signals import Vector
from exobench.study.identify.dynamics import mass_matrix
from exobench.study.identify.evidence import slopes
from exobench.study.identify.fit import MachineFit
from exobench.study.identify.result import Certainty, ParameterEstimate
from exobench.study.identify.unknowns import Unknowns

_NAMES = (
    "total_inertia_kg_m2",
    "total_moment_down_kg_m",
    "total_moment_forward_kg_m",
    *PER_JOINT_KEYS,
    "mass_kg",
    "centre_down_m",
    "centre_forward_m",
    "inertia_kg_m2",
    "distance_m",
)
_DETERMINED = 0.05
_ROUGH = 0.5
_SMALL = 0.05
"""A rotor or friction that takes less than this fraction of the torque is judged as if it did."""
_SMALL_DELAY_MS = 20.0
_SMALL_SHIFT_S = 0.2
_IGNORANCE = 100


def body_estimates(fit: MachineFit, draws: Vector) -> Iterator[ParameterEstimate]:
    """For each logged joint: all that hangs from it, its drive, and its own link."""
    unknowns = fit.unknowns
    values = _values(unknowns, fit.x)
    low, high = np.percentile([_values(unknowns, x) for x in draws], [2.5, 97.5], axis=0)
    spread = _spread(fit, 1)
    # A value that the logs would rather have below zero is no surer for that.
    high = np.where((values == 0) & (high < spread), 1.96 * spread, high)
    widening = _spread(fit, _IGNORANCE) / np.where(spread, spread, 1)
    widths = widening * (high - low) / 2 / _sizes(unknowns, values)
    for column, joint in enumerate(unknowns.joints):
        for row, name in enumerate(_NAMES):
            at = row, column
            if name == "distance_m" and not spread[at]:
                continue
            value = float(values[at])
            interval = min(float(low[at]), value), max(float(high[at]), value)
            certainty = _certainty(widths[at] if spread[at] else np.inf)
            yield ParameterEstimate(joint, name, value, interval if spread[at] else None, certainty)


def strap_estimates(fit: MachineFit, draws: Vector) -> Iterator[ParameterEstimate]:
    """Stiffness, damping, and the shift of the wearer's clock in each log."""
    if fit.straps is None:
        return
    names = [("straps", "stiffness_nm_per_rad"), ("straps", "damping_nms_per_rad")]
    names += [(log, "wearer_shift_s") for log in fit.straps.logs]
    intervals = np.percentile(draws, [2.5, 97.5], axis=0).T.tolist()
    for (part, name), value, (low, high) in zip(names, fit.straps.values, intervals, strict=True):
        size = max(abs(value), 1e-9 if part == "straps" else _SMALL_SHIFT_S)
        width = (high - low) / 2 / size if high > low else np.inf
        yield ParameterEstimate(part, name, float(value), (low, high), _certainty(width))


def _certainty(width: float) -> Certainty:
    if width <= _DETERMINED:
        return "determined"
    return "rough" if width <= _ROUGH else "not determined"


def _values(unknowns: Unknowns, x: Vector) -> Vector:
    """A row for each of _NAMES, and a column for each logged joint."""
    machine = unknowns.machine(x)
    own = unknowns.logged
    moment = (machine.moment @ unknowns.within)[own]
    mass, centre, inertia, origin = (each[own] for each in unknowns.links(x))
    totals = [mass_matrix(machine).diagonal(), -moment.imag, moment.real]
    links = [mass, -centre.imag, centre.real, inertia, np.abs(origin)]
    return np.array([*totals, *unknowns.split(x)[1], *links])


def _sizes(unknowns: Unknowns, values: Vector) -> Vector:
    """What an interval is compared with. A value that may well be zero is no measure."""
    sizes = dict(zip(_NAMES, np.abs(values), strict=True))
    torque, velocity, _ = unknowns.activity
    moment = np.hypot(sizes["total_moment_down_kg_m"], sizes["total_moment_forward_kg_m"])
    centre = np.hypot(sizes["centre_down_m"], sizes["centre_forward_m"])
    least = {
        "total_moment_down_kg_m": moment,
        "total_moment_forward_kg_m": moment,
        "centre_down_m": centre,
        "centre_forward_m": centre,
        "rotor_inertia_kg_m2": _SMALL * sizes["total_inertia_kg_m2"],
        "viscous_friction_nms_per_rad": _SMALL * torque / velocity,
        "coulomb_friction_nm": _SMALL * torque,
        "delay_ms": _SMALL_DELAY_MS,
    }
    return np.array([np.maximum(size, least.get(name, 1e-12)) for name, size in sizes.items()])


def _spread(fit: MachineFit, looseness: float) -> Vector:
    """Each value's standard deviation under a prior this many times as wide. 0 if it is fixed."""
    unknowns = fit.unknowns
    if fit.evidence is None:
        return np.zeros((len(_NAMES), len(unknowns.joints)))
    nudges = unknowns.all_nudges
    prior = slopes(unknowns.surprise, fit.x, nudges)
    if unknowns.known_masses:  # Its first rows, on masses and centres, are then evidence too.
        prior[: 3 * len(unknowns.link_joints)] *= looseness
    information = np.vstack([fit.evidence.matrix, prior / looseness]) * nudges
    gradient = slopes(partial(_values, unknowns), fit.x, nudges) * nudges
    return np.linalg.norm(gradient @ np.linalg.pinv(information, 1e-14), axis=-1)
