"""What a user should know about a fit, short of its being a poor one."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from exobench.study.identify.fit import MachineFit
from exobench.study.identify.result import ParameterEstimate
from exobench.study.identify.validation import LogComparison

_LOOSE = 0.15
_TURNED_DEG = 30.0
_DISAGREEMENT_DEG = 0.5


def fit_notes(
    fit: MachineFit, parameters: Sequence[ParameterEstimate], comparisons: Sequence[LogComparison]
) -> Iterator[str]:
    """The notes, the most important first."""
    yield from _doubts(fit, parameters)
    yield from _assumptions(fit)
    yield from _about_logs(fit, comparisons)


def _doubts(fit: MachineFit, parameters: Sequence[ParameterEstimate]) -> Iterator[str]:
    loose = [
        each.part
        for each in parameters
        if each.name == "total_inertia_kg_m2"
        and each.interval
        and np.ptp(each.interval) > 2 * _LOOSE * each.value
    ]
    if loose:
        yield (
            f"The logs leave the inertia at {' and '.join(loose)} open by more than"
            f" {100 * _LOOSE:.0f} %, so the plant may fail on other motion. Log one with several"
            " frequencies at every joint: `exobench excite` writes one."
        )
    unknowns = fit.unknowns
    given, found = (unknowns.machine(x).moment @ unknowns.within for x in (unknowns.prior, fit.x))
    turned = np.angle(found * given.conj(), deg=True)[unknowns.logged]
    for joint, angle in zip(unknowns.joints, np.abs(turned), strict=True):
        if angle > _TURNED_DEG:
            yield (
                f"The weight below {joint} lies {angle:.0f}° from where the scenario has it. If the"
                f" log's zero is not the plant's, fit again with human.read.offset_deg.{joint}."
            )


def _assumptions(fit: MachineFit) -> Iterator[str]:
    unknowns = fit.unknowns
    if fit.evidence is None:
        yield (
            "Only the straps are fitted: these logs do not tell links and drives from them."
            " Add a log with no wearer to fit those too."
        )
    elif not unknowns.known_masses:
        yield (
            "Logs cannot tell a heavier leg from weaker drives, so the torque of each leg's first"
            " drive is taken as true. If the scenario's links are right, add --known-masses."
        )
    if locked := [joint for joint in unknowns.link_joints if joint not in unknowns.joints]:
        yield f"The logs lack {', '.join(locked)}: taken as locked at 0°, with no drive fitted."


def _about_logs(fit: MachineFit, comparisons: Sequence[LogComparison]) -> Iterator[str]:
    if all(each.score.role == "fitted" for each in comparisons):
        yield "Every score is on data that was fitted. Give another log with --test."
    for each in comparisons:
        log = each.trial.log
        yield from (f"{log.path}: {note}" for note in log.notes)
        if each.score.role == "held out" and each.complaint:
            yield each.complaint
        if log.worn.any() and fit.straps is None:
            yield f"{log.path} is simulated with the scenario's straps, which are not fitted."
    gap = math.degrees(max(each.paths.disagreement for each in comparisons))
    if gap > _DISAGREEMENT_DEG:
        yield (
            f"The plant departs from the fit's own equations by up to {gap:.2g}° RMS. Those leave"
            " out backlash, springs and the speed limit. The angle scores are the plant's."
        )
