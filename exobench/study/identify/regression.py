"""The first stage of a fit: filtered least squares on the torque. It also finds a reversed sign."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from exobench.errors import InputError
from exobench.signals import Vector
from exobench.study.identify.evidence import in_blocks, slopes, weigh
from exobench.study.identify.trial import RigTrial, worst_joint
from exobench.study.identify.unknowns import Unknowns

_ROUNDS = 3
_ROW_S = 0.04
_BLOCK_ROWS = 10
_DOUBTFUL_R2 = 0.85


def regress(unknowns: Unknowns, trials: Sequence[RigTrial]) -> Vector:
    """The unknowns that best explain the logged torque, given the logged motion.

    The torque and every term of the model pass through the same filter. Filtering the angles
    alone would make inertias too small.
    """
    # With the scales free, a machine with no mass and no torque would fit best.
    nudges = unknowns.nudges(scales=unknowns.known_masses)
    errors = partial(_errors, unknowns, trials)
    x = unknowns.prior
    for _ in range(_ROUNDS):
        x = unknowns.nearest(weigh(slopes(errors, x, nudges), errors(x), x), x)
    return x


def _errors(unknowns: Unknowns, trials: Sequence[RigTrial], x: Vector) -> Vector:
    machine = unknowns.machine(x)
    rows = [np.subtract(*t.torques(machine))[:: round(_ROW_S / t.coarse_step)] for t in trials]
    return 10 / unknowns.activity.torque * in_blocks(np.vstack(rows), _BLOCK_ROWS)


def refuse_reversed_torque(unknowns: Unknowns, trials: Sequence[RigTrial], x: Vector) -> None:
    """If `x` explains the logs badly, and another sign of some torques explains them well."""
    own = _score(unknowns, trials, x)
    if own > _DOUBTFUL_R2:
        return
    scores = {}
    for joints in _suspects(unknowns.joints):
        signs = np.where(np.isin(unknowns.joints, joints), -1, 1)
        turned = [replace(trial, command=trial.command * signs) for trial in trials]
        scores[joints] = _score(unknowns, turned, regress(unknowns, turned))
    joints = max(scores, key=scores.__getitem__)
    if scores[joints] > 0.6 and 1 - scores[joints] < (1 - own) / 2:
        raise reversed_torque(trials, joints)


def reversed_torque(trials: Sequence[RigTrial], joints: Sequence[str]) -> InputError:
    """The error for logs whose torque at these joints acts against their angle."""
    options = " ".join(f"--reverse-torque {joint}" for joint in joints)
    return InputError(
        f"{', '.join(str(trial.log.path) for trial in trials)}: the sign of the torque is reversed"
        f" at {' and '.join(joints)}. A positive torque must raise the angle. Negate it in the log,"
        f" or in all logs with {options}. If the angle has the wrong sign, negate that instead."
    )


def _suspects(joints: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """Each joint alone, and each set of hips, knees and ankles."""
    parts = list(dict.fromkeys(joint[:-2] for joint in joints))
    sets = [each for size in range(len(parts)) for each in combinations(parts, size + 1)]
    alike = [tuple(joint for joint in joints if joint[:-2] in each) for each in sets]
    return iter(dict.fromkeys([*((joint,) for joint in joints), *alike]))


def _score(unknowns: Unknowns, trials: Sequence[RigTrial], x: Vector) -> float:
    pairs = [trial.torques(unknowns.machine(x)) for trial in trials]
    return worst_joint(*np.concatenate(pairs, axis=1))[1]
